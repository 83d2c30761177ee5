"""The matrix QX, computed on demand."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy import sparse

from .._typing import FloatArray, Index, IntArray, Matrix
from .blocks import (
    ALL,
    CHUNK_ELEMENTS,
    TILE,
    as_float_csc,
    block_slices,
    centered_product,
    read_block,
    scale_columns,
    square,
)
from .moments import column_moments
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


class Residuals:
    """The data after the projection Q: all that a scorer gets to see.

    QX is never stored. Methods read X in blocks and return new float64 arrays, so
    X may be float32, memory-mapped or sparse. A column of QX that is nothing but
    rounding error counts as exactly zero.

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
        self._X = as_float_csc(X) if self.is_sparse else X
        self.shape: tuple[int, int] = X.shape
        self.projection = projection
        self.moments = mean, centered, projected = column_moments(self._X, projection)
        self.mean = mean if projection.center else np.zeros_like(mean)

        self._raw_norms = np.sqrt(centered + self.shape[0] * mean**2)
        relative = SINGLE_ROUNDING if self._single else _DOUBLE_ROUNDING
        inherited = np.zeros((2, 1)) if noise is None else noise
        self.rounding = np.maximum(relative * self._raw_norms, inherited[0])
        length = np.sqrt(centered) if projection.center else self._raw_norms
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

    def columns(self, index: Index) -> FloatArray:
        """Return ``QX[:, index]``."""
        block = read_block(self._X, ALL, index, self.mean)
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
        is_safe = quick or self._inflation.max(initial=1) < _HARMLESS_INFLATION
        return bool(self.is_sparse or (self.is_dense_double and is_safe))

    def _centered_scores(self, weights: Matrix) -> FloatArray:
        if not self.varies.all():
            weights = scale_columns(weights, self.varies.astype(np.float64))
        return centered_product(self._X, self.mean, weights)

    def subset(self, columns: IntArray) -> "Residuals":
        """Return the residuals of some of the columns."""
        noise = np.array([self.rounding[columns], self.floor[columns]])
        return Residuals(self._X[:, columns], self.projection, noise)

    def combine(self, weights: Matrix) -> "Residuals":
        """Return the residuals of the scores ``X @ weights.T``.

        They inherit the rounding error of their columns, so a score in which the
        columns cancel is recognized as zero.
        """
        squared = square(weights)
        noise = np.array([self.rounding, self.floor]) * self.varies
        noise = np.sqrt(squared @ noise.T**2).T
        return Residuals(self._centered_scores(weights), self.projection, noise)

    def combine_in_chunks(self, weights: Matrix) -> Iterator["Residuals"]:
        """Yield :meth:`combine` for successive groups of rows of `weights`."""
        for rows in block_slices(weights.shape[0], self.shape[0], CHUNK_ELEMENTS):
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
