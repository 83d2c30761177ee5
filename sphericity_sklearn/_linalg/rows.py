"""Scores of length 1, in the forms in which they are multiplied with many vectors."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np
from scipy import sparse

from .._typing import FloatArray, Index, IntArray, Matrix
from .blocks import block_slices, slices

#: Products in float32 are summed over this many terms at a time. The bound on their
#: rounding error then hardly grows with the number of samples.
PANEL = 256
#: The largest relative error of one rounding to float32.
ROUNDOFF = float(np.finfo(np.float32).eps) / 2
#: Values are gathered or transposed this many at a time, so as to fit the CPU cache.
CACHE_ELEMENTS = 2**15
#: Rows with fewer stored values than this stay in float64. They are quick to multiply,
#: and their statistics tie so often that float32 would leave much undecided.
_SHORT_ROW = 32
#: A clipped score stays sparse by keeping the fitted values that Q will remove. If
#: those are this many times as long as the score, the score would be lost in their
#: rounding error. Such a score is stored whole instead.
_LONGEST_FIT = 100


def product_error(n_terms: int) -> float:
    """Bound the error of a product in float32, as a share of the sum of its |terms|.

    Each of the two factors is rounded once. The sum is then rounded once for each term
    of a panel, and once for each further panel. The extra 1% covers higher orders.
    """
    return 1.01 * (2 + min(n_terms, PANEL) + n_terms // PANEL + 1) * ROUNDOFF


class DenseRows:
    """Scores of length 1, as an array that BLAS multiplies."""

    def __init__(self, values: FloatArray) -> None:
        self._values = values

    def __len__(self) -> int:
        return len(self._values)

    def __getitem__(self, index: Index) -> "DenseRows":
        return DenseRows(self._values[index])

    def toarray(self) -> FloatArray:
        """Return the array itself."""
        return self._values

    @property
    def squares(self) -> "DenseRows":
        """The square of each value."""
        return DenseRows(self._values**2)

    def power_sums(self) -> tuple[FloatArray, FloatArray]:
        """Return each row's sums of the third and of the fourth powers."""
        squares = self._values**2
        return (
            np.einsum("ij,ij->i", squares, self._values),
            np.einsum("ij,ij->i", squares, squares),
        )

    def clipped_columns(self, limits: FloatArray) -> FloatArray:
        """Clip the rows at ± their limits, and return them as columns."""
        return self._values.T.clip(-limits, limits)

    def prepare(self, bases: FloatArray) -> FloatArray:
        """Return vectors, which lie along the last axis, as the products need them."""
        return bases

    def times(self, vectors: FloatArray) -> FloatArray:
        """Return the product of each row with each vector."""
        rows = self._values
        if rows.dtype != np.float32:
            return rows @ vectors.T
        total = rows[:, :PANEL] @ vectors[:, :PANEL].T
        for panel in slices(rows.shape[1], PANEL, start=PANEL):
            total += rows[:, panel] @ vectors[:, panel].T
        return total

    def times_own(
        self, rows: IntArray, bases: FloatArray, draws: IntArray
    ) -> FloatArray:
        """Return the products of each of `rows` with the basis of its own draw."""
        products = np.empty((len(rows), len(bases)))
        for part in block_slices(len(rows), bases[:, 0].size, CACHE_ELEMENTS, 1):
            factors = self._values[rows[part]], bases[:, draws[part]]
            products[part] = np.einsum("ij,kij->ik", *factors)
        return products

    def in_float32(self) -> "DenseRows":
        """Return a copy in float32."""
        return DenseRows(self._values.astype(np.float32))

    @property
    def float32_error(self) -> float:
        """The largest error of a product in float32 with a vector no longer than 1."""
        return product_error(self._values.shape[1])


