"""Least squares for columns with missing values, each on the samples that have it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._typing import BoolArray, FloatArray, IntArray, Matrix
from .blocks import block_slices, column_sums_of_squares
from .projection import Projection
from .tolerances import COLLINEARITY


def to_dense(values: Matrix) -> FloatArray:
    """Return an array; the zeros of a sparse matrix are values like any other."""
    return values.toarray() if sparse.issparse(values) else values


class Regression(NamedTuple):
    """The fit of some columns, which is zero in the rows that a column lacks."""

    #: What Q leaves of the columns, and the degrees of freedom of that.
    residuals: FloatArray
    df: IntArray
    #: For each column, an orthonormal basis of what Q leaves of the given directions,
    #: with shape (n_directions, n_samples, n_columns). A direction that is lost is 0.
    directions: FloatArray


class Gaps(NamedTuple):
    """Columns with missing values, and a projection Q to apply to what is there."""

    #: Zero where a value is missing.
    values: FloatArray
    observed: BoolArray
    projection: Projection

    @classmethod
    def of(cls, values: Matrix, projection: Projection) -> "Gaps":
        """Take NaN for missing."""
        values = to_dense(values).astype(np.float64, copy=False)
        observed = ~np.isnan(values)
        return cls(np.where(observed, values, 0.0), observed, projection)

    def only(self, rows: BoolArray) -> "Gaps":
        """Treat all other rows as missing too."""
        inside = rows[:, None]
        return Gaps(self.values * inside, self.observed & inside, self.projection)

    def residuals(self) -> FloatArray:
        """Return what Q leaves of each column, with zeros in the gaps."""
        nothing = np.empty((len(self.values), 0))
        return np.hstack([block.residuals for block in self.regress(nothing)])

    def regress(self, directions: FloatArray) -> Iterator[Regression]:
        """Apply Q to the columns and to unit `directions`, for a block at a time."""
        n_samples, n_columns = self.values.shape
        for columns in block_slices(n_columns, n_samples):
            block = _Block(self.observed[:, columns], self.projection)
            rank = block.n_means
            for covariate in self.projection.basis.T:
                rank = rank + block.add(covariate).any(axis=0)
            residuals = block.remove(self.values[:, columns])
            yield Regression(
                residuals,
                block.observed.sum(axis=0).astype(np.intp) - rank,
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
