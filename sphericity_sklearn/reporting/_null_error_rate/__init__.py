"""Measuring the error rate of an analysis under shuffled labels."""
