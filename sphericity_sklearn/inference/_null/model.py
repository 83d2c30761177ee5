"""The F law of statistics that a prior has moderated."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..._checks.parameters import check_count
from ..._messages import warn
from ..._typing import FloatArray
from ...exceptions import ResolutionWarning
from .base import NullDistribution, StepDown
from .counting import Request
from .divisors import Divisors, interpolated
from .resamples import rotations
from .resolution import explain_few_draws, lacks_draws

#: The grid on which deviates are turned back into P values.
_SMALLEST_LEVEL, _N_LEVELS = 1e-30, 300


class BetaNull(NullDistribution):
    """P values that are exact for normal data with a common covariance."""

    def pvalues(self, first_levels: FloatArray) -> FloatArray:
        """Return the P values of the beta distribution."""
        return self.observed.pvalues

    def step_down(self, alpha: float, levels: FloatArray | None) -> StepDown:
        """Compare each score with the maxima under random rotations."""
        draws = rotations(self.statistic, self.resampling.n_permutations, self._seed)
        if lacks_draws(draws, alpha):
            warn(explain_few_draws(draws, alpha), ResolutionWarning)
        critical: FloatArray = np.ones(len(self.scores))
        if levels is not None:
            critical = interpolated(self.statistic.critical_deviates, levels)
        divisors = Divisors.fixed(critical)
        counts = self._count(draws, Request(step_down=True, divisors=divisors))
        maxima = self._maxima(draws, counts, divisors)
        # By chance, rotations could put an adjusted P below the exact raw one.
        raw = self.observed.pvalues
        adjusted = np.maximum(maxima.adjusted, raw)
        # Few rotations give a rough quantile, and a low one would look like a fault
        # of the data. So this one is three standard errors high.
        tail = max(alpha - 3 * np.sqrt(alpha * (1 - alpha) / draws.n_draws), 0)
        bars = np.quantile(counts.maxima, 1 - tail, method="higher") * critical
        first_levels = self._levels_at(bars)
        if not self.statistic.variance_groups:
            # Where P values are exact, max-T is never stricter than Bonferroni.
            weights = np.ones(len(raw)) if levels is None else levels
            first_levels = np.maximum(first_levels, alpha * weights / weights.sum())
        return StepDown(raw, adjusted, first_levels, [maxima])

    def _levels_at(self, deviates: FloatArray) -> FloatArray:
        """Return the P values of some deviates, to about two digits."""
        levels = np.geomspace(1, _SMALLEST_LEVEL, _N_LEVELS)
        critical = self.statistic.critical_deviates(levels)
        return np.exp(np.interp(deviates, critical, np.log(levels)))


def beta_pvalue(statistic: ArrayLike, df_hypothesis: int, df_error: int) -> FloatArray:
    """Return the null probability that B is at least `statistic`.

    Parameters
    ----------
    statistic : array-like
        Values of B, in [0, 1].
    df_hypothesis, df_error : int
        The ranks f_H and f − f_H.

    Returns
    -------
    pvalue : ndarray
        One P value for each value of B.

    Examples
    --------
    >>> from sphericity_sklearn.inference import beta_pvalue
    >>> print(f"{beta_pvalue(0.1521, 1, 108):.1e}")
    2.5e-05
    """
    check_count("df_hypothesis", df_hypothesis, 1)
    check_count("df_error", df_error, 1)
    shares = np.asarray(statistic, dtype=np.float64)
    if not ((shares >= 0) & (shares <= 1)).all():
        raise ValueError(f"B must lie in [0, 1], not {statistic!r}.")
    return special.betainc(df_error / 2, df_hypothesis / 2, 1 - shares)


class ModeratedNull(NullDistribution):
    """P values for normal data whose variances follow the prior."""

    def pvalues(self, first_levels: FloatArray) -> FloatArray:
        """Return the P values of the F distribution."""
        return self.observed.pvalues

    def step_down(self, alpha: float, levels: FloatArray | None) -> StepDown:
        """Refuse, since the model says nothing of how the scores are correlated."""
        raise ValueError(
            "method='empirical_bayes' has no joint law of the scores, which max-T "
            "needs. Use procedure='holm', or method='moderated'."
        )
