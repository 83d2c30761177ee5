"""Leading eigenpairs of a positive semidefinite matrix that is known by its products.

Lanczos's method, here with the thick restarts of Wu and Simon, sees only one direction
in each eigenspace. So its result is checked for eigenvalues that it has missed, and
it is started afresh for as long as there are some.
"""

from collections.abc import Callable

import numpy as np

from .._typing import FloatArray
from .blocks import block_slices

#: A pair has converged when its residual is below the first share of its eigenvalue
#: plus the second share of the largest, which is the rounding error of a product.
_OWN_SHARE, _LARGEST_SHARE = 1e-14, 1e-15
#: Eigenvalues are distinct if they differ by this many times that residual.
_DISTINCT = 10
#: The chance that the check overlooks an eigenvalue that was missed.
_OVERLOOKED = 1e-5
#: The most products in one run, as a multiple of the size of the matrix.
_PATIENCE = 100


def leading_eigenpairs(
    multiply: Callable[[FloatArray], FloatArray], size: int, count: int, noise: float
) -> tuple[FloatArray, FloatArray]:
    """Return the largest eigenvalues with their repeats, and eigenvectors as columns.

    `count` must be a small share of `size`. The matrix is A'A, and `noise` is the
    rounding error of A times a unit vector, beyond that of exact float64 data.
    """
    space = _KrylovSpace(multiply, size, min(max(2 * count + 2, 32), size // 2), noise)
    space.converge(count)
    for _ in range(count):
        values = space.values[:count]
        above = values[values > values[-1] + _DISTINCT * space.tolerances[count - 1]]
        # Further copies of the last eigenvalue would not be returned anyway.
        if not len(above) or not space.hides_eigenvalue((above[-1] + values[-1]) / 2):
            break
        space.start_afresh(count)
        space.converge(count + 1)
    return space.values[:count], space.basis[:count].T


class _KrylovSpace:
    """Orthonormal rows `basis[:length]`, and the direction that leads out of them.

    After `converge` the rows are approximate eigenvectors. The residual of each is its
    element of `residuals` times that direction, ``basis[length]``.
    """

    def __init__(
        self,
        multiply: Callable[[FloatArray], FloatArray],
        size: int,
        capacity: int,
        noise: float,
    ) -> None:
        self.multiply = multiply
        self.size, self.capacity = size, capacity
        self.noise = noise
        self.basis = np.empty((capacity + 1, size))
        self.values = self.residuals = np.empty(0)
        # The solver runs to machine precision; a fixed seed fixes the last digits too.
        self.generator = np.random.default_rng(0)
        self.start_afresh(0)

    @property
    def tolerances(self) -> FloatArray:
        """The residual up to which each pair has converged."""
        largest = abs(self.values[0])
        floor = _LARGEST_SHARE * largest + self.noise * np.sqrt(largest)
        return _OWN_SHARE * np.abs(self.values) + floor

    def start_afresh(self, length: int) -> None:
        """Keep `length` converged rows, and go on in a random direction."""
        self.length = length
        self.basis[length] = self._random_direction()

    def _random_direction(self) -> FloatArray:
        vector = self.generator.standard_normal(self.size)
        self._orthogonalize(vector)
        return vector / np.linalg.norm(vector)

    def _orthogonalize(self, vector: FloatArray) -> FloatArray:
        """Remove the rows from `vector`, in place, and return their coefficients."""
        rows = self.basis[: self.length]
        coefficients = rows @ vector
        vector -= coefficients @ rows
        return coefficients

    def converge(self, count: int) -> None:
        """Extend and restart the space until its first `count` pairs are exact."""
        projected = np.zeros((self.capacity, self.capacity))
        projected[np.diag_indices(self.length)] = self.values[: self.length]
        interval = max(4, self.capacity // 16)
        for _ in range(_PATIENCE * self.size):
            coupling = self._extend(projected)
            if self.length < count or (self.capacity - self.length) % interval:
                continue
            values, vectors = np.linalg.eigh(projected[: self.length, : self.length])
            self.values, vectors = values[::-1], vectors[:, ::-1]
            self.residuals = coupling * vectors[-1]
            if (abs(self.residuals) <= self.tolerances)[:count].all():
                self._rotate(vectors)
                return
            if self.length == self.capacity:
                self._rotate(vectors[:, : count + (self.capacity - count) // 3])
                projected = np.diag(self.values)
        raise np.linalg.LinAlgError(
            "The principal components did not converge. Try another n_components."
        )

    def _extend(self, projected: FloatArray) -> float:
        """Add a row, also to the lower triangle of `projected`; return what is left."""
        vector = self.multiply(self.basis[self.length])
        noise = np.finfo(np.float64).eps * np.linalg.norm(vector)
        self.length += 1
        projected[self.length - 1, : self.length] = self._orthogonalize(vector)
        self._orthogonalize(vector)  # The first pass leaves its own rounding error.
        coupling = float(np.linalg.norm(vector))
        if coupling <= noise:
            self.start_afresh(self.length)
            return 0.0
        self.basis[self.length] = vector / coupling
        return coupling

    def _rotate(self, vectors: FloatArray) -> None:
        """Replace the rows by the combinations in the columns of `vectors`."""
        length = vectors.shape[1]
        for part in block_slices(self.size, self.length):
            self.basis[:length, part] = vectors.T @ self.basis[: self.length, part]
        self.basis[length] = self.basis[self.length]
        self.length = length

    def hides_eigenvalue(self, bar: float) -> bool:
        """Tell whether more eigenvalues exceed `bar` than `values` shows.

        By the inertia of the Schur complement, they do if the matrix outside the
        rows, plus a term of rank one, has an eigenvalue above `bar`. Lanczos's
        polynomials for that matrix change sign at `bar` once such a value shows. Until
        then, their size there bounds the share of the start in its eigenvector.
        """
        outward = self.basis[self.length]
        weight = np.sum(self.residuals**2 / (bar - self.values))
        vector = self._random_direction()
        previous = np.zeros_like(vector)
        height, previous_height, coupling = 1.0, 0.0, 0.0
        for _ in range(_PATIENCE * self.size):
            image = self.multiply(vector) + weight * (outward @ vector) * outward
            diagonal = image @ vector
            image -= diagonal * vector + coupling * previous
            self._orthogonalize(image)
            rise = (bar - diagonal) * height - coupling * previous_height
            coupling = float(np.linalg.norm(image))
            if rise <= 0:
                break
            if rise * _OVERLOOKED > coupling * np.sqrt(self.size):
                return False
            previous, vector = vector, image / coupling
            previous_height, height = height, rise / coupling
        return True
