"""The table of results, and the plots."""
