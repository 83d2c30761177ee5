"""Reading a fitted pipeline, and judging whether its P values hold."""
