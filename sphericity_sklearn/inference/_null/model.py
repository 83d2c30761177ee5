"""The null distribution of normal data: beta, t or F, and rotations for max-T."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..._checks.parameters import check_count
from ..._messages import warn_of_resolution
from ..._typing import BoolArray, FloatArray
from .._statistic.base import Observed
from .._statistic.min_effect import treat_tails
from .base import NullDistribution, RawPValues
from .counting import count_hits
from .divisors import Divisors, interpolated
from .resamples import rotations
from .resolution import explain_few_draws, lacks_draws

#: Statistics are turned back into P values by interpolation between these levels.
_LEVELS = np.geomspace(1, 1e-30, 300)


class ModelNull(NullDistribution):
    """P values for normal data, whose variances follow the prior if there is one."""

    @property
    def testable(self) -> BoolArray:
        """Which scores vary, and have samples on each side of the hypothesis."""
        return self.observed.testable & (self.observed.fit.df_hypothesis > 0)

    def pvalues(self) -> RawPValues:
        """Return the P values of the F distribution or, under `min_effect`, treat's."""
        if self.observed.min_effects.any():
            return RawPValues(treat_tails(self.observed).sum(axis=0))
        return RawPValues(f_pvalues(self.observed))

    def step_down(self, alpha: float, levels: FloatArray | None) -> RawPValues:
        """Compare each score with the maxima under random rotations."""
        statistic, n_scores = self.statistic, len(self.scores)
        draws = rotations(statistic, self.resampling.n_permutations, self._seed)
        if lacks_draws(draws, alpha):
            warn_of_resolution(explain_few_draws(draws, alpha))
        critical: FloatArray = np.ones(n_scores)
        if levels is not None:
            critical = interpolated(statistic.critical_values, levels)
        maxima = count_hits(
            self, draws, Divisors.fixed(critical), step_down=True
        ).maxima

        # The check of normality needs the level of each score. Few rotations give a
        # rough quantile, and a low one would look like a fault of the data. So this one
        # is three standard errors high.
        tail = max(alpha - 3 * np.sqrt(alpha * (1 - alpha) / draws.n_draws), 0)
        threshold = np.quantile(maxima[0].resampled, 1 - tail, method="higher")
        grid = statistic.critical_values(_LEVELS)
        first_levels = np.exp(np.interp(threshold * critical, grid, np.log(_LEVELS)))
        if not statistic.variance_groups:
            # Where P values are exact, max-T is never stricter than Bonferroni.
            weights = np.ones(n_scores) if levels is None else levels
            first_levels = np.maximum(first_levels, alpha * weights / weights.sum())
        return RawPValues(f_pvalues(self.observed), maxima, first_levels)


def f_pvalues(observed: Observed) -> FloatArray:
    """Return the P values of B for normal data, which are those of its F statistic."""
    halves = observed.df_error / 2, observed.fit.df_hypothesis / 2
    shares = observed.error_shares
    return np.where(shares < 1, special.betainc(*halves, shares), 1)


def beta_pvalue(statistic: ArrayLike, df_hypothesis: int, df_error: int) -> FloatArray:
    """Return the null probability that the beta statistic is at least `statistic`.

    The beta statistic B is the fraction of a score's sum of squares that the hypothesis
    explains.

    Parameters
    ----------
    statistic : array-like
        Values of B, in [0, 1].
    df_hypothesis, df_error : int
        The degrees of freedom of the hypothesis and of the error.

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
