"""What statistics are divided by, before different scores are compared.

All divided statistics are held to one threshold, so the divisors share out the error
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
from .._statistic.clipped import clipped_critical_values
from .base import NullDistribution
from .resamples import Resamples

#: The error rate that is shared out. It does not follow `alpha`, so that an adjusted P
#: value is the smallest `alpha` at which its score is significant.
SHARED_LEVEL = 0.05
#: Under a prior, no score gets more of the error rate than this many equal shares.
_MOST_SHARE = 300
#: Under a prior, every score keeps at least this fraction of Bonferroni's level α / m:
#: 0.3% in a small study, and 3% in a large one. A small study cannot afford more,
#: because real data reaches the far tail more often than normal data does.
_LEAST_SHARES = 0.003, 0.03
#: The error degrees of freedom up to which a study is small, and from which it is
#: large. Between them, the least share is interpolated.
_SMALL_AND_LARGE_DF = 10, 30
#: The limits on the divisors must hold at any `alpha`. So they are computed at several
#: thresholds, which these numbers of null scores are expected to exceed.
_EXPECTED_COUNTS = np.geomspace(1, 1e-6, 7)
#: A long tail raises the √B that a score needs for its least share, but never above
#: this value. A perfect marker must still be found.
_HIGHEST_CRITICAL_VALUE = 0.9
#: The tail probability of a statistic is interpolated between these levels.
_LEVELS = np.geomspace(1, 1e-18, 200)
#: Quantiles are smooth in the logarithm of the level, so this many points serve all.
_GRID_POINTS = 64


class Divisors(NamedTuple):
    """A divisor for each score, with a limit on it where the statistic is large.

    A very large statistic gets a smaller divisor, so that a score with little variance
    can still be significant. The limit is one function for all scores, and its argument
    is the statistic divided by the score's width.
    """

    values: FloatArray
    #: How many times as long as the normal tail each score's tail is.
    widths: FloatArray
    #: The increasing arguments between which `limits` is interpolated. Below the first
    #: of them, no limit applies.
    knots: FloatArray
    #: The largest divisor at each of the `knots`.
    limits: FloatArray

    @classmethod
    def fixed(cls, values: FloatArray) -> "Divisors":
        """Return divisors without a limit."""
        return cls(values, np.ones(len(values)), np.array([np.inf]), np.array([np.inf]))

    def divide(self, statistics: FloatArray, index: Index = ALL) -> FloatArray:
        """Divide the statistics of the scores at `index`: a row or a value for each."""
        widths = self.widths[index]
        divided = (statistics.T / self.values[index]).T
        places = np.flatnonzero((self.knots[0] * widths <= statistics.T).T)
        if len(places):
            large = statistics.take(places) / widths[places // statistics[0].size]
            lifted = large / np.interp(large, self.knots, self.limits)
            divided.put(places, np.maximum(divided.take(places), lifted))
        return divided

    def take(self, index: Index) -> "Divisors":
        """Return the divisors of some scores."""
        return self._replace(values=self.values[index], widths=self.widths[index])


def limit_divisors(null: NullDistribution, draws: Resamples) -> Divisors:
    """Return the divisors of a prior, which may favour a score but cannot hide one.

    A score in large units would take all of the error rate, so there is a smallest
    divisor. A score in small units would get none of it, so a statistic that passes at
    the least share is lifted to the threshold. A fixed largest divisor would be
    simpler, but in a dozen samples it undoes the prior.

    Both limits are worked out for normal data. After clipping, few scores have longer
    tails than that.
    """
    statistic, observed = null.statistic, null.observed
    own = np.sort(observed.divisors[observed.testable])
    if not len(own):
        return Divisors.fixed(observed.divisors)
    critical, n_scores = clipped_critical_values(statistic, _LEVELS), len(own)
    most = min(_MOST_SHARE * SHARED_LEVEL / n_scores, 1)
    threshold = _threshold(own, critical, SHARED_LEVEL, most)
    smallest = clipped_critical_values(statistic, np.array(most)) / threshold
    own = np.maximum(own, smallest)

    counts = _EXPECTED_COUNTS[n_scores > _EXPECTED_COUNTS]
    thresholds = np.array([_threshold(own, critical, count) for count in counts])
    df_error = statistic.design.df_error
    least = np.interp(df_error, _SMALL_AND_LARGE_DF, _LEAST_SHARES) / n_scores
    knots = clipped_critical_values(statistic, least * counts)
    levels = SHARED_LEVEL * np.array([least, 1 / n_scores])
    widths, usual = _widths_of_tied_scores(null.scores, draws, levels)
    widths = np.minimum(widths, max(_HIGHEST_CRITICAL_VALUE / knots[-1], 1))
    values = np.maximum(observed.divisors, smallest) * usual
    return Divisors(values, widths, knots, knots / thresholds)


def _widths_of_tied_scores(
    scores: Scores, draws: Resamples, levels: FloatArray
) -> FloatArray:
    """Return the :func:`tail_widths` of rare words, genes and flags, and 1 for others.

    Clipping does nothing to a score whose values are nearly all the same. By chance it
    reaches the far tail so often that it would crowd out the rest.
    """
    widths = np.ones((len(levels), len(scores)))
    # Under sign flips, no score has a longer tail than the normal one.
    if not draws.design.flips_signs:
        tied = np.flatnonzero(scores.mostly_tied)
        widths[:, tied] = tail_widths(scores, tied, draws, levels[:, None])
    return widths


def _threshold(
    divisors: FloatArray, critical: FloatArray, count: float, most: float = 1
) -> float:
    """Return the threshold that `count` divided null statistics are expected to exceed.

    `critical` has the critical values at `_LEVELS`. No score adds more than `most`.
    """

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
    scores: Scores, draws: Resamples, levels: FloatArray
) -> FloatArray:
    """Return numbers in proportion to the critical values of a permutation test.

    They are the normal quantiles times :func:`tail_widths`. Quantiles of B would not
    do: with a dozen samples they all lie close to 1, and the weights would be lost.
    """
    design = draws.design
    normal = interpolated(
        lambda p: np.sqrt(special.chdtri(design.df_hypothesis, p)), levels
    )
    return normal * tail_widths(scores, np.arange(len(scores)), draws, levels)


def tail_widths(
    scores: Scores, index: IntArray, draws: Resamples, levels: FloatArray
) -> FloatArray:
    """Return each score's quantile under permutation, over the normal quantile.

    This is Cornish and Fisher's series in the skewness and kurtosis. It fails far in
    the tail. So the result is at least 1, and no level counts as smaller than the
    smallest possible P value. `levels` is broadcast with the scores at `index`.
    """
    if scores.n_samples < 4:
        return np.ones(np.broadcast(levels, index).shape)
    rarest = 2 / draws.n_possible
    z = np.maximum(-special.ndtri(np.clip(levels, rarest, 1) / 2), math.sqrt(3))
    skewness, kurtosis = _permutation_moments(scores, index, draws.design)
    excess = np.maximum(kurtosis - 4 / 3 * skewness**2, 0)
    return 1 + skewness * (z**2 - 1) / (6 * z) + excess * (z**2 - 3) / 24


def _permutation_moments(
    scores: Scores, index: IntArray, design: Design
) -> tuple[FloatArray, FloatArray]:
    """Return the absolute skewness of each score's correlation with the hypothesis.

    The second result is its kurtosis, less the kurtosis for a spherical score. Strata
    are ignored. If the hypothesis has several directions, the one towards the most
    influential sample is used, since it has the longest tail.
    """
    n, target = scores.n_samples, DenseRows(design.narrowest_direction()[None, :])
    target_skewness, target_kurtosis = _shape(target, n)
    skewness, kurtosis = np.empty((2, len(index)))
    for chunk in scores.split(index):
        skewness[chunk], kurtosis[chunk] = _shape(scores.rows(index[chunk]), n)
    # Sign flips have a symmetric distribution, and would change a score's own skewness.
    skewness *= (not design.flips_signs) * n * math.sqrt(n - 1) / (n - 2)
    kurtosis *= (n - 1) / (n * (n + 1) * (n - 2) * (n - 3))
    return np.abs(skewness * target_skewness), kurtosis * target_kurtosis


def _shape(rows: Rows, n: int) -> tuple[FloatArray, FloatArray]:
    """Return multiples of the third and fourth k-statistics of rows of n values."""
    third, fourth = rows.power_sums()
    return third, n * (n + 1) * fourth - 3 * (n - 1)
