"""Least squares for columns with missing values, each on the samples that have it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._typing import BoolArray, FloatArray, Index, IntArray, Matrix
from .blocks import ALL, block_slices, column_sums_of_squares
from .projection import Projection
from .storage import stored
from .tolerances import COLLINEARITY


class Regression(NamedTuple):
    """The fit of some columns, which is zero in the rows that a column lacks."""

    #: What Q leaves of the columns, the rows they have, and their degrees of freedom.
    residuals: FloatArray
    observed: BoolArray
    df: IntArray
    #: For each column, an orthonormal basis of what Q leaves of the given directions,
    #: with shape (n_directions, n_samples, n_columns). A direction that is lost is 0.
    directions: FloatArray


class IncompleteColumns(NamedTuple):
    """Columns with missing values, and a projection Q to apply to what is there."""

    #: NaN where a value is missing.
    values: Matrix
    projection: Projection
    #: The rows to use. All others count as missing.
    rows: BoolArray | bool = True

    def observed(self, columns: Index) -> BoolArray:
        """Tell which rows each of some columns has."""
        return self._read(columns)[1]

    def residuals(self, columns: Index) -> FloatArray:
        """Return what Q leaves of some columns, and 0 for each missing value."""
        return self._regress(columns, np.empty((self.values.shape[0], 0))).residuals

    def regress(self, directions: FloatArray) -> Iterator[Regression]:
        """Apply Q to all columns and to unit `directions`, for a block at a time."""
        for columns in stored(self.values).column_blocks():
            yield self._regress(columns, directions)

    def _read(self, columns: Index) -> tuple[FloatArray, BoolArray]:
        values = stored(self.values).block(ALL, columns)
        observed = ~np.isnan(values) & np.reshape(self.rows, (-1, 1))
        return np.where(observed, values, 0), observed

    def _regress(self, columns: Index, directions: FloatArray) -> Regression:
        values, observed = self._read(columns)
        block = _Block(observed, self.projection)
        rank = block.n_means
        for covariate in self.projection.basis.T:
            rank = rank + block.add(covariate).any(axis=0)
        return Regression(
            block.remove(values),
            observed,
            observed.sum(axis=0) - rank,
            np.array([block.add(direction) for direction in directions.T]),
        )


class _Block:
    """The Gram-Schmidt process, on the rows that each column of a block has."""

    def __init__(self, observed: BoolArray, projection: Projection) -> None:
        self.observed = observed.astype(np.float64)
        levels = np.ones((len(observed), int(projection.center)))
        self._levels = sparse.csr_array(
            levels if projection.levels is None else projection.levels.sign()
        )
        counts = self._levels.T @ self.observed
        self.n_means = np.count_nonzero(counts, axis=0)
        self._counts = np.maximum(counts, 1)
        self._basis: list[FloatArray] = []

    def remove(self, values: FloatArray) -> FloatArray:
        """Return the residuals of `values`, which are 0 where one is missing."""
        means = self._levels @ (self._levels.T @ values / self._counts)
        residuals = values - means * self.observed
        for vector in self._basis:
            residuals -= vector * np.einsum("ij,ij->j", vector, residuals)
        return residuals

    def add(self, direction: FloatArray) -> FloatArray:
        """Extend each column's basis by a unit vector, and return the new part."""
        vector = self.remove(direction[:, None] * self.observed)
        lengths = np.sqrt(column_sums_of_squares(vector))
        vector /= np.where(lengths > COLLINEARITY, lengths, np.inf)
        self._basis.append(vector)
        return vector


def incomplete_sums(
    weights: Matrix, values: FloatArray, effects: FloatArray
) -> FloatArray:
    """Return ``weights @ values`` from the values that are not NaN, or else NaN.

    A sum is NaN too where a missing value would change how much of one of the `effects`
    it contains, such as another group's mean or a batch.
    """
    observed, scale = ~np.isnan(values), abs(weights).sum(axis=1)[:, None]
    sums = _apply(weights, observed, np.where(observed, values, 0))
    for effect in _standardized(effects).T[:, :, None]:
        change = _apply(weights, observed, effect * observed) - weights @ effect
        sums[np.abs(change) > COLLINEARITY * scale] = np.nan
    return sums


def incomplete_means(
    weights: Matrix, subjects: IntArray, values: FloatArray, effects: FloatArray
) -> FloatArray:
    """Return the means that the subjects would have with all their samples.

    The slopes on the `effects` are estimated within the subjects, without the labels.
    """
    effects = _standardized(effects)
    means = np.empty((weights.shape[0], values.shape[1]))
    for part in block_slices(values.shape[1], effects.size):
        means[:, part] = _adjusted_means(weights, subjects, values[:, part], effects)
    return means


def _standardized(effects: FloatArray) -> FloatArray:
    return (effects - effects.mean(axis=0)) / np.ptp(effects, axis=0)


def _adjusted_means(
    weights: Matrix, subjects: IntArray, values: FloatArray, effects: FloatArray
) -> FloatArray:
    observed = ~np.isnan(values)
    values = np.where(observed, values, 0)
    means = np.array(
        [_apply(weights, observed, e[:, None] * observed) for e in effects.T]
    )
    centred = np.where(observed, effects.T[:, :, None] - means[:, subjects], 0).T
    inverses = np.linalg.pinv(
        centred.swapaxes(1, 2) @ centred, COLLINEARITY, hermitian=True
    )
    slopes = np.einsum("jkl,jil,ij->kj", inverses, centred, values, optimize=True)
    lacking = (weights @ effects).T[:, :, None] - means
    return _apply(weights, observed, values) + (lacking * slopes[:, None]).sum(axis=0)


def _apply(weights: Matrix, observed: BoolArray, values: FloatArray) -> FloatArray:
    """Return ``weights @ values``, for values that are zero where not `observed`.

    A subject's values are regressed on its weights, and the weights are applied to the
    fitted line. For complete data that gives the weighted sum itself.
    """
    members = abs(weights.sign())
    sizes, sums = members.sum(axis=1)[:, None], weights.sum(axis=1)[:, None]
    squares = weights.power(2).sum(axis=1)[:, None]
    with np.errstate(invalid="ignore", divide="ignore"):
        counts = members @ observed
        means, mean_weights = members @ values / counts, weights @ observed / counts
        scatter = weights.power(2) @ observed - counts * mean_weights**2
        slopes = (weights @ values - counts * mean_weights * means) / scatter
    slopes[scatter <= COLLINEARITY * squares] = np.nan
    is_mean = squares - sums**2 / sizes <= COLLINEARITY * squares
    return sums * means + np.where(is_mean, 0, slopes * (squares - sums * mean_weights))
