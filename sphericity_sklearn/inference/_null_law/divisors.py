"""What deviates are divided by, before those of different scores are compared.

All divided deviates are held to one threshold, so the divisors share out the error
rate. Nothing here depends on the labels: the divisors decide the power of a test, and
leave it as exact as it was.
"""

from typing import NamedTuple

import numpy as np
from scipy import optimize

from ..._linalg.blocks import ALL
from ..._linalg.scores import Scores
from ..._typing import FloatArray, Index
from .._statistic import Observed, Statistic
from .arrangements import Arrangements
from .critical_values import tail_widths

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
    statistic: Statistic, scores: Scores, observed: Observed, draws: Arrangements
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
    scores: Scores, draws: Arrangements, levels: FloatArray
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
