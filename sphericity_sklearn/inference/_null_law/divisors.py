"""What deviates are divided by, before those of different scores are compared.

All divided deviates are held to one threshold, so the divisors share out the error
rate. Nothing here depends on the labels: the divisors decide the power of a test, and
leave it as exact as it was.
"""

from typing import NamedTuple

import numpy as np
from scipy import optimize

from ..._linalg.blocks import ALL
from ..._typing import FloatArray, Index
from .._statistic import Observed, Statistic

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
#: The tail of a deviate is interpolated between these levels.
_LEVELS = np.geomspace(1, 1e-18, 200)


class Divisors(NamedTuple):
    """A divisor for each score, and a limit on it that falls as the deviate grows."""

    values: FloatArray
    #: The limit at some rising deviates. Below the first there is none.
    deviates: FloatArray = np.array([np.inf])
    limits: FloatArray = np.array([np.inf])

    def divide(self, deviates: FloatArray, index: Index = ALL) -> FloatArray:
        """Divide deviates of the scores at `index`, with a row or a value for each."""
        divided = (deviates.T / self.values[index]).T
        is_large = deviates >= self.deviates[0]
        if is_large.any():
            large = deviates[is_large]
            lifted = large / np.interp(large, self.deviates, self.limits)
            divided[is_large] = np.maximum(divided[is_large], lifted)
        return divided

    def take(self, index: Index) -> "Divisors":
        """Return those of some scores."""
        return self._replace(values=self.values[index])


def limit_divisors(statistic: Statistic, observed: Observed) -> Divisors:
    """Return the divisors of a prior, which may favour a score but cannot hide one.

    A score in large units would take all of the error rate, so there is a smallest
    divisor. A score in small units would get none of it, so a deviate that passes at
    the least share is lifted to the threshold. Both are worked out for normal data. A
    fixed largest divisor would be simpler, but in a dozen samples it undoes the prior.
    """
    own = np.sort(observed.divisors[observed.testable])
    if not len(own):
        return Divisors(observed.divisors)
    critical, n_scores = statistic.expected_deviates(_LEVELS), len(own)
    most = min(_MOST_SHARE * SHARED_LEVEL / n_scores, 1)
    smallest = statistic.expected_deviates(np.array(most)) / _threshold(
        own, critical, SHARED_LEVEL, most
    )
    own = np.maximum(own, smallest)
    counts = _EXPECTED_COUNTS[n_scores > _EXPECTED_COUNTS]
    thresholds = np.array([_threshold(own, critical, count) for count in counts])
    least = np.interp(statistic.design.df_error, _DF, _LEAST_SHARES)
    deviates = statistic.expected_deviates(least * counts / n_scores)
    values = np.maximum(observed.divisors, smallest)
    return Divisors(values, deviates, deviates / thresholds)


def _threshold(
    divisors: FloatArray, critical: FloatArray, count: float, most: float = 1
) -> float:
    """Return what `count` divided deviates exceed, if none counts more than `most`."""

    def excess(threshold: float) -> float:
        levels = np.exp(np.interp(threshold * divisors, critical, np.log(_LEVELS)))
        return float(np.log(np.minimum(levels, most).sum() / count))

    return float(optimize.brentq(excess, 0, 2 * critical[-1] / divisors[0]))
