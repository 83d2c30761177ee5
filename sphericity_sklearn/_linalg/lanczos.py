"""Leading eigenpairs of a positive semidefinite matrix that is known by its products.

This is Lanczos's method on blocks of vectors, with the thick restarts of Wu and Simon.
A single vector, as in ARPACK, sees one direction of a repeated eigenvalue. A block sees
as many as it has vectors.
"""

from collections.abc import Callable

import numpy as np

from .._typing import FloatArray

#: The rounding error of a product in float64, as a share of the largest eigenvalue.
_ROUNDING = 1e-15
#: At least this many vectors are added between two restarts.
_RUN_LENGTH = 128
#: The most restarts. Pure noise, which converges slowly, needs about ten.
_PATIENCE = 1000


def leading_eigenpairs(
    multiply: Callable[[FloatArray], FloatArray],
    size: int,
    count: int,
    width: int,
    tolerance: float,
) -> tuple[FloatArray, FloatArray]:
    """Return the `count` largest eigenvalues, and eigenvectors as columns.

    `multiply` gets `width` columns at a time. An eigenvalue that is returned `width`
    times may have further copies. Both numbers must be small shares of `size`. A pair
    has converged when its residual is below `tolerance` times its eigenvalue; errors
    of `multiply` itself go unnoticed.
    """
    kept = width * (-(-count // width) + 2)
    capacity = kept + max(kept, width * (_RUN_LENGTH // width))
    # A check of convergence takes capacity³ steps, so it is rarer in a large space.
    interval = width * (1 + capacity // (16 * width))
    # A fixed seed fixes the last digits too.
    generator = np.random.default_rng(0)
    basis = np.empty((capacity + width, size))
    basis[:width] = np.linalg.qr(generator.standard_normal((size, width)))[0].T
    # The matrix in the coordinates of `basis`; only the lower triangle is read.
    projected = np.zeros((capacity + width, capacity))
    length = 0
    for _ in range(_PATIENCE):
        while length < capacity:
            last = slice(length, length + width)
            length += width
            following = slice(length, length + width)
            images = multiply(basis[last].T).T
            projected[last, last] = images @ basis[last].T
            # Noise in the last digit gives a new direction if the images have none.
            noise = np.finfo(np.float64).eps * np.abs(projected).max() / np.sqrt(size)
            noisy = images + generator.uniform(-noise, noise, images.shape)
            basis[following] = _orthonormalize(noisy, basis[:length])
            projected[following, last] = basis[following] @ images.T
            if length < kept or (capacity - length) % interval:
                continue
            values, vectors = np.linalg.eigh(projected[:length, :length])
            values, vectors = values[::-1], vectors[:, ::-1]
            residuals = projected[following, :length] @ vectors
            limits = tolerance * np.abs(values) + _ROUNDING * abs(values[0])
            if (np.linalg.norm(residuals, axis=0) <= limits)[:count].all():
                return values[:count], basis[:length].T @ vectors[:, :count]
        basis[:kept] = vectors[:, :kept].T @ basis[:length]
        basis[kept : kept + width], length = basis[following], kept
        projected[:] = 0
        projected[:kept, :kept] = np.diag(values[:kept])
        projected[kept : kept + width, :kept] = residuals[:, :kept]
    raise np.linalg.LinAlgError(
        "The principal components did not converge. Try another n_components."
    )


def _orthonormalize(rows: FloatArray, basis: FloatArray) -> FloatArray:
    """Return orthonormal rows for the part of `rows` outside the rows of `basis`."""
    for _ in range(2):  # The first pass leaves its own rounding error.
        rows = np.linalg.qr((rows - rows @ basis.T @ basis).T)[0].T
    return rows
