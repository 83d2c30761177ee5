"""Column means and sums of squares, accurate whatever the size of the mean."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._typing import FloatArray, IntArray, Matrix
from .blocks import (
    ALL,
    block_slices,
    column_sums_of_squares,
    read_block,
)
from .compressed import column_panels, column_sums
from .projection import Projection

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


def column_moments(X: Matrix, projection: Projection) -> Moments:
    """Return the moments of a dense array or a CSR or CSC array."""
    n_samples, n_features = X.shape
    moments = np.zeros((3, n_features))
    with np.errstate(over="ignore", invalid="ignore"):
        if sparse.issparse(X):
            moments = _sparse_moments(X, projection)
        else:
            for columns in block_slices(n_features, n_samples):
                moments[:, columns] = _dense_moments(X[:, columns], projection)
        raw = moments[1] + n_samples * moments[0] ** 2
    _check_range(X, raw)
    return Moments(*moments)


def _dense_moments(values: Matrix, projection: Projection) -> Moments:
    n_samples = len(values)
    averaging = np.full(n_samples, 1 / n_samples)
    # Any sample's values will do as an origin: what remains is on the scale of the
    # spread, and exactly zero in a constant column.
    origin = values[0].astype(np.float64)
    block = read_block(values, ALL, ALL, origin)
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


def _sparse_moments(X: Matrix, projection: Projection) -> FloatArray:
    moments = np.empty((3, X.shape[1]))
    unsettled = np.arange(X.shape[1])
    if not projection.covariate_bases:
        moments, unsettled = _moments_by_subtraction(X, projection)
    for columns, panel in column_panels(X, unsettled):
        moments[:, columns], doubtful = _moments_by_subtraction(panel, projection)
        for part in block_slices(len(doubtful), X.shape[0], minimum=1):
            values = panel[:, doubtful[part]].toarray()
            moments[:, columns[doubtful[part]]] = _dense_moments(values, projection)
    return moments


def _moments_by_subtraction(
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


def _check_range(X: Matrix, raw: FloatArray) -> None:
    # Narrower types hold no value that is too small, and may have many empty columns.
    tiny = np.flatnonzero((raw < _SMALLEST_VALUE**2) & (X.dtype.itemsize >= 8))
    if sparse.issparse(X):
        parts = (panel.data for _, panel in column_panels(X, tiny))
    else:
        parts = (X[:, tiny[part]] for part in block_slices(len(tiny), len(X)))
    if not np.isfinite(raw).all() or any(part.any() for part in parts):
        raise ValueError(
            "The data has columns whose squares do not fit in float64. Rescale them "
            "to magnitudes between 1e-130 and 1e130."
        )
