"""How much of a value may be rounding error, and orders that it cannot change."""

from typing import Any

import numpy as np

from .._typing import FloatArray, IntArray

#: Relative error that float64 values may carry from earlier arithmetic.
_DOUBLE_ROUNDING = 32 * float(np.finfo(np.float64).eps)
#: Relative error of float32 values. They have too few digits for a wider allowance.
SINGLE_ROUNDING = 2 * float(np.finfo(np.float32).eps)
#: A vector that other vectors explain up to this share of its length is in their
#: span. The value is the customary one for rank decisions in linear models.
COLLINEARITY = 1e-7
#: A column whose mean is below this share of its spread has been centred. It allows
#: for centring in float32; uncentred data is almost never so close.
CENTERED_MEAN = 1e-5
#: In float64, relative differences below this are ties.
_DOUBLE_TIE = 1e-12
#: Ties are wider in float32: the sums of squares of standardized columns differ by a
#: few roundings.
_SINGLE_TIE = 1e-6
#: Values of about 1 that agree to this many decimals are tied.
TIE_DECIMALS = 10


def _is_single(dtype: np.dtype[Any]) -> bool:
    return dtype.kind == "f" and dtype.itemsize < 8


def column_noise(
    dtype: np.dtype[Any],
    raw_norms: FloatArray,
    norms: FloatArray,
    inherited: FloatArray | None,
) -> tuple[FloatArray, FloatArray]:
    """Return each column's rounding error, and the length up to which it is zero.

    `raw_norms` are the lengths of the columns as they are stored, and `norms` those
    after any centring. The two rows of `inherited` are lower bounds on the results.
    """
    least = np.zeros((2, 1)) if inherited is None else inherited
    relative = SINGLE_ROUNDING if _is_single(dtype) else _DOUBLE_ROUNDING
    rounding = np.maximum(relative * raw_norms, least[0])
    return rounding, np.maximum(np.maximum(rounding, COLLINEARITY * norms), least[1])


def correlation_tolerance(inflation: FloatArray) -> float:
    """Return the difference up to which two correlations are equal.

    `inflation` is how many times longer than its residual each column is. A mean far
    from zero leaves fewer digits for the spread.
    """
    typical = float(np.median(inflation)) if len(inflation) else 1.0
    return max(_DOUBLE_TIE, 2 * float(np.finfo(np.float64).eps) * typical)


def variance_tolerance(dtype: np.dtype[Any], n_samples: int) -> float:
    """Return the relative difference that the dtype alone leaves between variances."""
    # The error of a variance that was summed in float32 grows with √n.
    return _is_single(dtype) * _SINGLE_TIE * max(1.0, (n_samples / 100) ** 0.5)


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
