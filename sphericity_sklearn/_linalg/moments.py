"""Column means and sums of squares, accurate whatever the size of the mean."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._typing import FloatArray, Matrix
from .blocks import (
    ALL,
    CHUNK_ELEMENTS,
    block_slices,
    column_sums_of_squares,
    read_block,
)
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
    """Return the moments of a dense array or a float64 CSC array."""
    n_samples, n_features = X.shape
    moments = np.zeros((3, n_features))
    with np.errstate(over="ignore", invalid="ignore"):
        if sparse.issparse(X):
            for columns in block_slices(
                n_features, X.nnz // n_features, CHUNK_ELEMENTS
            ):
                moments[:, columns] = _sparse_moments(X[:, columns], projection)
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
    block -= shift
    mean, centered = origin + shift, column_sums_of_squares(block)
    if not projection.covariate_bases:
        removed = 0 if projection.center else n_samples * mean**2
        return Moments(mean, centered, centered + removed)
    if not projection.center:
        block += mean
    projected = column_sums_of_squares(projection.remove_covariates(block))
    return Moments(mean, centered, projected)


def _sparse_moments(values: Matrix, projection: Projection) -> FloatArray:
    n_samples = values.shape[0]
    raw = column_sums_of_squares(values)
    mean = np.asarray(values.sum(axis=0)).ravel() / n_samples
    centered = raw - n_samples * mean**2
    # A factor's levels span the constant, which must not be removed twice.
    projected = centered if projection.center and projection.levels is None else raw
    for basis in projection.covariate_bases:
        projected = projected - column_sums_of_squares(basis.T @ values)
    moments = np.array([mean, centered, projected])
    doubtful = np.flatnonzero(np.minimum(centered, projected) < _TRUSTED_SHARE * raw)
    for part in block_slices(len(doubtful), n_samples):
        columns = doubtful[part]
        moments[:, columns] = _dense_moments(values[:, columns].toarray(), projection)
    return moments


def _check_range(X: Matrix, raw: FloatArray) -> None:
    tiny = np.flatnonzero(raw < _SMALLEST_VALUE**2)
    parts = block_slices(len(tiny), X.shape[0], CHUNK_ELEMENTS)
    if not np.isfinite(raw).all() or any((X[:, tiny[i]] != 0).sum() for i in parts):
        raise ValueError(
            "The data has columns whose squares do not fit in float64. Rescale them "
            "to magnitudes between 1e-130 and 1e130."
        )
