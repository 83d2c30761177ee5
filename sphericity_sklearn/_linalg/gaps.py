"""Least squares for columns with missing values, each on the samples that have it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._typing import BoolArray, FloatArray, Index, IntArray, Matrix
from .blocks import ALL, column_sums_of_squares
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


class Gaps(NamedTuple):
    """Columns with missing values, and a projection Q to apply to what is there."""

    #: NaN where a value is missing.
    values: Matrix
    projection: Projection
    #: The other rows count as missing too.
    rows: BoolArray | bool = True

    def observed(self, columns: Index) -> BoolArray:
        """Tell which rows each of some columns has."""
        return self._read(columns)[1]

    def residuals(self, columns: Index) -> FloatArray:
        """Return what Q leaves of some columns, with zeros in the gaps."""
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
    """Gram and Schmidt's process, on the rows that each column of a block has."""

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
        """Return the residuals of `values`, which are zero in the gaps."""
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
