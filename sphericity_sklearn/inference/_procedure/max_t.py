"""Westfall and Young's (1993) step-down on the largest statistic."""

import numpy as np

from ..._typing import FloatArray
from .._null import NullDistribution
from .._null.base import StepDown
from .._null.divisors import SHARED_LEVEL
from .._null.step_down import join
from .base import Decision, Procedure


class WeightedMaxT(Procedure):
    """The step-down over the scores of all strategies at once.

    Each statistic is divided by its critical value at its weight's level.
    """

    @property
    def joins_contrasts(self) -> bool:
        """Whether one max-T is taken over several contrasts."""
        return self.shares_by_need

    def decide(self, law: NullDistribution, sizes: list[int]) -> Decision:
        """Compare each score with the maximum over itself and all weaker ones."""
        step = self._step_down(law, sizes)
        return self._decision(law, step, step.adjusted_pvalues)

    def decide_all(
        self, laws: list[NullDistribution], sizes: list[list[int]]
    ) -> list[Decision]:
        """Take the maximum over all contrasts, or give each an equal share of α."""
        if not self.joins_contrasts or len(laws) == 1:
            return super().decide_all(laws, sizes)
        steps = list(map(self._step_down, laws, sizes))
        joined = join([step.maxima for step in steps])
        return [
            self._decision(law, step, self._rounded(np.maximum(joint, step.pvalues)))
            for law, step, joint in zip(laws, steps, joined, strict=True)
        ]

    def _step_down(self, law: NullDistribution, sizes: list[int]) -> StepDown:
        weights = self._weights(sizes)
        levels = SHARED_LEVEL * weights / weights.sum() if self.decay else None
        return law.step_down(self.alpha, levels)

    def _decision(
        self, law: NullDistribution, step: StepDown, adjusted: FloatArray
    ) -> Decision:
        thresholds, tested = np.full(len(adjusted), np.nan), self._members(law)
        keys = -step.maxima[0].observed if self.decay else np.zeros(len(adjusted))
        return Decision(
            step.pvalues, adjusted, thresholds, tested, step.first_levels, keys
        )


class MaxT(WeightedMaxT):
    """The same with equal weights, whatever the order."""

    is_weighted = False
