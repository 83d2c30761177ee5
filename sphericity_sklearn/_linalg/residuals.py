"""The matrix QX, computed on demand."""

import threading
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from .._parallel import ONE_THREAD, Threads
from .._typing import FloatArray, Index, IntArray, Matrix
from .blocks import (
    ALL,
    BLOCK_ELEMENTS,
    CHUNK_ELEMENTS,
    TILE,
    block_slices,
    centered_product,
    read_block,
    scale_columns,
    square,
)
from .compressed import gram_product, multiply, transposed
from .moments import Moments, column_moments
from .projection import Projection

#: Relative error that float64 values may carry from earlier arithmetic.
_DOUBLE_ROUNDING = 32 * float(np.finfo(np.float64).eps)
#: The same for float32, which has no digits to spare for a wider allowance.
SINGLE_ROUNDING = 2 * float(np.finfo(np.float32).eps)
#: A vector that other vectors explain up to this share of its length is in their
#: span. The value is the customary one for rank decisions in linear models.
COLLINEARITY = 1e-7
#: Relative differences below these are ties. Standardized float32 columns differ
#: in their sums of squares by a few float32 roundings.
_DOUBLE_TIE, _SINGLE_TIE = 1e-12, 1e-6
#: A product with uncentred columns loses this factor in precision, at most.
_HARMLESS_INFLATION = 1e3
#: Finding a few columns in a CSR matrix takes a pass over it. After this many passes
#: a copy by columns would have been cheaper, and is made.
_MOST_PASSES = 8
#: Keeps several threads from each making that copy.
_COPYING = threading.Lock()


