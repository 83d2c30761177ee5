"""Reading a sparse matrix, which stays sparse."""

import threading

import numpy as np
from numpy.typing import DTypeLike
from scipy import sparse

from ..._typing import FloatArray, Index, IntArray, Matrix
from ..blocks import CHUNK_ELEMENTS, block_slices, column_sums_of_squares
from ..projection import Projection
from .compressed import as_float, column_counts, column_panels, column_sums, multiply
from .dense import TRUSTED_SHARE, Storage, block_moments

#: Finding a few columns in a CSR matrix takes a pass over it. After this many passes
#: a copy by columns would have been cheaper, and is made.
_MOST_PASSES = 8
#: Columns are copied in this many groups, since a group takes a pass too.
_N_GROUPS = 32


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
        """Return the matrix as CSR."""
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
                moments[:, columns[doubtful[part]]] = block_moments(values, projection)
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
        return multiply(self.matrix, vectors.astype(dtype)).astype(
            np.float64, copy=False
        )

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
    doubtful = np.flatnonzero(np.minimum(centered, projected) < TRUSTED_SHARE * raw)
    return np.array([mean, centered, projected]), doubtful
