"""Sign flips of samples that are symmetric about zero."""

import math

import numpy as np

from ..._linalg.tolerances import COLLINEARITY
from ..._typing import FloatArray, IntArray
from .arrangements import LOG_COUNTABLE, Arrangements, Packed


class SignFlips(Arrangements):
    """Changes of the sign of whole samples, or of all the samples of a subject."""

    def _count(self) -> float:
        n_units = self.design.units.count
        return 2**n_units if n_units * math.log(2) < LOG_COUNTABLE else math.inf

    def _count_symmetries(self) -> int:
        # The sign of a unit without a part in the hypothesis changes nothing.
        shares = np.bincount(
            self.design.units.codes, (self.design.hypothesis_basis**2).sum(axis=1)
        )
        return 2 ** (1 + int((shares < COLLINEARITY**2).sum()))

    def _draw(self, numbers: IntArray, generator: np.random.Generator) -> Packed:
        n_units = self.design.units.count
        if self.is_complete:
            bits = (numbers[:, None] >> np.arange(n_units)) & 1
        else:
            bits = generator.integers(2, size=(len(numbers), n_units))
        return (1 - 2 * bits.astype(np.int8)).take(self.design.units.codes, axis=1)

    def unpack(self, packed: Packed) -> FloatArray:
        """Multiply the basis by each draw's signs."""
        return np.multiply(self.basis.T[:, None, :], packed, order="C")
