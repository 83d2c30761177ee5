"""The projection Q, held as a thin basis of what it removes."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from .._typing import FloatArray, IntArray, Matrix

#: Rows of a basis that agree to these decimals differ only by rounding.
_CELL_DECIMALS = 14


@dataclass(frozen=True, eq=False)
class Projection:
    """An orthogonal projection of the sample space.

    Attributes
    ----------
    center : bool
        Whether the constant is removed.
    basis : ndarray of shape (n_samples, n_directions)
        Orthonormal directions to remove, orthogonal to all else that is removed.
    levels : sparse array of shape (n_samples, n_levels) or None
        The unit-length indicators of one factor. They are kept apart because a
        paired design has n / 2 of them, which as dense columns would fill n × n.
    """

    center: bool
    basis: FloatArray
    levels: Matrix = None

    @classmethod
    def of_means(
        cls, n_samples: int, codes: IntArray | None = None, *, center: bool = True
    ) -> "Projection":
        """Return the Q that removes the mean, a factor's level means, or nothing."""
        levels = None
        if codes is not None:
            heights = 1 / np.sqrt(np.bincount(codes))
            levels = sparse.csr_array((heights[codes], (np.arange(n_samples), codes)))
        return cls(center, np.empty((n_samples, 0)), levels)

    @property
    def n_samples(self) -> int:
        """The dimension of the sample space."""
        return int(self.basis.shape[0])

    @property
    def rank(self) -> int:
        """The rank f of Q."""
        n_means = self.center if self.levels is None else self.levels.shape[1]
        return int(self.n_samples - n_means - self.basis.shape[1])

    @property
    def covariate_bases(self) -> list[Matrix]:
        """The orthonormal bases that Q removes after centring."""
        levels = [] if self.levels is None else [self.levels]
        return [*levels, self.basis] if self.basis.size else levels

    def cells(self) -> Matrix:
        """Return the CSC indicators of the sets of samples that Q treats alike."""
        levels = (
            np.zeros(self.n_samples) if self.levels is None else self.levels.indices
        )
        rows = np.column_stack([levels, self.basis.round(_CELL_DECIMALS) + 0.0])
        codes = np.unique(rows, axis=0, return_inverse=True)[1].ravel()
        return sparse.csc_array((np.ones(len(codes)), codes, np.arange(len(codes) + 1)))

    def permuted(self, strata: IntArray) -> "Projection":
        """Return an equal Q, whose `basis` has every covariate that permuting changes.

        Permutations stay within `strata`, and so leave the levels of the factor as they
        are. If there is only one stratum, the basis must include those levels too.
        """
        if self.levels is None or strata.any() or self.levels.shape[1] == 1:
            return self
        levels = self.levels.toarray()
        if self.center:
            levels = np.linalg.qr((levels - levels.mean(axis=0))[:, 1:])[0]
        return Projection(self.center, np.hstack([levels, self.basis]))

    def remove_covariates(self, block: FloatArray) -> FloatArray:
        """Finish applying Q, in place, to columns that are already centred."""
        for basis in self.covariate_bases:
            block -= basis @ (basis.T @ block)
        return block

    def apply(self, block: FloatArray) -> FloatArray:
        """Return ``Q @ block``."""
        mean = block.mean(axis=0) if self.center else 0.0
        return self.remove_covariates(block - mean)