@dataclass(frozen=True, eq=False)
class SparseRows:
    """Residuals of sparse columns, with length 1, as a background plus deviations.

    A *cell* is a set of samples with the same covariates, in which all zeros of a
    column have one residual: the *background*. So a product with a vector needs only
    the stored samples, and the vector's sum in each cell.
    """

    #: The deviations as CSR without repeated entries, with a column for each sample.
    deviations: Matrix
    #: Each score's value in each cell, where it has no deviation.
    background: FloatArray
    #: The negated fitted value in each cell. Subtracting it after clipping turns most
    #: zeros of X into zeros again, and Q removes the difference.
    removable: FloatArray
    #: The indicators of the cells, as the rows of a CSC array.
    cells: Matrix
    #: A row with a larger share of deviations is multiplied as a dense one.
    densest: float = 1
    #: The type in which products are taken.
    dtype: type = np.float64

    @classmethod
    def of(
        cls, values: Matrix, fitted: FloatArray, cells: Matrix, scales: FloatArray
    ) -> "SparseRows":
        """Return CSR `values` less what is `fitted` in each cell, times `scales`.

        A cell in which most values are stored gets no background, since the two parts
        could be large and cancel.
        """
        pattern = values.copy()
        pattern.data[:] = 1
        is_whole = 2 * (pattern @ cells.T).toarray() > cells.sum(axis=1)
        deviations = values - sparse.csr_array(fitted * is_whole) @ cells
        deviations.data *= np.repeat(scales, np.diff(deviations.indptr))
        fit = -fitted * scales[:, None]
        is_moderate = fit**2 @ cells.sum(axis=1) <= _LONGEST_FIT**2
        return cls(deviations, fit * ~is_whole, fit * is_moderate[:, None], cells)

    def __len__(self) -> int:
        return len(self.background)

    def __getitem__(self, index: Index) -> "SparseRows":
        return replace(
            self,
            deviations=self.deviations[index, :],
            background=self.background[index],
            removable=self.removable[index],
        )

    def toarray(self) -> FloatArray:
        """Return the scores as a dense array."""
        return self.deviations.toarray() + self.background[:, self.cells.indices]

    def _map(
        self, function: Callable[[FloatArray, IntArray], FloatArray]
    ) -> "SparseRows":
        """Replace every value by ``function(values, their row numbers)``."""
        deviations, rows = self.deviations.copy(), np.arange(len(self))
        background = function(self.background, rows[:, None])
        rows = np.repeat(rows, np.diff(deviations.indptr))
        places = rows * background.shape[1] + self.cells.indices[deviations.indices]
        values = function(deviations.data + self.background.take(places), rows)
        deviations.data = values - background.take(places)
        return replace(self, deviations=deviations, background=background)

    @cached_property
    def squares(self) -> "SparseRows":
        """The square of each value."""
        return self._map(lambda values, _: values**2)

    def power_sums(self) -> tuple[FloatArray, FloatArray]:
        """Return each row's sums of the third and of the fourth powers."""
        cubes = self._map(lambda values, _: values**2 * values)
        return cubes._sums(), self.squares.squares._sums()

    def _sums(self) -> FloatArray:
        return self.deviations.sum(axis=1) + self.background @ self.cells.sum(axis=1)

    def clipped_columns(self, limits: FloatArray) -> Matrix:
        """Return the clipped scores less `removable`, so that zeros stay zeros."""
        new = self._map(lambda values, rows: values.clip(-limits[rows], limits[rows]))
        moved = sparse.csr_array(new.background - self.removable)
        return (new.deviations + moved @ self.cells).T

    def prepare(self, bases: FloatArray) -> FloatArray:
        """Append each vector's sums in the cells, and store the draws side by side."""
        (width, n_draws, _), (n_cells, n_samples) = bases.shape, self.cells.shape
        prepared = np.empty((width, n_samples + n_cells, n_draws))
        for vectors, columns in zip(bases, prepared, strict=True):
            for samples in block_slices(n_samples, n_draws, CACHE_ELEMENTS):
                columns[samples] = vectors[:, samples].T
            columns[n_samples:] = self.cells @ columns[:n_samples]
        return prepared.swapaxes(1, 2)

    def _joined(self) -> Matrix:
        """Return the CSR matrix by which prepared vectors are multiplied."""
        parts = self.deviations, sparse.csr_array(self.background)
        return sparse.hstack(parts, format="csr", dtype=self.dtype)

    @cached_property
    def _factors(self) -> tuple[list[Matrix], IntArray, DenseRows]:
        """The factors of the sparse product, and the rows that it leaves to BLAS."""
        joined, n_samples = self._joined(), self.cells.shape[1]
        lengths = np.diff(joined.indptr)
        is_long = lengths > self.densest * n_samples
        joined.data[np.repeat(is_long, lengths)] = 0
        joined.eliminate_zeros()
        long = np.flatnonzero(is_long)
        dense = DenseRows(self[long].toarray().astype(self.dtype))
        first, *others = _in_panels(joined) if self.dtype == np.float32 else [joined]
        # CSC reads the vectors in order, which is far quicker if they are long.
        return [first.tocsc(), *others], long, dense

    def times(self, vectors: FloatArray) -> FloatArray:
        """Return the product of each row with each of some prepared vectors."""
        (factors, long, dense), product = self._factors, vectors.T
        for factor in factors:
            product = factor @ product
        product[long] = dense.times(vectors[:, : self.cells.shape[1]])
        return product

    def times_own(
        self, rows: IntArray, bases: FloatArray, draws: IntArray
    ) -> FloatArray:
        """Return the products of each of `rows` with the basis of its own draw."""
        own = self[rows]._joined()
        # Each row reads its own draw out of one vector that holds all.
        columns = bases.swapaxes(1, 2).reshape(len(bases), -1)
        places = own.indices.astype(np.intp) * bases.shape[1]
        places += np.repeat(draws, np.diff(own.indptr))
        own = sparse.csr_array(
            (own.data, places, own.indptr), shape=(len(rows), columns.shape[1])
        )
        return np.column_stack([own @ column for column in columns])

    def in_float32(self) -> "SparseRows":
        """Return the same rows, to be multiplied with vectors in float32."""
        return replace(self, dtype=np.float32)

    @property
    def float32_error(self) -> float | None:
        """The largest error of a product in float32; None for short rows."""
        if self.deviations.nnz < _SHORT_ROW * len(self):
            return None
        # A cell with a background has it in at least half of its samples. So neither
        # the background nor the deviations are longer than √2.
        return 2 * 2**0.5 * product_error(sum(self.cells.shape))


#: Scores in either form. Both have the same methods.
Rows: TypeAlias = DenseRows | SparseRows


def _in_panels(X: Matrix) -> list[Matrix]:
    """Factor CSR `X` into short pieces of its rows, and what adds those up."""
    edges = np.union1d(X.indptr, np.arange(0, X.nnz, PANEL)).astype(X.indptr.dtype)
    count = len(edges) - 1
    sums = np.ones(count, X.dtype), np.arange(count), edges.searchsorted(X.indptr)
    return [
        sparse.csr_array((X.data, X.indices, edges), shape=(count, X.shape[1])),
        sparse.csr_array(sums, shape=(X.shape[0], count)),
    ]
