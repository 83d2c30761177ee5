"""Rotations of spherical samples."""

import math

import numpy as np

from ..._typing import FloatArray, IntArray
from .._statistic import Statistic
from .arrangements import Arrangements, Packed


class Rotations(Arrangements):
    """Uniformly random rotations within the range of Q."""

    def _count(self) -> float:
        return math.inf

    def unpack(self, packed: Packed) -> FloatArray:
        """Return the bases, which have no smaller form."""
        return np.ascontiguousarray(packed)

    def _draw(self, numbers: IntArray, generator: np.random.Generator) -> Packed:
        n_samples, width = self.basis.shape
        normal = generator.standard_normal((n_samples, len(numbers) * width))
        spans = self.design.projection.apply(normal).T.reshape(-1, width, n_samples)
        return np.linalg.qr(spans.transpose(0, 2, 1))[0].transpose(2, 0, 1)


class GroupRotations(Rotations):
    """Rotations of Qz within each group, which leave every group its own spread.

    They would be exact for normal data if the groups' common mean were known.
    """

    def __init__(self, statistic: Statistic, n_draws: int, seed: int) -> None:
        super().__init__(statistic.design, statistic.basis, n_draws, seed)
        self._groups = statistic.variance_groups

    def _draw(self, numbers: IntArray, generator: np.random.Generator) -> Packed:
        bases = np.repeat(self.basis.T[:, None, :], len(numbers), axis=1)
        for inside, columns, errors in self._groups:
            shape = (len(numbers), int(inside.sum()), columns.stop - columns.start)
            normal = generator.standard_normal(shape)
            if errors is not None:
                own = self.basis[inside, columns]
                free = errors.apply(normal.swapaxes(0, 1).reshape(len(own), -1))
                free = free.reshape(len(own), len(numbers), -1).swapaxes(0, 1)
                normal = free + own @ (own.T @ normal)
            frames, triangles = np.linalg.qr(normal)
            # QR fixes the sign of each column, and here the signs matter.
            frames *= np.sign(np.diagonal(triangles, axis1=1, axis2=2))[:, None, :]
            bases[columns, :, inside] = frames.transpose(2, 0, 1)
        return bases


def rotations(statistic: Statistic, n_draws: int, seed: int) -> Arrangements:
    """Return the rotations that leave normal null data as likely as it is."""
    if statistic.variance_groups:
        return GroupRotations(statistic, n_draws, seed)
    return Rotations(statistic.design, statistic.design.hypothesis_basis, n_draws, seed)
