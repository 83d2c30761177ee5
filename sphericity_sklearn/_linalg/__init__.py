"""Linear algebra on QX, a block at a time. Nothing here knows labels."""
