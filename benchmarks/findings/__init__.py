"""Scripts that compare findings and predictions with those of other tools."""
