"""What deviates are divided by, before those of different scores are compared.

All divided deviates are held to one threshold, so the divisors share out the error
rate. Nothing here depends on the labels: the divisors decide the power of a test, and
leave it as exact as it was.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from ..._linalg.blocks import ALL
from ..._linalg.rows import DenseRows, Rows
from ..._linalg.scores import Scores
from ..._typing import FloatArray, Index, IntArray
from .._design import Design
from .._statistic import Observed, Statistic
from .resamples import Resamples

#: The error rate that is shared out. It does not follow `alpha`, so that an adjusted P
#: value is the smallest `alpha` at which its score is significant.
SHARED_LEVEL = 0.05
#: Under a prior, no score gets more than this multiple of an equal share.
_MOST_SHARE = 300
#: Each keeps at least these multiples, at these error degrees of freedom. In few
#: samples, real data passes the normal law's far tail too often to be granted more.
_DF, _LEAST_SHARES = (10, 30), (0.003, 0.03)
#: The least share is kept at the thresholds that so many null scores should exceed.
_EXPECTED_COUNTS = np.geomspace(1, 1e-6, 7)
#: No bar is widened beyond this √B.
_CLEAR_DEVIATE = 0.9
#: The tail of a deviate is interpolated between these levels.
_LEVELS = np.geomspace(1, 1e-18, 200)
#: Quantiles are smooth in the logarithm of the level, so this many points serve all.
_GRID_POINTS = 64


class Divisors(NamedTuple):
    """A divisor for each score, and a floor under the quotient of a large deviate."""

    values: FloatArray
    #: A deviate is first divided by its score's width, to find its floor.
    widths: FloatArray
    #: The floor is that deviate over a limit, which is given at some rising deviates.
    #: Below the first there is none.
    deviates: FloatArray
    limits: FloatArray

    @classmethod
    def fixed(cls, values: FloatArray) -> "Divisors":
        """Return divisors without a floor."""
        return cls(values, np.ones(len(values)), np.array([np.inf]), np.array([np.inf]))

    @property
    def starts(self) -> FloatArray:
        """The deviate of each score from which on it has a floor."""
        return self.deviates[0] * self.widths

    @property
    def smallest(self) -> float:
        """The least that any deviate is divided by."""
        return float(min(self.values.min(), self.limits.min()))

    def divide(self, deviates: FloatArray, index: Index = ALL) -> FloatArray:
        """Divide deviates of the scores at `index`, with a row or a value for each."""
        widths = self.widths[index]
        divided = (deviates.T / self.values[index]).T
        places = np.flatnonzero((self.deviates[0] * widths <= deviates.T).T)
        if len(places):
            large = deviates.take(places) / widths[places // deviates[0].size]
            floors = large / np.interp(large, self.deviates, self.limits)
            divided.put(places, np.maximum(divided.take(places), floors))
        return divided

    def take(self, index: Index) -> "Divisors":
        """Return those of some scores."""
        return self._replace(values=self.values[index], widths=self.widths[index])


def limit_divisors(
    statistic: Statistic, scores: Scores, observed: Observed, draws: Resamples
) -> Divisors:
    """Return the divisors of a prior, which may favour a score but cannot hide one.

    A score in large units would take all of the error rate, so there is a smallest
    divisor. A score in small units would get none of it, so a deviate that passes at
    the least share is lifted to the threshold. A fixed largest divisor would be
    simpler, but in a dozen samples it undoes the prior.

    Both are worked out for normal data, whose tails clipping gives to most scores.
    """
    own = np.sort(observed.divisors[observed.testable])
    if not len(own):
        return Divisors.fixed(observed.divisors)
    critical, n_scores = statistic.expected_deviates(_LEVELS), len(own)
    most = min(_MOST_SHARE * SHARED_LEVEL / n_scores, 1)
    threshold = _threshold(own, critical, SHARED_LEVEL, most)
    smallest = statistic.expected_deviates(np.array(most)) / threshold
    own = np.maximum(own, smallest)

    counts = _EXPECTED_COUNTS[n_scores > _EXPECTED_COUNTS]
    thresholds = np.array([_threshold(own, critical, count) for count in counts])
    least = np.interp(statistic.design.df_error, _DF, _LEAST_SHARES) / n_scores
    deviates = statistic.expected_deviates(least * counts)
    levels = SHARED_LEVEL * np.array([least, 1 / n_scores])
    widths, usual = _widths_of_tied_scores(scores, draws, levels)
    # The series overshoots for a perfect marker, which must still pass the last bar.
    widths = np.minimum(widths, max(_CLEAR_DEVIATE / deviates[-1], 1))
    values = np.maximum(observed.divisors, smallest) * usual
    return Divisors(values, widths, deviates, deviates / thresholds)


def _widths_of_tied_scores(
    scores: Scores, draws: Resamples, levels: FloatArray
) -> FloatArray:
    """Return the factors by which the bars of rare words, genes and flags are higher.

    Clipping does nothing to a score whose values are nearly all the same. By chance it
    passes the normal law's far tail so often that it would crowd out the rest.
    """
    widths = np.ones((len(levels), len(scores)))
    # Under sign flips, no score has a longer tail than the normal one.
    if not draws.design.flips_signs:
        tied = np.flatnonzero(scores.mostly_tied())
        widths[:, tied] = tail_widths(scores, tied, draws, levels[:, None])
    return widths


def _threshold(
    divisors: FloatArray, critical: FloatArray, count: float, most: float = 1
) -> float:
    """Return what `count` divided deviates exceed, if none counts more than `most`."""

    def excess(threshold: float) -> float:
        levels = np.exp(np.interp(threshold * divisors, critical, np.log(_LEVELS)))
        return float(np.log(np.minimum(levels, most).sum() / count))

    return float(optimize.brentq(excess, 0, 2 * critical[-1] / divisors[0]))


def interpolated(
    quantile: Callable[[FloatArray], FloatArray], levels: FloatArray
) -> FloatArray:
    """Return ``quantile(levels)`` to about four digits, with few evaluations."""
    logs = np.log(levels)
    grid = np.linspace(logs.min(), logs.max(), _GRID_POINTS)
    return np.interp(logs, grid, quantile(np.exp(grid)))


def permutation_critical_values(
    scores: Scores, arrangements: Resamples, levels: FloatArray
) -> FloatArray:
    """Return numbers in proportion to the critical deviates of a permutation test.

    They are the normal law's, times :func:`tail_widths`.

    With a dozen samples, the beta law's quantiles all lie close to B = 1, beyond what
    any arrangement can resolve, and the weights would be lost. The normal law's keep
    them apart.
    """
    design = arrangements.design
    normal = interpolated(
        lambda p: np.sqrt(special.chdtri(design.df_hypothesis, p)), levels
    )
    return normal * tail_widths(scores, np.arange(len(scores)), arrangements, levels)


def tail_widths(
    scores: Scores, index: IntArray, arrangements: Resamples, levels: FloatArray
) -> FloatArray:
    """Return how many times as far as the normal law each permutation law reaches.

    These are Cornish and Fisher's terms for its skewness and kurtosis. That series
    turns back far in the tail, so it is never let shorten a tail, and it is taken no
    further out than the rarest arrangement. `levels` is broadcast with the scores at
    `index`.
    """
    if scores.n_samples < 4:
        return np.ones(np.broadcast(levels, index).shape)
    rarest = 2 / arrangements.n_possible
    z = np.maximum(-special.ndtri(np.clip(levels, rarest, 1) / 2), math.sqrt(3))
    skewness, kurtosis = _permutation_moments(scores, index, arrangements.design)
    excess = np.maximum(kurtosis - 4 / 3 * skewness**2, 0)
    return 1 + skewness * (z**2 - 1) / (6 * z) + excess * (z**2 - 3) / 24


def _permutation_moments(
    scores: Scores, index: IntArray, design: Design
) -> tuple[FloatArray, FloatArray]:
    """Return the absolute skewness of each score's correlation with the hypothesis.

    Its kurtosis comes second, less that for a spherical score. Strata are ignored. Of
    several directions, the one towards the most influential sample has the longest
    tail, and stands for all.
    """
    n, target = scores.n_samples, DenseRows(design.narrowest_direction()[None, :])
    target_skewness, target_kurtosis = _shape(target, n)
    skewness, kurtosis = np.empty((2, len(index)))
    for chunk in scores.split(index):
        skewness[chunk], kurtosis[chunk] = _shape(scores.rows(index[chunk]), n)
    # Sign flips have a symmetric law, and would change a score's own skewness.
    skewness *= (not design.flips_signs) * n * math.sqrt(n - 1) / (n - 2)
    kurtosis *= (n - 1) / (n * (n + 1) * (n - 2) * (n - 3))
    return np.abs(skewness * target_skewness), kurtosis * target_kurtosis


def _shape(rows: Rows, n: int) -> tuple[FloatArray, FloatArray]:
    """Return multiples of the third and fourth k-statistics of rows of n values."""
    third, fourth = rows.power_sums()
    return third, n * (n + 1) * fourth - 3 * (n - 1)
