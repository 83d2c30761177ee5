"""Westfall and Young's (1993) step-down on the largest statistic."""

import numpy as np

from ..._typing import FloatArray
from .._null_law import NullLaw
from .base import Decision, Procedure

#: The error rate that the weights share out. It does not follow `alpha`, so that an
#: adjusted P value is the smallest `alpha` at which its score is significant.
_SHARED_LEVEL = 0.05


class MaxT(Procedure):
    """The step-down over the scores of all strategies at once, in no order."""

    def decide(self, law: NullLaw, sizes: list[int]) -> Decision:
        """Compare each score with the maximum over itself and all weaker ones."""
        pvalues, adjusted, first_levels = law.step_down(self.alpha, self._levels(sizes))
        thresholds, tested = np.full(len(pvalues), np.nan), np.ones(len(pvalues), bool)
        return Decision(pvalues, adjusted, thresholds, tested, first_levels)

    def _levels(self, sizes: list[int]) -> FloatArray | None:
        return None


class WeightedMaxT(MaxT):
    """The same, with each statistic divided by its critical value at its own level."""

    def _levels(self, sizes: list[int]) -> FloatArray | None:
        if not self.weight_decay:
            return None
        weights = self._weights(sizes)
        return _SHARED_LEVEL * weights / weights.sum()
