"""The matrix QX, computed on demand."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from numpy.typing import DTypeLike
from scipy import sparse

from .._typing import BoolArray, FloatArray, Index, IntArray, Matrix
from .blocks import (
    ALL,
    BLOCK_ELEMENTS,
    CHUNK_ELEMENTS,
    TILE,
    block_slices,
    scale_columns,
    square,
)
from .compressed import copy_columns
from .projection import Projection
from .rows import SparseRows
from .storage import stored
from .tolerances import (
    COLLINEARITY,
    column_noise,
    correlation_tolerance,
    variance_tolerance,
)

#: Columns are multiplied without centring if none is more than this many times as long
#: as its residual. That costs at most three digits.
_HARMLESS_INFLATION = 1e3


class Residuals:
    """The residuals QX, which are the only data that a scorer receives.

    The projection Q removes the mean and any covariates from X. W = X'QX is the matrix
    of sums of squares and products of the residuals.

    QX is never stored. The methods read X in blocks and return new float64 arrays, so X
    may be float32, memory-mapped or sparse. A column of QX that consists only of
    rounding error is treated as exactly zero. A CSR matrix is copied to CSC format only
    if small groups of its columns are requested repeatedly.

    Parameters
    ----------
    X : ndarray or sparse array of shape (n_samples, n_features)
        Finite values.
    projection : Projection
        The projection Q.
    noise : ndarray of shape (2, n_features), default=None
        Lower bounds on `rounding` and `floor`, for columns made from other data.

    Attributes
    ----------
    shape : tuple of int
        The numbers of samples and of columns.
    mean : ndarray of shape (n_features,)
        The column means, or zeros if Q does not centre.
    sum_of_squares : ndarray of shape (n_features,)
        The diagonal of W = X'QX.
    varies : ndarray of bool of shape (n_features,)
        Which columns of QX are not zero.
    inverse_norms : ndarray of shape (n_features,)
        ``1 / sqrt(sum_of_squares)``, and 0 for zero columns.
    rounding : ndarray of shape (n_features,)
        The norm of the rounding error that each column may carry.
    floor : ndarray of shape (n_features,)
        The norm up to which a column of QX is treated as zero.
    """

    def __init__(
        self, X: Matrix, projection: Projection, noise: FloatArray | None = None
    ) -> None:
        self._storage = stored(X)
        self.dtype = X.dtype
        self.is_sparse = self._storage.is_sparse
        self.is_dense_double = self._storage.is_dense_double
        self.shape: tuple[int, int] = X.shape
        self.projection = projection
        self.moments = mean, centered, projected = self._storage.moments(projection)
        self.mean = mean if projection.center else np.zeros_like(mean)

        self._raw_norms = np.sqrt(centered + self.shape[0] * mean**2)
        norms = np.sqrt(centered) if projection.center else self._raw_norms
        self.rounding, self.floor = column_noise(X.dtype, self._raw_norms, norms, noise)
        self.varies = projected > self.floor**2
        self.sum_of_squares = np.where(self.varies, projected, 0.0)
        self.inverse_norms = self.varies / np.sqrt(np.where(self.varies, projected, 1))

    @property
    def relative_rounding(self) -> FloatArray:
        """The length of the rounding error in each unit column."""
        return self.rounding * self.inverse_norms

    @cached_property
    def _inflation(self) -> FloatArray:
        """How many times longer than its residual each varying column is."""
        return (self._raw_norms * self.inverse_norms)[self.varies]

    @cached_property
    def correlation_tolerance(self) -> float:
        """The difference up to which two correlations are equal."""
        return correlation_tolerance(self._inflation)

    @property
    def tie_tolerance(self) -> float:
        """The relative difference up to which two elements of W are equal."""
        from_dtype = variance_tolerance(self.dtype, self.shape[0])
        return max(from_dtype, self.correlation_tolerance)

    def columns(self, index: Index) -> FloatArray:
        """Return ``QX[:, index]``."""
        # A pass over a CSR matrix costs little beside making many columns dense.
        is_wide = len(self.mean[index]) > max(16, BLOCK_ELEMENTS // self.shape[0])
        if not is_wide:
            self._storage.expect_few_columns()
        block = self._storage.block(ALL, index, self.mean)
        self.projection.remove_covariates(block)
        block[:, ~self.varies[index]] = 0
        return block

    def unit_columns(self, index: Index) -> FloatArray:
        """Return ``QX[:, index]`` with columns of length 1, or 0 if they are zero."""
        block = self.columns(index)
        block *= self.inverse_norms[index]
        return block

    def column_counts(self) -> IntArray:
        """Return the number of values that are stored in each column of X."""
        return self._storage.column_counts()

    def sparse_rows(self, index: IntArray, cells: Matrix) -> SparseRows:
        """Return ``unit_columns(index).T`` of sparse X, given the cells of Q."""
        X, mean = copy_columns(self._storage.matrix, index), self.mean[index]
        fitted = np.tile(mean, (cells.shape[0], 1))
        firsts = np.unique(cells.indices, return_index=True)[1]
        for basis in self.projection.covariate_bases:
            fitted += basis[firsts, :] @ stored(X).products_with(basis, mean)
        return SparseRows.of(X.T, fitted.T, cells, self.inverse_norms[index])

    def mostly_tied(self) -> BoolArray:
        """Tell which columns have equal quartiles, before covariates are removed."""
        n = self.shape[0]
        tied = self._storage.column_counts() <= n // 4
        unknown = np.flatnonzero(~tied)
        for part in block_slices(len(unknown), n, CHUNK_ELEMENTS):
            columns = unknown[part]
            rows = np.ascontiguousarray(self._storage.block(ALL, columns).T)
            rows.sort()
            spreads = rows[:, ~(n // 4)] - rows[:, n // 4]
            tied[columns] = spreads <= self.rounding[columns]
        return tied

    def share_at_floor(self) -> float:
        """Return the share of the values that tie with the lowest of their column.

        Constant columns are left out.
        """
        n_ties = 0
        for columns in self._storage.column_blocks():
            values = self._storage.block(ALL, columns)[:, self.varies[columns]]
            n_ties += np.count_nonzero(values == values.min(axis=0)) - values.shape[1]
        return float(n_ties / max(self.shape[0] * self.varies.sum(), 1))

    def column_blocks(self, minimum: int = 16) -> Iterator[tuple[slice, FloatArray]]:
        """Yield the position and the values of each block of columns of QX."""
        for columns in block_slices(self.shape[1], self.shape[0], minimum=minimum):
            yield columns, self.columns(columns)

    def cross_products(self) -> FloatArray:
        """Return the p × p matrix W = X'QX."""
        n_samples, n_features = self.shape
        X, bases = self._storage.for_rows(), self.projection.covariate_bases
        fits = [
            (basis, self._storage.products_with(basis, self.mean)) for basis in bases
        ]
        products = np.zeros((n_features, n_features))
        for rows in block_slices(n_samples, n_features, minimum=TILE):
            block = X.block(rows, ALL, self.mean)
            for basis, coefficients in fits:
                block -= basis[rows, :] @ coefficients
            block[:, ~self.varies] = 0
            products += block.T @ block
        return products

    def inner_products(self, vectors: FloatArray, *, quick: bool = False) -> FloatArray:
        """Return ``vectors.T @ QX``, of shape (n_vectors, n_features).

        Float64 data is multiplied as it is, without centring, if that costs at most
        three digits. `quick` does so always: for a single vector it is several times
        faster, and the error is no larger than the data's own rounding.
        """
        vectors = self.projection.apply(vectors)
        if self._multiplies_directly(quick=quick):
            products = self._storage.quick_products_with(vectors, self.mean)
        else:
            products = self._storage.products_with(vectors, self.mean)
        products[:, ~self.varies] = 0
        return products

    def scores(self, weights: Matrix, *, quick: bool = False) -> FloatArray:
        """Return ``QX @ weights.T``; `quick` is as in :meth:`inner_products`."""
        if self._multiplies_directly(quick=quick) and not sparse.issparse(weights):
            return self.to_samples(weights.T, np.float64)
        return self.projection.apply(self._centered_scores(weights))

    def _multiplies_directly(self, *, quick: bool) -> bool:
        return self.is_dense_double and bool(
            quick or self._inflation.max(initial=1) < _HARMLESS_INFLATION
        )

    def _centered_scores(self, weights: Matrix) -> FloatArray:
        if not self.varies.all():
            weights = scale_columns(weights, self.varies.astype(np.float64))
        if sparse.issparse(weights):
            self._storage.expect_few_columns()
        return self._storage.combine_columns(weights, self.mean)

    def to_samples(self, vectors: FloatArray, dtype: DTypeLike) -> FloatArray:
        """Return ``QX @ vectors`` quickly. Sparse X is multiplied in `dtype`."""
        vectors = vectors * self.varies[:, None]
        return self.projection.apply(
            self._storage.quick_times(vectors, self.mean, dtype)
        )

    def to_columns(self, vectors: FloatArray, dtype: DTypeLike) -> FloatArray:
        """Return ``QX.T @ vectors``, in the manner of :meth:`to_samples`."""
        vectors = self.projection.apply(vectors)
        products = self._storage.quick_products_with(vectors, self.mean, dtype)
        return products.T * self.varies[:, None]

    def subset(self, columns: IntArray) -> "Residuals":
        """Return the residuals of some of the columns."""
        self._storage.expect_few_columns()
        return self._subset(columns)

    def _subset(self, columns: IntArray) -> "Residuals":
        noise = np.array([self.rounding[columns], self.floor[columns]])
        return Residuals(self._storage.matrix[:, columns], self.projection, noise)

    def combine(self, weights: Matrix) -> "Residuals":
        """Return the residuals of the scores ``X @ weights.T``.

        They inherit the rounding error of their columns, so a score in which the
        columns cancel is recognized as zero.
        """
        if _picks_columns(weights):
            return self.subset(weights.indices)
        noise = np.array([self.rounding, self.floor]) * self.varies
        noise = np.sqrt(square(weights) @ noise.T**2).T
        return Residuals(self._centered_scores(weights), self.projection, noise)

    def combine_in_chunks(self, weights: Matrix) -> Iterator["Residuals"]:
        """Yield :meth:`combine` for successive groups of rows of `weights`."""
        if _picks_columns(weights):
            yield from map(self._subset, self._storage.groups_to_copy(weights.indices))
            return
        chunks = block_slices(weights.shape[0], self.shape[0], CHUNK_ELEMENTS)
        if sparse.issparse(weights):
            # If these passes will lead to a copy by columns, make that copy first.
            self._storage.expect_few_columns(len(chunks) - 1)
        for rows in chunks:
            yield self.combine(weights[rows, :])

    def score_sums_of_squares(self, weights: Matrix) -> FloatArray:
        """Return d'Wd for each row d of `weights`; 0 where the columns cancel."""
        chunks = self.combine_in_chunks(weights)
        return np.concatenate([chunk.sum_of_squares for chunk in chunks])

    def without_cancelled(self, weights: Matrix) -> Matrix:
        """Return `weights` with zeros for each score in which the columns cancel.

        What rounding leaves of such a score is a tiny multiple of its columns, and
        a later test would find in it whatever they show.
        """
        kept = self.score_sums_of_squares(weights) > 0
        if not sparse.issparse(weights):
            return weights * kept[:, None]
        weights = weights.copy()
        weights.data *= np.repeat(kept, np.diff(weights.indptr))
        weights.eliminate_zeros()
        return weights

    def decompose(self, index: IntArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Return the SVD of a few unit columns, without directions that are noise."""
        unit = self.unit_columns(index)
        if not unit.size:
            return unit, np.empty(0), np.empty((0, 0))
        left, singular, right = np.linalg.svd(unit, full_matrices=False)
        # Each direction is judged by the columns in it, so that one imprecise column
        # takes no dimension from the others.
        noise = np.linalg.norm(right * self.relative_rounding[index], axis=1)
        kept = singular > np.maximum(noise, COLLINEARITY)
        return left[:, kept], singular[kept], right[kept]

    def orthonormal_basis(self) -> FloatArray:
        """Return an orthonormal basis of the span of QX, for X with few columns."""
        basis = self.decompose(np.flatnonzero(self.varies))[0]
        # Directions with a small singular value have drifted out of Q's range.
        return np.linalg.qr(self.projection.apply(basis))[0] if basis.size else basis


def _picks_columns(weights: Matrix) -> bool:
    """Tell whether each row of `weights` holds a single 1."""
    return sparse.issparse(weights) and bool(
        (np.diff(weights.indptr) == 1).all() and (weights.data == 1).all()
    )
