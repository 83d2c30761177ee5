"""Orders that rounding error cannot change."""

import numpy as np

from .._typing import FloatArray, IntArray

#: Values of about 1 that agree to this many decimals are tied.
TIE_DECIMALS = 10


def merge_ties(values: FloatArray, tolerance: float) -> FloatArray:
    """Replace non-negative values that are equal up to rounding by their largest.

    A tie reaches from its largest value down to ``1 - tolerance`` times it. Ties do
    not chain, or a dense run of distinct values would collapse into one.
    """
    order = np.argsort(-values)
    keys = -values[order]
    end = 0
    for start in np.flatnonzero(keys[1:] <= keys[:-1] * (1 - tolerance)).tolist():
        if start >= end:
            rest = keys[start:]
            end = start + int(rest.searchsorted(rest[0] * (1 - tolerance), "right"))
            keys[start:end] = keys[start]
    merged = np.empty_like(values)
    merged[order] = -keys
    return merged


def decreasing_order(values: FloatArray, tolerance: float) -> IntArray:
    """Return the order of decreasing value; ties go to the lower index."""
    return np.argsort(-merge_ties(values, tolerance), kind="stable")


def first_largest(values: FloatArray, tolerance: float) -> int:
    """Return the index of the largest value; ties go to the lower index."""
    return int(np.argmax(values >= values.max() * (1 - tolerance)))