class Residuals:
    """The data after the projection Q: all that a scorer gets to see.

    QX is never stored. Methods read X in blocks and return new float64 arrays, so
    X may be float32, memory-mapped or sparse. A column of QX that is nothing but
    rounding error counts as exactly zero. A CSR matrix is copied, to CSC, only if a
    few of its columns are asked for again and again.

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
        The length of the rounding error that each column may carry.
    floor : ndarray of shape (n_features,)
        The length up to which a column of QX is taken to be zero.
    """

    def __init__(
        self, X: Matrix, projection: Projection, noise: FloatArray | None = None
    ) -> None:
        self._single = X.dtype.kind == "f" and X.dtype.itemsize < 8
        self.is_sparse = sparse.issparse(X)
        self.is_dense_double = not self.is_sparse and X.dtype == np.float64
        self._X = X.tocsr() if self.is_sparse and X.format != "csc" else X
        self._n_passes = 0
        self.shape: tuple[int, int] = X.shape
        self.projection = projection
        self._set_moments(column_moments(self._X, projection), noise)

    def _set_moments(self, moments: Moments, noise: FloatArray | None) -> None:
        self.moments = mean, centered, projected = moments
        center = self.projection.center
        self.mean = mean if center else np.zeros_like(mean)

        self._raw_norms = np.sqrt(centered + self.shape[0] * mean**2)
        relative = SINGLE_ROUNDING if self._single else _DOUBLE_ROUNDING
        inherited = np.zeros((2, 1)) if noise is None else noise
        self.rounding = np.maximum(relative * self._raw_norms, inherited[0])
        length = np.sqrt(centered) if center else self._raw_norms
        self.floor = np.maximum(
            np.maximum(self.rounding, COLLINEARITY * length), inherited[1]
        )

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
        # A mean far from zero leaves fewer digits for the spread.
        typical = float(np.median(self._inflation)) if self.varies.any() else 1.0
        return max(_DOUBLE_TIE, 2 * float(np.finfo(np.float64).eps) * typical)

    @property
    def tie_tolerance(self) -> float:
        """The relative difference up to which two elements of W are equal."""
        # The error of a variance that was summed in float32 grows with √n.
        single = _SINGLE_TIE * max(1.0, (self.shape[0] / 100) ** 0.5)
        return max(single if self._single else 0.0, self.correlation_tolerance)

    def _for_few_columns(self, passes: int = 1) -> Matrix:
        """Return X, in the layout that suits the reading so far."""
        if self.is_sparse:
            with _COPYING:
                self._n_passes += passes
                if self._n_passes > _MOST_PASSES:
                    self._X = self._X.tocsc()
        return self._X

    def __getstate__(self) -> dict[str, Any]:
        # Workers read columns, and would each make the copy for every task.
        self._for_few_columns(_MOST_PASSES + 1)
        return vars(self)

    def columns(self, index: Index) -> FloatArray:
        """Return ``QX[:, index]``."""
        # A wide block costs more to use than to find.
        is_wide = len(self.mean[index]) > max(16, BLOCK_ELEMENTS // self.shape[0])
        X = self._X if is_wide else self._for_few_columns()
        block = read_block(X, ALL, index, self.mean)
        self.projection.remove_covariates(block)
        block[:, ~self.varies[index]] = 0
        return block

    def unit_columns(self, index: Index) -> FloatArray:
        """Return ``QX[:, index]`` with columns of length 1, or 0 if they are zero."""
        block = self.columns(index)
        block *= self.inverse_norms[index]
        return block

    def column_blocks(self, minimum: int = 16) -> Iterator[tuple[slice, FloatArray]]:
        """Yield the position and the values of each block of columns of QX."""
        for columns in block_slices(self.shape[1], self.shape[0], minimum=minimum):
            yield columns, self.columns(columns)

    def cross_products(self) -> FloatArray:
        """Return the p × p matrix W = X'QX."""
        n_samples, n_features = self.shape
        X = self._X.tocsr() if self.is_sparse else self._X
        fits = [(b, self._coefficients(b)) for b in self.projection.covariate_bases]
        products = np.zeros((n_features, n_features))
        for rows in block_slices(n_samples, n_features, minimum=TILE):
            block = read_block(X, rows, ALL, self.mean)
            for basis, coefficients in fits:
                block -= basis[rows, :] @ coefficients
            block[:, ~self.varies] = 0
            products += block.T @ block
        return products

    def _coefficients(self, basis: Matrix) -> FloatArray:
        """Return ``basis.T @ (X - mean)``."""
        if self.is_sparse:
            products = np.empty((basis.shape[1], self.shape[1]))
            for part in block_slices(basis.shape[1], max(self.shape), minimum=4):
                vectors = basis[:, part]
                vectors = vectors.toarray() if sparse.issparse(vectors) else vectors
                products[part] = multiply(transposed(self._X), vectors).T
                products[part] -= np.outer(vectors.sum(axis=0), self.mean)
            return products
        products = np.empty((basis.shape[1], self.shape[1]))
        for columns in block_slices(self.shape[1], self.shape[0]):
            products[:, columns] = basis.T @ read_block(
                self._X, ALL, columns, self.mean
            )
        return products

    def inner_products(self, vectors: FloatArray, *, quick: bool = False) -> FloatArray:
        """Return ``vectors.T @ QX``, of shape (n_vectors, n_features).

        Float64 data is multiplied as it is, without centring, if that costs at most
        three digits. `quick` does so always: for a single vector it is several times
        faster, and the error is no larger than the data's own rounding.
        """
        vectors = self.projection.apply(vectors)
        if self._multiplies_directly(quick):
            products = vectors.T @ self._X
        else:
            products = self._coefficients(vectors)
        products[:, ~self.varies] = 0
        return products

    def scores(self, weights: Matrix, *, quick: bool = False) -> FloatArray:
        """Return ``QX @ weights.T``; `quick` is as in :meth:`inner_products`."""
        if self._multiplies_directly(quick) and not sparse.issparse(weights):
            return self.projection.apply(self._X @ (weights * self.varies).T)
        return self.projection.apply(self._centered_scores(weights))

    def _multiplies_directly(self, quick: bool) -> bool:
        return self.is_dense_double and bool(
            quick or self._inflation.max(initial=1) < _HARMLESS_INFLATION
        )

    def _centered_scores(self, weights: Matrix) -> FloatArray:
        if not self.varies.all():
            weights = scale_columns(weights, self.varies.astype(np.float64))
        X = self._for_few_columns() if sparse.issparse(weights) else self._X
        return centered_product(X, self.mean, weights)

    def to_samples(
        self, vector: FloatArray, threads: Threads = ONE_THREAD
    ) -> FloatArray:
        """Return ``QX @ vector`` quickly, with `threads` if X is sparse."""
        if not self.is_sparse:
            return self.scores(vector[None], quick=True).ravel()
        return self.projection.apply(multiply(self._X, vector * self.varies, threads))

    def to_columns(
        self, vector: FloatArray, threads: Threads = ONE_THREAD
    ) -> FloatArray:
        """Return ``vector @ QX``, in the manner of :meth:`to_samples`."""
        if not self.is_sparse:
            return self.inner_products(vector[:, None], quick=True).ravel()
        vector = self.projection.apply(vector)
        return multiply(transposed(self._X), vector, threads) * self.varies

    def gram_product(
        self, vector: FloatArray, threads: Threads = ONE_THREAD
    ) -> FloatArray:
        """Return ``W @ vector``, in the manner of :meth:`to_samples`."""
        is_csr = self.is_sparse and self._X.format == "csr"
        if not is_csr or self.projection.covariate_bases:
            return self.to_columns(self.to_samples(vector, threads), threads)
        product = gram_product(self._X, self.mean, vector * self.varies, threads)
        return product * self.varies

    def subset(self, columns: IntArray) -> "Residuals":
        """Return the residuals of some of the columns."""
        noise = np.array([self.rounding[columns], self.floor[columns]])
        return Residuals(self._for_few_columns()[:, columns], self.projection, noise)

    def combine(self, weights: Matrix) -> "Residuals":
        """Return the residuals of the scores ``X @ weights.T``.

        They inherit the rounding error of their columns, so a score in which the
        columns cancel is recognized as zero.
        """
        if _picks_columns(weights):
            return _Picked(self, weights)
        noise = np.array([self.rounding, self.floor]) * self.varies
        noise = np.sqrt(square(weights) @ noise.T**2).T
        return Residuals(self._centered_scores(weights), self.projection, noise)

    def combine_in_chunks(self, weights: Matrix) -> Iterator["Residuals"]:
        """Yield :meth:`combine` for successive groups of rows of `weights`."""
        if _picks_columns(weights):
            yield _Picked(self, weights)
            return
        chunks = block_slices(weights.shape[0], self.shape[0], CHUNK_ELEMENTS)
        if sparse.issparse(weights):
            # If these passes will lead to a copy, it may as well come first.
            self._for_few_columns(len(chunks) - 1)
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


class _Picked(Residuals):
    """Scores that are columns in another order, and so need no pass over X."""

    def __init__(self, source: Residuals, weights: Matrix) -> None:
        self._source, self._weights = source, weights
        self._index = index = weights.indices
        self._single, self.is_sparse, self.is_dense_double = False, False, True
        self.shape = (source.shape[0], len(index))
        self.projection = source.projection
        mean, centered, projected = source.moments
        parts = [mean - source.mean, centered, projected, source.rounding, source.floor]
        picked = np.array([part[index] for part in parts]) * source.varies[index]
        self._set_moments(Moments(*picked[:3]), picked[3:])

    @cached_property
    def _X(self) -> FloatArray:
        """The scores themselves, for the methods that have no shorter way."""
        return self._source._centered_scores(self._weights)

    def columns(self, index: Index) -> FloatArray:
        return self._source.columns(self._index[index])

    def inner_products(self, vectors: FloatArray, *, quick: bool = False) -> FloatArray:
        return self._source.inner_products(vectors, quick=quick)[:, self._index]
