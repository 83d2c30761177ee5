"""One permutation law for all scores, which their divisors have made comparable."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ..._typing import BoolArray, FloatArray
from .arrangements import Arrangements
from .base import StepDown
from .counting import Counts, Request
from .divisors import Divisors, limit_divisors
from .exchangeable import ExchangeableLaw, rearrangements
from .rotations import rotations

#: This many random arrangements give the P values above `_TAIL`. Each contributes
#: as many statistics as there are scores.
_FEW_DRAWS = 300
#: The tail of the pool is counted in all arrangements, which is cheap if it is small.
#: It holds at least this many statistics of each arrangement, for a small family.
_TAIL, _SMALLEST_TAIL = 1e-3, 5


class PooledLaw(ExchangeableLaw):
    """P values from the arrangements of all scores together.

    A score's P value is the share of all pairs of a score and an arrangement that
    reach its statistic. These are compound P values (Barber and Samworth): of m scores
    without an effect, at most m × x are expected below x, though a single one may
    fall there more often. That is what Benjamini and Hochberg's step-up needs. A
    sequence and Holm's step-down need more, and get each score's own P value.
    """

    _is_pooled = False

    @property
    def members(self) -> BoolArray:
        """The scores in the pool. Constant ones would only dilute it."""
        testable = self.observed.testable
        return testable if testable.any() else ~testable

    def pvalues_until(
        self, first_levels: FloatArray, shortfalls: Callable[[FloatArray], FloatArray]
    ) -> FloatArray:
        """Return the pooled P values."""
        self._is_pooled = True
        return self._combine(Request(divisors=self._divisors))[0]

    def step_down(self, alpha: float, levels: FloatArray | None) -> StepDown:
        """Compare each divided statistic with the maxima under the arrangements."""
        raw, adjusted = self._combine(Request(step_down=True, divisors=self._divisors))
        return StepDown(raw, np.maximum(adjusted, raw), np.full(len(raw), alpha))

    def warn_if_out_of_reach(
        self, first_levels: FloatArray, thresholds: FloatArray, rejected: BoolArray
    ) -> None:
        """Warn if too few arrangements exist."""
        if self._is_pooled:
            first_levels = first_levels * self.members.sum()
        super().warn_if_out_of_reach(first_levels, thresholds, rejected)

    @cached_property
    def _divisors(self) -> Divisors:
        return limit_divisors(
            self.statistic, self.scores, self.observed, self._arrangements
        )

    @cached_property
    def _deviates(self) -> FloatArray:
        return self._divisors.divide(self.observed.deviates)

    def _combine(self, request: Request) -> FloatArray:
        """Return the pooled P values and those of the step-down, in two rows."""
        self._at_limit = np.zeros(len(self.scores), dtype=bool)
        # As in the parent class, Welch's statistic must pass rotations too.
        kinds = [rearrangements, rotations][: 1 + bool(self.statistic.variance_groups)]
        results = []
        for offset, kind in enumerate(kinds):
            draws = kind(
                self.statistic, self.resampling.n_permutations, self._seed + offset
            )
            few = kind(self.statistic, _FEW_DRAWS, self._seed + offset + len(kinds))
            results.append(self._pool(draws, few, request))
        return np.max(results, axis=0)

    def _pool(
        self, draws: Arrangements, few: Arrangements, request: Request
    ) -> FloatArray:
        n_scores, in_tail = self.members.sum(), self.observed.testable
        pvalues, adjusted = np.ones((2, len(self.scores)))
        if not draws.is_complete and draws.n_draws > few.n_draws:
            counts = self._count(few, request._replace(step_down=False, pooled=in_tail))
            pvalues[:] = self._shares(counts, few)
            tail = few.n_draws * max(_TAIL * n_scores, _SMALLEST_TAIL)
            in_tail = in_tail & (counts.pooled <= tail)
        if request.step_down or in_tail.any():
            counts = self._count(draws, request._replace(pooled=in_tail))
            pvalues[in_tail] = self._shares(counts, draws)[in_tail]
            adjusted[:] = draws.pvalues(counts.step_down)
        # Where the two counts meet, a weaker score must not get the smaller P value.
        order = np.argsort(-self._deviates, kind="stable")
        pvalues[order] = np.maximum.accumulate(pvalues[order])
        return np.array([pvalues, adjusted])

    def _shares(self, counts: Counts, draws: Arrangements) -> FloatArray:
        """Turn hits into P values. Random draws lack the observed arrangement."""
        observed = self.observed
        bars = self._divisors.divide(observed.deviates - observed.tolerances)
        hits, n_draws = counts.pooled, draws.n_draws
        if not draws.is_complete:
            hits = hits + len(bars) - np.sort(self._deviates).searchsorted(bars)
            n_draws += 1
        return np.where(bars > 0, hits / (n_draws * self.members.sum()), 1.0)
