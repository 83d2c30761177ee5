"""The null distribution of exchangeable samples, by permutations or sign flips."""

from collections.abc import Iterator

import numpy as np

from ..._typing import BoolArray, FloatArray, IntArray
from .base import NullDistribution, RawPValues
from .counting import count_hits
from .divisors import Divisors, limit_divisors, permutation_critical_values
from .resamples import MAX_DRAWS, Resamples, required_resamples
from .step_down import Maxima

#: A score with fewer hits than this gets more draws. With this many, the standard error
#: of its P value is a third of that value, which is enough to decide on it.
_ENOUGH_HITS = 10
#: Large pooled P values come from a rough count with this many draws. Fewer would not
#: do, since correlated scores rise and fall together.
_ROUGH_DRAWS = 300
#: The rough count uses at most this many scores. A P value of `_TAIL` then has 750
#: hits, and so a standard error of about 4%.
_ROUGH_SCORES = 2500
#: Pooled P values below this are counted again in all draws. That is cheap, since few
#: resampled statistics are so large.
_TAIL = 1e-3
#: With under 5,000 scores, a P value is also counted again if at most this many
#: statistics of an average draw reach the score's statistic.
_SMALLEST_TAIL = 5


class PermutationNull(NullDistribution):
    """P values that are exact for any data, if permuting leaves Q unchanged.

    A score's P value is the share of the permutations that reach its statistic.
    """

    def pvalues(self) -> RawPValues:
        """Return each score's own P value."""
        draws = self.resamples()[0]
        hits = count_hits(self, draws, single=True).single
        at_limit = (hits == 0) & (not draws.is_complete)
        return RawPValues(draws.pvalues(hits), resamples=draws, at_limit=at_limit)

    def step_up_stages(self) -> Iterator[RawPValues]:
        """Yield P values, doubling the draws each time for the scores with few hits.

        This is Besag and Clifford's (1991) rule, in stages. Each stage has a floor,
        fixed beforehand. A score whose P value is above the floor stops there. The
        others get the floor as their P value, which later stages can only lower. So a P
        value of at most x implies that one fixed stage gave at most x, which has a
        chance of at most x. Stopping early leaves P values too large, never too small.

        Later stages wait for fewer hits, so that a lone finding needs about 1 / P
        draws rather than ten times as many.
        """
        draws, enough = self.resamples()[0], _ENOUGH_HITS
        pvalues, is_open = np.ones(len(self.scores)), self.testable
        hits: IntArray = np.zeros(len(pvalues), dtype=np.intp)
        while True:
            new = count_hits(self, draws, single=True, among=is_open).single
            hits = new if draws.is_complete else hits + new
            is_last = draws.is_complete or draws.n_draws >= MAX_DRAWS
            floor = 0 if is_last else enough - 1
            own = draws.pvalues(np.maximum(hits, floor))
            pvalues = np.where(is_open, np.minimum(pvalues, own), pvalues)
            is_open = is_open & (hits <= floor)
            yield RawPValues(
                pvalues, resamples=draws, at_limit=is_open, is_open_ended=True
            )
            if is_last:
                return
            draws = draws.continued(min(2 * draws.n_draws + 1, MAX_DRAWS))
            enough = round(enough * 2 / 3)

    def step_down(self, alpha: float, levels: FloatArray | None) -> RawPValues:
        """Compare each score with the maxima under the permutations."""
        draws, *others = self.resamples()
        divisors = None
        if levels is not None:
            critical = permutation_critical_values(self.scores, draws, levels)
            divisors = Divisors.fixed(critical)
        hits, _, maxima = count_hits(self, draws, divisors, single=True, step_down=True)
        for rotations in others:
            maxima += count_hits(self, rotations, divisors, step_down=True).maxima
        return RawPValues(draws.pvalues(hits), maxima, resamples=draws)

    def resamples(self) -> list[Resamples]:
        """Return each kind of resample that a finding must pass."""
        n_draws = self.resampling.n_permutations
        return required_resamples(self.statistic, n_draws, self._seed)


class PooledNull(PermutationNull):
    """P values from the permutations of all scores together.

    The divisors of a prior make the scores' statistics comparable. A score's P value is
    the share of all pairs of a score and a permutation that reach its statistic. These
    are compound P values (Barber and Samworth): of m scores without an effect, at most
    m × x are expected below x, though a single one may fall there more often. That is
    what Benjamini and Hochberg's step-up needs. A sequence and Holm's step-down need
    more, and get each score's own P value.
    """

    is_pooled = True

    def step_up_stages(self) -> Iterator[RawPValues]:
        """Yield the pooled P values, which need no second stage."""
        yield self._pool(step_down=False)._replace(pool_size=self._size)

    def step_down(self, alpha: float, levels: FloatArray | None) -> RawPValues:
        """Return the pooled P values, and the maxima of the divided statistics."""
        return self._pool(step_down=True)

    @property
    def _size(self) -> int:
        """The number of scores in the pool."""
        return int(self.testable.sum()) or len(self.scores)

    def _pool(self, *, step_down: bool) -> RawPValues:
        """Count all P values roughly, and then the small ones in all draws."""
        kinds = self.resamples()
        rough = required_resamples(
            self.statistic, _ROUGH_DRAWS, self._seed + len(kinds)
        )
        divisors = limit_divisors(self, kinds[0])
        pvalues: FloatArray = np.zeros(len(self.scores))
        maxima: tuple[Maxima, ...] = ()
        for draws, few in zip(kinds, rough, strict=True):
            own, in_tail = self._rough_pvalues(draws, few, divisors)
            if step_down or in_tail.any():
                counts = count_hits(
                    self, draws, divisors, step_down=step_down, pooled=in_tail
                )
                own[in_tail] = self._to_pvalues(counts.pooled, draws, divisors)[in_tail]
                maxima += counts.maxima
            pvalues = np.maximum(pvalues, own)
        # Where the two counts meet, a weaker score must not get the smaller P value.
        order = np.argsort(-divisors.divide(self.observed.statistics), kind="stable")
        pvalues[order] = np.maximum.accumulate(pvalues[order])
        return RawPValues(pvalues, maxima, resamples=kinds[0])

    def _rough_pvalues(
        self, draws: Resamples, few: Resamples, divisors: Divisors
    ) -> tuple[FloatArray, BoolArray]:
        """Return P values from `few` draws, and the scores that need all `draws`."""
        some = testable = self.testable
        if draws.is_complete or draws.n_draws <= few.n_draws:
            return np.ones(len(testable)), testable
        if self._size > _ROUGH_SCORES:
            order = self.scores.arbitrary_order()
            some = np.zeros_like(testable)
            some[order[testable[order]][:_ROUGH_SCORES]] = True
        counts = count_hits(self, few, divisors, pooled=testable, among=some)
        hits = counts.pooled * max(self._size / _ROUGH_SCORES, 1)
        tail = few.n_draws * max(_TAIL * self._size, _SMALLEST_TAIL)
        return self._to_pvalues(hits, few, divisors), testable & (hits <= tail)

    def _to_pvalues(
        self, hits: FloatArray | IntArray, draws: Resamples, divisors: Divisors
    ) -> FloatArray:
        """Turn pooled hits into P values. The true labels are added to random draws."""
        observed, n_draws = self.observed, draws.n_draws
        thresholds = divisors.divide(observed.statistics - observed.tolerances)
        if not draws.is_complete:
            true = np.sort(divisors.divide(observed.statistics))
            hits = hits + len(true) - true.searchsorted(thresholds)
            n_draws += 1
        return np.where(thresholds > 0, hits / (n_draws * self._size), 1.0)
