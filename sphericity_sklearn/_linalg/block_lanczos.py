"""Leading eigenvectors to the precision of float32, from products with blocks.

SciPy multiplies a sparse float32 matrix with 16 vectors in the time of three single
products. A block also sees up to 16 directions of a repeated eigenvalue, where a single
vector sees one. This is Lanczos's method on such blocks, with thick restarts.
"""

from collections.abc import Callable

import numpy as np

from .._typing import FloatArray

_WIDTH = 16
#: A pair has converged when its residual is below this share of its eigenvalue.
_TOLERANCE = 1e-6
#: The most restarts. Pure noise, which converges slowly, needs about ten.
_PATIENCE = 100


def rough_eigenvectors(
    multiply: Callable[[FloatArray], FloatArray], size: int, count: int
) -> FloatArray:
    """Return candidates for the leading eigenvectors, as orthonormal columns.

    `count` must be a small share of `size`. The rounding errors of `multiply` go
    unnoticed here, so the caller must check the result.
    """
    kept = _WIDTH * (count // _WIDTH + 3)
    capacity = kept + max(kept, 8 * _WIDTH)
    # A look at the residuals takes capacity³ steps, so a large space gets fewer.
    interval = _WIDTH * (1 + capacity // 256)
    basis = np.empty((capacity + _WIDTH, size))
    start = np.random.default_rng(0).standard_normal((size, _WIDTH))
    basis[:_WIDTH], length = np.linalg.qr(start)[0].T, 0
    # The matrix in the coordinates of `basis`; only the lower triangle is read.
    projected = np.zeros((capacity + _WIDTH, capacity))
    for _ in range(_PATIENCE):
        while length < capacity:
            length += _WIDTH
            _extend(multiply, basis, projected, length)
            if length < kept or (capacity - length) % interval:
                continue
            values, vectors = np.linalg.eigh(projected[:length, :length])
            values, vectors = values[::-1], vectors[:, ::-1]
            residuals = projected[length : length + _WIDTH, :length] @ vectors
            errors = np.linalg.norm(residuals[:, :count], axis=0)
            # Far below the largest eigenvalue, float32 leaves nothing to converge to.
            bars = _TOLERANCE * np.maximum(values[:count], _TOLERANCE * values[0])
            if (errors <= bars).all():
                return np.linalg.qr(basis[:length].T @ vectors[:, :count])[0]
        basis[:kept] = vectors[:, :kept].T @ basis[:length]
        basis[kept : kept + _WIDTH], length = basis[length:], kept
        projected[:] = 0
        projected[:kept, :kept] = np.diag(values[:kept])
        projected[kept : kept + _WIDTH, :kept] = residuals[:, :kept]
    return np.linalg.qr(basis[:count].T)[0]


def _extend(
    multiply: Callable[[FloatArray], FloatArray],
    basis: FloatArray,
    projected: FloatArray,
    length: int,
) -> None:
    """Multiply the block that ends at `length`, and append its new directions."""
    last, following = slice(length - _WIDTH, length), slice(length, length + _WIDTH)
    rows, images = basis[:length], multiply(basis[last].T).T
    projected[last, last] = images @ basis[last].T
    # Most of `images` lies along the few rows that `projected` links to this block.
    first = np.argmax(projected[last, :length].any(axis=0))
    images = images - projected[last, first:length] @ rows[first:]
    images -= images @ rows.T @ rows
    directions, projected[following, last] = np.linalg.qr(images.T)
    basis[following] = directions.T
