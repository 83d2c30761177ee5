"""Measuring the error rate of an analysis under shuffled labels."""

from .estimate import NullErrorRate, null_error_rate

__all__ = ["NullErrorRate", "null_error_rate"]
