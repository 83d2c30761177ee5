"""Rotations of spherical samples."""

import math

import numpy as np

from ..._typing import FloatArray, IntArray
from .._design import Design
from .arrangements import Arrangements


class Rotations(Arrangements):
    """Uniformly random rotations within the range of Q."""

    def __init__(self, design: Design, n_draws: int, seed: int) -> None:
        super().__init__(design, design.hypothesis_basis, n_draws, seed)

    def _count(self) -> float:
        return math.inf

    def _draw(self, numbers: IntArray, generator: np.random.Generator) -> FloatArray:
        n_samples, width = self.basis.shape
        normal = generator.standard_normal((n_samples, len(numbers) * width))
        spans = self.design.projection.apply(normal).T.reshape(-1, width, n_samples)
        return np.linalg.qr(spans.transpose(0, 2, 1))[0].transpose(2, 0, 1)
