"""Westfall and Young's (1993) step-down on the largest statistic."""

import numpy as np

from .._null_law import NullLaw
from .._null_law.divisors import SHARED_LEVEL
from .base import Decision, Procedure


class WeightedMaxT(Procedure):
    """The step-down over the scores of all strategies at once.

    Each statistic is divided by its critical value at its weight's level.
    """

    def decide(self, law: NullLaw, sizes: list[int]) -> Decision:
        """Compare each score with the maximum over itself and all weaker ones."""
        weights = self._weights(sizes)
        levels = SHARED_LEVEL * weights / weights.sum() if self._decay else None
        pvalues, adjusted, first_levels = law.step_down(self.alpha, levels)
        thresholds, tested = np.full(len(pvalues), np.nan), np.ones(len(pvalues), bool)
        return Decision(pvalues, adjusted, thresholds, tested, first_levels)


class MaxT(WeightedMaxT):
    """The same with equal weights, whatever the order."""

    is_weighted = False
