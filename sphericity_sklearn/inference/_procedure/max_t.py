"""Westfall and Young's (1993) step-down on the largest statistic."""

import numpy as np

from .._null.base import NullDistribution, RawPValues
from .._null.divisors import SHARED_LEVEL
from .._null.step_down import join
from .base import Decision, Procedure, capped


class WeightedMaxT(Procedure):
    """The step-down over the scores of all strategies at once.

    Each statistic is divided by its critical value at its weight's level.
    """

    needs_maxima = True

    def resample(self, null: NullDistribution) -> RawPValues:
        """Compare each score with the maximum over itself and all weaker ones."""
        weights = self._weights(null.scores.sizes)
        levels = SHARED_LEVEL * weights / weights.sum() if self.decay else None
        return null.step_down(self.share, levels)

    def adjust(
        self, nulls: list[NullDistribution], raws: list[RawPValues]
    ) -> list[Decision]:
        """Take the maximum over all contrasts, or give each an equal share of α.

        The counting has already adjusted the P values within each contrast. An
        adjusted P value is raised to the raw one where chance has put it lower.
        """
        if self.joins_contrasts:
            stepped, factor = join([raw.maxima for raw in raws]), 1
        else:
            stepped = [np.max([m.adjusted for m in raw.maxima], axis=0) for raw in raws]
            factor = self.n_contrasts
        decisions = []
        for null, raw, step in zip(nulls, raws, stepped, strict=True):
            adjusted = capped(factor * np.maximum(step, raw.values), self.alpha)
            first_levels = raw.first_levels
            if first_levels is None:
                first_levels = np.full(len(step), self.alpha / factor)
            thresholds, tested = np.full(len(step), np.nan), self._members(null)
            keys = -raw.maxima[0].observed if self.decay else np.zeros(len(step))
            decisions.append(
                Decision(raw.values, adjusted, thresholds, tested, first_levels, keys)
            )
        return decisions


class MaxT(WeightedMaxT):
    """The max-T step-down with equal weights, whatever the order."""

    is_weighted = False
