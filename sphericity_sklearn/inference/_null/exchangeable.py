"""The law of exchangeable samples: permutations, or sign flips for one group."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ..._typing import BoolArray, FloatArray, IntArray
from .._statistic import Statistic
from .base import NullDistribution, StepDown
from .counting import Request
from .divisors import Divisors, permutation_critical_values
from .permutations import Permutations
from .resamples import MAX_DRAWS, Resamples, SignFlips, rotations
from .resolution import warn_if_stuck, warn_if_too_few_exist

#: A score with fewer hits than this gets more draws. With this many, its P value is
#: known to a third, which is as good as a threshold on it needs.
_ENOUGH_HITS = 10
#: Findings are resolved further, to this share of α, so that their adjusted P values
#: say more than the verdict; but only within this many times `n_permutations`.
_FINE_SHARE, _FINE_DRAWS = 0.1, 16


def permutations_of(statistic: Statistic, n_draws: int, seed: int) -> Resamples:
    """Return the design's permutations, or its sign flips."""
    design = statistic.design
    kind = SignFlips if design.flips_signs else Permutations
    return kind(design, statistic.basis, n_draws, seed)


class PermutationNull(NullDistribution):
    """P values that are exact for any data, if rearranging leaves Q unchanged."""

    _is_open_ended = False
    #: The scores whose P value is as small as the draws allow.
    _at_limit: BoolArray

    @cached_property
    def _arrangements(self) -> Resamples:
        return permutations_of(
            self.statistic, self.resampling.n_permutations, self._seed
        )

    @property
    def testable(self) -> BoolArray:
        """Which scores vary. The size of the family must not depend on the labels."""
        return self.observed.testable

    def pvalues(self, first_levels: FloatArray) -> FloatArray:
        """Return the share of the arrangements that reach each statistic."""
        arrangements = self._arrangements
        hits = self._count(arrangements, Request(single=True)).single
        self._at_limit = (hits == 0) & (not arrangements.is_complete)
        return arrangements.pvalues(hits)

    def pvalues_until(
        self, first_levels: FloatArray, shortfalls: Callable[[FloatArray], FloatArray]
    ) -> FloatArray:
        """Double the draws for scores with few hits, until all of them are findings.

        This is Besag and Clifford's (1991) rule, in stages. Each stage has a floor,
        fixed beforehand. A score whose P value is above it stops there; the others
        are given the floor, and lose it only downwards. So for any x, a P value of at
        most x implies that one fixed stage gave at most x, which has a chance of at
        most x. Stopping early leaves P values too large, never too small.

        Later stages wait for fewer hits, so that a lone finding needs about 1 / P
        draws rather than ten times as many.
        """
        self._is_open_ended = True
        arrangements, enough = self._arrangements, _ENOUGH_HITS
        pvalues = np.ones(len(self.scores))
        hits: IntArray = np.zeros(len(pvalues), dtype=np.intp)
        is_open = self.observed.testable.copy()
        while True:
            new = self._count(arrangements, Request(single=True, among=is_open)).single
            hits = new if arrangements.is_complete else hits + new
            is_last = arrangements.is_complete or arrangements.n_draws >= MAX_DRAWS
            floor = 0 if is_last else enough - 1
            own = arrangements.pvalues(np.maximum(hits, floor))
            pvalues[is_open] = np.minimum(pvalues, own)[is_open]
            is_open &= hits <= floor
            is_cheap = (
                arrangements.n_draws < _FINE_DRAWS * self.resampling.n_permutations
            )
            worst = shortfalls(pvalues)[is_open].max(initial=0)
            if is_last or worst <= (_FINE_SHARE if is_cheap else 1):
                self._at_limit = is_open
                return pvalues
            n_draws = min(2 * arrangements.n_draws + 1, MAX_DRAWS)
            arrangements = arrangements.continued(n_draws)
            enough = round(enough * 2 / 3)

    def step_down(self, alpha: float, levels: FloatArray | None) -> StepDown:
        """Compare each score with the maxima under the arrangements."""
        arrangements = self._arrangements
        critical: FloatArray = np.ones(len(self.scores))
        if levels is not None:
            critical = permutation_critical_values(self.scores, arrangements, levels)
        divisors = Divisors.fixed(critical)
        request = Request(step_down=True, divisors=divisors)
        counts = self._count(arrangements, request._replace(single=True))
        self._at_limit = np.zeros(len(critical), dtype=bool)
        raw = arrangements.pvalues(counts.single)
        maxima = [self._maxima(arrangements, counts, divisors)]
        if self.statistic.variance_groups:
            # Permutations mix the groups' variances, and so miss the long tail of
            # Welch's statistic in a small group. A finding must pass rotations too.
            draws = rotations(
                self.statistic, self.resampling.n_permutations, self._seed + 1
            )
            maxima.append(self._maxima(draws, self._count(draws, request), divisors))
        return StepDown.of(raw, maxima, alpha)

    def warn_if_out_of_reach(
        self, first_levels: FloatArray, thresholds: FloatArray, rejected: BoolArray
    ) -> None:
        """Warn if too few arrangements exist, or too few were drawn."""
        if not rejected.any() and warn_if_too_few_exist(
            self.statistic,
            self._arrangements,
            first_levels.max(),
            is_open_ended=self._is_open_ended,
        ):
            return
        n_draws = MAX_DRAWS if self._is_open_ended else self._arrangements.n_draws
        warn_if_stuck(thresholds[self._at_limit & ~rejected], n_draws)
