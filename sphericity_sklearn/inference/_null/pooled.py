"""One permutation law for all scores, which their divisors have made comparable."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ..._typing import BoolArray, FloatArray, IntArray
from .base import StepDown
from .counting import Request
from .divisors import Divisors, limit_divisors
from .exchangeable import PermutationNull, permutations_of
from .resamples import Resamples, rotations
from .step_down import Maxima

#: This many random arrangements give the P values above `_TAIL`. Fewer would not do,
#: since correlated scores rise and fall together.
_FEW_DRAWS = 300
#: They are applied to at most this many scores. At `_TAIL` that still gives
#: 750 hits, and so a standard error of about 4%.
_FEW_SCORES = 2500
#: The tail of the pool is counted in all arrangements, which is cheap if it is small.
#: It holds at least this many statistics of each arrangement, for a small family.
_TAIL, _SMALLEST_TAIL = 1e-3, 5


class PooledNull(PermutationNull):
    """P values from the arrangements of all scores together.

    A score's P value is the share of all pairs of a score and an arrangement that
    reach its statistic. These are compound P values (Barber and Samworth): of m scores
    without an effect, at most m × x are expected below x, though a single one may
    fall there more often. That is what Benjamini and Hochberg's step-up needs. A
    sequence and Holm's step-down need more, and get each score's own P value.
    """

    is_pooled = True
    _serves_step_up = False

    @property
    def _size(self) -> int:
        """The number of scores in the pool."""
        return int(self.testable.sum()) or len(self.scores)

    def pvalues_until(
        self, first_levels: FloatArray, shortfalls: Callable[[FloatArray], FloatArray]
    ) -> FloatArray:
        """Return the pooled P values."""
        self._serves_step_up = True
        return self._combine(step_down=False)[0]

    def step_down(self, alpha: float, levels: FloatArray | None) -> StepDown:
        """Compare each divided statistic with the maxima under the arrangements."""
        return StepDown.of(*self._combine(step_down=True), alpha)

    def warn_if_out_of_reach(
        self, first_levels: FloatArray, thresholds: FloatArray, rejected: BoolArray
    ) -> None:
        """Warn if too few arrangements exist."""
        if self._serves_step_up:
            first_levels = first_levels * self._size
        super().warn_if_out_of_reach(first_levels, thresholds, rejected)

    @cached_property
    def _divisors(self) -> Divisors:
        return limit_divisors(
            self.statistic, self.scores, self.observed, self._arrangements
        )

    @cached_property
    def _deviates(self) -> FloatArray:
        return self._divisors.divide(self.observed.deviates)

    def _combine(self, *, step_down: bool) -> tuple[FloatArray, list[Maxima]]:
        """Return the pooled P values and, if it is wanted, the step-down."""
        self._at_limit = np.zeros(len(self.scores), dtype=bool)
        # As in the parent class, Welch's statistic must pass rotations too.
        kinds = [permutations_of, rotations][: 1 + bool(self.statistic.variance_groups)]
        pvalues, maxima = [], []
        for offset, kind in enumerate(kinds):
            draws = kind(
                self.statistic, self.resampling.n_permutations, self._seed + offset
            )
            few = kind(self.statistic, _FEW_DRAWS, self._seed + offset + len(kinds))
            pooled, in_tail = self._bulk(draws, few)
            if step_down or in_tail.any():
                request = Request(
                    step_down=step_down, pooled=in_tail, divisors=self._divisors
                )
                counts = self._count(draws, request)
                pooled[in_tail] = self._shares(counts.pooled, draws)[in_tail]
            if step_down:
                maxima.append(self._maxima(draws, counts, self._divisors))
            pvalues.append(pooled)
        # Where the two counts meet, a weaker score must not get the smaller P value.
        largest, order = (
            np.max(pvalues, axis=0),
            np.argsort(-self._deviates, kind="stable"),
        )
        largest[order] = np.maximum.accumulate(largest[order])
        return largest, maxima

    def _bulk(self, draws: Resamples, few: Resamples) -> tuple[FloatArray, BoolArray]:
        """Return P values from `few` draws, and the scores that need all `draws`."""
        testable = self.observed.testable
        if draws.is_complete or draws.n_draws <= few.n_draws:
            return np.ones(len(self.scores)), testable
        some = testable
        if self._size > _FEW_SCORES:
            order = self.scores.arbitrary_order()
            some = np.zeros_like(testable)
            some[order[testable[order]][:_FEW_SCORES]] = True
        request = Request(pooled=testable, among=some, divisors=self._divisors)
        hits = self._count(few, request).pooled * max(self._size / _FEW_SCORES, 1)
        tail = few.n_draws * max(_TAIL * self._size, _SMALLEST_TAIL)
        return self._shares(hits, few), testable & (hits <= tail)

    def _shares(self, hits: FloatArray | IntArray, draws: Resamples) -> FloatArray:
        """Turn hits into P values. Random draws lack the observed arrangement."""
        observed = self.observed
        bars = self._divisors.divide(observed.deviates - observed.tolerances)
        n_draws = draws.n_draws
        if not draws.is_complete:
            hits = hits + len(bars) - np.sort(self._deviates).searchsorted(bars)
            n_draws += 1
        return np.where(bars > 0, hits / (n_draws * self._size), 1.0)
