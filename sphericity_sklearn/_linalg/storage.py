"""Reading a matrix in float64 blocks, whether it is dense, sparse or computed."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike
from scipy import sparse

from .._typing import FloatArray, Index, IntArray, Matrix
from .blocks import (
    ALL,
    CHUNK_ELEMENTS,
    TILE,
    block_slices,
    column_sums_of_squares,
    slices,
)
from .compressed import as_float, column_counts, column_panels, column_sums, multiply
from .projection import Projection

#: A difference of sums of squares is trusted while it keeps this share of the
#: larger term, that is, while it has lost at most one digit.
_TRUSTED_SHARE = 0.1
#: The squares of smaller values underflow.
_SMALLEST_VALUE = 1e-130
#: Finding a few columns in a CSR matrix takes a pass over it. After this many passes
#: a copy by columns would have been cheaper, and is made.
_MOST_PASSES = 8
#: Sparse columns are copied in this many groups. Each takes a pass over the matrix.
_N_GROUPS = 32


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

    def column_blocks(self) -> list[slice]:
        """Return the positions of columns that fit the cache together."""
        return block_slices(self.shape[1], self.shape[0])

    def column_counts(self) -> IntArray:
        """Return the number of stored values in each column."""
        return np.full(self.shape[1], self.shape[0])

    def expect_few_columns(self, passes: int = 1) -> None:
        """Prepare for `passes` more reads of a few columns each."""

    def for_rows(self) -> "Storage":
        """Return a storage from which blocks of rows are read quickly."""
        return self

    def groups_to_copy(self, columns: IntArray) -> list[IntArray]:
        """Split columns into groups that are small enough to be copied."""
        parts = block_slices(len(columns), self.shape[0], CHUNK_ELEMENTS)
        return [columns[part] for part in parts]

    def moments(self, projection: Projection) -> Moments:
        """Return the mean and the sums of squares of each column."""
        with np.errstate(over="ignore", invalid="ignore"):
            moments = Moments(*self._moments(projection))
            raw = moments.centered + self.shape[0] * moments.mean**2
        # Narrow types hold no value that is too small, and may have many empty columns.
        is_tiny = (raw < _SMALLEST_VALUE**2) & (self.matrix.dtype.itemsize >= 8)
        has_underflow = is_tiny.any() and self._has_values(np.flatnonzero(is_tiny))
        if has_underflow or not np.isfinite(raw).all():
            raise ValueError(
                "The data has columns whose squares do not fit in float64. Rescale "
                "them to magnitudes between 1e-130 and 1e130."
            )
        return moments

    def _moments(self, projection: Projection) -> FloatArray:
        moments = np.zeros((3, self.shape[1]))
        for columns in self.column_blocks():
            moments[:, columns] = _block_moments(self.matrix[:, columns], projection)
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
        """Return ``vectors.T @ X`` quickly, for vectors that Q has been applied to."""
        if self.is_dense_double:
            return vectors.T @ self.matrix
        return self.products_with(vectors, mean)


def _block_moments(values: Matrix, projection: Projection) -> Moments:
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


class SparseStorage(Storage):
    """A CSR or CSC matrix. CSR is copied to CSC once that pays."""

    is_sparse = True

    def __init__(self, X: Matrix) -> None:
        super().__init__(X if X.format == "csc" else X.tocsr())
        self._n_passes = 0
        # Keeps several threads from each making the copy. A lock of the module would
        # stay locked for ever in a process that is forked during a copy.
        self._lock = threading.Lock()

    def block(
        self, rows: Index, columns: Index, origin: FloatArray | None = None
    ) -> FloatArray:
        """Return a new dense float64 block of ``X - origin``."""
        block: FloatArray = as_float(self.matrix[rows, columns]).toarray()
        block -= 0 if origin is None else origin[columns]
        return block

    def column_counts(self) -> IntArray:
        """Return the number of stored values in each column."""
        return column_counts(self.matrix)

    def expect_few_columns(self, passes: int = 1) -> None:
        """Count the passes, and make the copy when they are too many."""
        with self._lock:
            self._n_passes += passes
            if self._n_passes > _MOST_PASSES:
                self.matrix = self.matrix.tocsc()

    def for_rows(self) -> "SparseStorage":
        """Return a storage of the matrix as CSR."""
        return SparseStorage(self.matrix.tocsr())

    def groups_to_copy(self, columns: IntArray) -> list[IntArray]:
        """Split columns into a few groups, which can be large as they stay sparse."""
        return np.array_split(columns, _N_GROUPS)

    def _moments(self, projection: Projection) -> FloatArray:
        X = self.matrix
        moments, unsettled = np.empty((3, X.shape[1])), np.arange(X.shape[1])
        if not projection.covariate_bases:
            moments, unsettled = _moments_by_subtraction(X, projection)
        for columns, panel in column_panels(X, unsettled):
            moments[:, columns], doubtful = _moments_by_subtraction(panel, projection)
            for part in block_slices(len(doubtful), X.shape[0], minimum=1):
                values = panel[:, doubtful[part]].toarray()
                moments[:, columns[doubtful[part]]] = _block_moments(values, projection)
        return moments

    def _has_values(self, columns: IntArray) -> bool:
        return any(panel.data.any() for _, panel in column_panels(self.matrix, columns))

    def combine_columns(self, weights: Matrix, mean: FloatArray) -> FloatArray:
        """Return ``(X - mean) @ weights.T``, centred after the product."""
        product = _times_transposed(self.matrix, weights)
        product -= weights @ mean
        return product

    def combine_rows(self, weights: Matrix) -> Matrix:
        """Return ``weights @ X`` as a sparse matrix."""
        return weights @ self.matrix

    def products_with(self, basis: Matrix, mean: FloatArray) -> FloatArray:
        """Return ``basis.T @ (X - mean)``, centred after the product."""
        products = np.empty((basis.shape[1], self.shape[1]))
        for part in block_slices(basis.shape[1], max(self.shape), minimum=4):
            vectors = basis[:, part]
            vectors = vectors.toarray() if sparse.issparse(vectors) else vectors
            products[part] = multiply(self.matrix.T, vectors).T
            products[part] -= np.outer(vectors.sum(axis=0), mean)
        return products

    def quick_times(
        self, vectors: FloatArray, mean: FloatArray, dtype: DTypeLike = np.float64
    ) -> FloatArray:
        """Return ``X @ vectors``, multiplied in `dtype`."""
        product = multiply(self.matrix, vectors.astype(dtype))
        return product.astype(np.float64, copy=False)

    def quick_products_with(
        self, vectors: FloatArray, mean: FloatArray, dtype: DTypeLike = np.float64
    ) -> FloatArray:
        """Return ``vectors.T @ X``, multiplied in `dtype`."""
        return multiply(self.matrix.T, vectors.astype(dtype)).T

    def __reduce__(self) -> tuple[type["SparseStorage"], tuple[Matrix]]:
        # Workers read columns, and would each make the copy for every task.
        self.expect_few_columns(_MOST_PASSES + 1)
        return SparseStorage, (self.matrix,)


def _times_transposed(X: Matrix, weights: Matrix) -> FloatArray:
    if not sparse.issparse(weights):
        return multiply(X, weights.T)
    if X.format == "csr":
        return multiply(X, sparse.csr_array(weights.T))
    product = np.empty((X.shape[0], weights.shape[0]), order="F")
    for scores in block_slices(weights.shape[0], X.shape[0], CHUNK_ELEMENTS):
        values, part = X, weights[scores, :]
        if X.dtype != np.float64:
            used = np.unique(part.indices)
            values, part = as_float(X[:, used]), part[:, used]
        factor = part.T
        # With unequal index types SciPy would widen a copy of all indices of X.
        factor.indices = factor.indices.astype(values.indices.dtype)
        factor.indptr = factor.indptr.astype(values.indices.dtype)
        product[:, scores] = (values @ factor).toarray()
    return product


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


def stored(X: Matrix) -> Storage:
    """Return the reader of an array, a sparse matrix, or columns that are computed."""
    return SparseStorage(X) if sparse.issparse(X) else Storage(X)


def computed(
    columns: Callable[[IntArray], FloatArray],
    shape: tuple[int, int],
    dtype: Any = float,
) -> Matrix:
    """Return the matrix whose columns a function gives; as an array if it is small."""
    matrix = _Computed(columns, shape, np.dtype(dtype))
    return matrix[ALL, ALL] if shape[0] * shape[1] <= CHUNK_ELEMENTS else matrix


@dataclass(frozen=True)
class _Computed:
    columns: Callable[[IntArray], FloatArray]
    shape: tuple[int, int]
    dtype: np.dtype[Any]

    def __getitem__(self, key: tuple[Index, Index]) -> FloatArray:
        index = np.arange(self.shape[1])[key[1]]
        values = np.empty((self.shape[0], len(index)), self.dtype)
        for part in block_slices(len(index), self.shape[0]):
            values[:, part] = self.columns(index[part])
        return values[key[0]]
