"""The second choice: how far a score is from the null hypothesis."""
