"""Sign flips of samples that are symmetric about zero."""

import math

import numpy as np

from ..._typing import FloatArray, IntArray
from .arrangements import LOG_COUNTABLE, Arrangements


class SignFlips(Arrangements):
    """Changes of the sign of whole samples, for designs that test the constant."""

    def _count(self) -> float:
        n_samples = self.design.n_samples
        return 2**n_samples if n_samples * math.log(2) < LOG_COUNTABLE else math.inf

    def _draw(self, numbers: IntArray, generator: np.random.Generator) -> FloatArray:
        n_samples = self.design.n_samples
        if self.is_complete:
            bits = (numbers[:, None] >> np.arange(n_samples)) & 1
        else:
            bits = generator.integers(2, size=(len(numbers), n_samples))
        return self.basis.T[:, None, :] * (1 - 2 * bits)
