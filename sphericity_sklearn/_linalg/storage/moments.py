"""Column means and sums of squares, accurate whatever the size of the mean."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..._typing import FloatArray, IntArray, Matrix
from ..blocks import column_sums_of_squares
from ..projection import Projection
from .compressed import column_sums

#: A difference of sums of squares is trusted while it keeps this share of the
#: larger term, that is, while it has lost at most one digit.
_TRUSTED_SHARE = 0.1
#: The squares of smaller values underflow.
_SMALLEST_VALUE = 1e-130


class Moments(NamedTuple):
    """For each column x: its mean, and x'x about that mean and after Q."""

    mean: FloatArray
    centered: FloatArray
    projected: FloatArray


def block_moments(values: Matrix, projection: Projection) -> Moments:
    """Return the moments of dense columns."""
    n_samples = len(values)
    averaging = np.full(n_samples, 1 / n_samples)
    # Any sample's values will do as an origin: what remains is on the scale of the
    # spread, and exactly zero in a constant column.
    origin = values[0].astype(np.float64)
    block = np.subtract(values, origin, dtype=np.float64)
    shift = averaging @ block
    mean = origin + shift
    if not projection.covariate_bases:
        raw = column_sums_of_squares(block)
        centered = raw - n_samples * shift**2
        # Where that sample is an outlier, the difference has lost digits.
        far = np.flatnonzero(centered < _TRUSTED_SHARE * raw)
        centered[far] = column_sums_of_squares(block[:, far] - shift[far])
        removed = 0 if projection.center else n_samples * mean**2
        return Moments(mean, centered, centered + removed)
    block -= shift
    centered = column_sums_of_squares(block)
    if not projection.center:
        block += mean
    projected = column_sums_of_squares(projection.remove_covariates(block))
    return Moments(mean, centered, projected)


def moments_by_subtraction(
    values: Matrix, projection: Projection
) -> tuple[FloatArray, IntArray]:
    """Return the moments of sparse columns, and which have lost too many digits."""
    n_samples = values.shape[0]
    sums, raw = column_sums(values)
    mean = sums / n_samples
    centered = raw - n_samples * mean**2
    # A factor's levels span the constant, which must not be removed twice.
    projected = centered if projection.center and projection.levels is None else raw
    for basis in projection.covariate_bases:
        projected = projected - column_sums_of_squares(basis.T @ values)
    doubtful = np.flatnonzero(np.minimum(centered, projected) < _TRUSTED_SHARE * raw)
    return np.array([mean, centered, projected]), doubtful


def check_range(
    squares: FloatArray, dtype: np.dtype[Any], has_values: Callable[[IntArray], bool]
) -> None:
    """Refuse columns whose sums of `squares` have overflowed, or underflowed."""
    # Narrower types hold no value that is too small, and may have many empty columns.
    tiny = np.flatnonzero((squares < _SMALLEST_VALUE**2) & (dtype.itemsize >= 8))
    if not np.isfinite(squares).all() or has_values(tiny):
        raise ValueError(
            "The data has columns whose squares do not fit in float64. Rescale them "
            "to magnitudes between 1e-130 and 1e130."
        )
