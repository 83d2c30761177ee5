"""Reading a matrix that is indexed like an array."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike
from scipy import sparse

from ..._typing import FloatArray, Index, IntArray, Matrix
from ..blocks import (
    ALL,
    CHUNK_ELEMENTS,
    TILE,
    block_slices,
    column_sums_of_squares,
    slices,
)
from ..projection import Projection

#: A difference of sums of squares is trusted while it keeps this share of the
#: larger term, that is, while it has lost at most one digit.
TRUSTED_SHARE = 0.1
#: The squares of smaller values underflow.
_SMALLEST_VALUE = 1e-130


class Moments(NamedTuple):
    """For each column x: its mean, and x'x about that mean and after Q."""

    mean: FloatArray
    centered: FloatArray
    projected: FloatArray


class Storage:
    """A matrix X of any dtype, in memory or not. It is never copied whole."""

    is_sparse = False

    def __init__(self, X: Matrix) -> None:
        self.matrix = X
        self.shape: tuple[int, int] = X.shape
        #: Whether BLAS can multiply it as it is.
        self.is_dense_double = isinstance(X, np.ndarray) and X.dtype == np.float64

    def block(
        self, rows: Index, columns: Index, origin: FloatArray | None = None
    ) -> FloatArray:
        """Return a new float64 block of ``X - origin``."""
        shift = 0 if origin is None else origin[columns]
        return np.subtract(self.matrix[rows, columns], shift, dtype=np.float64)

    def column_blocks(self) -> Iterator[slice]:
        """Yield the positions of columns that fit the cache together."""
        yield from block_slices(self.shape[1], self.shape[0])

    def column_counts(self) -> IntArray:
        """Return the number of stored values in each column."""
        return np.full(self.shape[1], self.shape[0])

    def expect_few_columns(self, passes: int = 1) -> None:
        """Prepare for so many reads of a few columns each."""

    def for_rows(self) -> "Storage":
        """Return a storage from which blocks of rows are read quickly."""
        return self

    def groups_to_copy(self, columns: IntArray) -> list[IntArray]:
        """Split columns into groups that are small enough to be copied."""
        return [
            columns[p]
            for p in block_slices(len(columns), self.shape[0], CHUNK_ELEMENTS)
        ]

    def moments(self, projection: Projection) -> Moments:
        """Return the mean and the sums of squares of each column."""
        with np.errstate(over="ignore", invalid="ignore"):
            moments = Moments(*self._moments(projection))
            raw = moments.centered + self.shape[0] * moments.mean**2
        check_range(raw, self.matrix.dtype, self._has_values)
        return moments

    def _moments(self, projection: Projection) -> FloatArray:
        moments = np.zeros((3, self.shape[1]))
        for columns in self.column_blocks():
            moments[:, columns] = block_moments(self.matrix[:, columns], projection)
        return moments

    def _has_values(self, columns: IntArray) -> bool:
        """Tell whether any value in these columns is not zero."""
        return any(self.matrix[:, part].any() for part in self.groups_to_copy(columns))

    def combine_columns(self, weights: Matrix, mean: FloatArray) -> FloatArray:
        """Return ``(X - mean) @ weights.T``. A large mean costs no precision."""
        if sparse.issparse(weights):
            return self._combine_few_columns(weights, mean)
        product = np.zeros((self.shape[0], weights.shape[0]))
        for rows in slices(self.shape[0], TILE):
            for columns in block_slices(self.shape[1], rows.stop - rows.start):
                product[rows] += self.block(rows, columns, mean) @ weights[:, columns].T
        return product

    def _combine_few_columns(self, weights: Matrix, mean: FloatArray) -> FloatArray:
        used = np.flatnonzero(np.bincount(weights.indices, minlength=self.shape[1]))
        columns: Index = ALL
        if 2 * len(used) < self.shape[1]:
            columns, weights = used, weights[:, used]
        product = np.empty((self.shape[0], weights.shape[0]))
        for rows in block_slices(self.shape[0], max(weights.shape)):
            product[rows] = (weights @ self.block(rows, columns, mean).T).T
        return product

    def combine_rows(self, weights: Matrix) -> Matrix:
        """Return ``weights @ X`` for sparse weights, stored in the manner of X."""
        return self.products_with(weights.T, np.zeros(self.shape[1]))

    def products_with(self, basis: Matrix, mean: FloatArray) -> FloatArray:
        """Return ``basis.T @ (X - mean)``."""
        products = np.empty((basis.shape[1], self.shape[1]))
        for columns in self.column_blocks():
            products[:, columns] = basis.T @ self.block(ALL, columns, mean)
        return products

    def quick_times(
        self, vectors: FloatArray, mean: FloatArray, dtype: DTypeLike = np.float64
    ) -> FloatArray:
        """Return ``X @ vectors``, up to a constant, in at least `dtype`."""
        if self.is_dense_double:
            return self.matrix @ vectors
        return self.combine_columns(vectors.T, mean)

    def quick_products_with(
        self, vectors: FloatArray, mean: FloatArray, dtype: DTypeLike = np.float64
    ) -> FloatArray:
        """Return ``vectors.T @ X`` likewise, for vectors to which `mean` adds 0."""
        if self.is_dense_double:
            return vectors.T @ self.matrix
        return self.products_with(vectors, mean)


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
        far = np.flatnonzero(centered < TRUSTED_SHARE * raw)
        centered[far] = column_sums_of_squares(block[:, far] - shift[far])
        removed = 0 if projection.center else n_samples * mean**2
        return Moments(mean, centered, centered + removed)
    block -= shift
    centered = column_sums_of_squares(block)
    if not projection.center:
        block += mean
    projected = column_sums_of_squares(projection.remove_covariates(block))
    return Moments(mean, centered, projected)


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
