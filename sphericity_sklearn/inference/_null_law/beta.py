"""The law of spherical scores: beta for each, and rotations for their maximum."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..._checks.parameters import check_count, draw_seed
from ..._typing import FloatArray
from .base import NullLaw, StepDown
from .critical_values import interpolated
from .resolution import check_enough_draws
from .rotations import Rotations


class BetaLaw(NullLaw):
    """P values that are exact for normal data with a common covariance."""

    def pvalues(self, first_levels: FloatArray) -> FloatArray:
        """Return the P values of the beta distribution."""
        return self.observed.pvalues

    def step_down(self, alpha: float, levels: FloatArray | None) -> StepDown:
        """Compare each score with the maxima under random rotations."""
        if not self.statistic.is_spherical:
            raise ValueError(
                "The max-T procedures with method='beta' rotate the samples into each "
                "other, which assumes equal variances. With equal_var=False, use "
                "method='robust' or 'permutation', or another procedure."
            )
        design, seed = self.statistic.design, draw_seed(self.random_state)
        rotations = Rotations(design, self.n_permutations, seed)
        check_enough_draws(rotations, alpha)
        critical: FloatArray = np.ones(len(self.scores))
        if levels is not None:
            critical = interpolated(self.statistic.critical_deviates, levels)
        counts = self._count(rotations, single=False, divisors=critical)
        # By chance, rotations could put an adjusted P below the exact raw one.
        raw = self.observed.pvalues
        adjusted = np.maximum(rotations.pvalues(counts.step_down), raw)
        bars = np.minimum(np.quantile(counts.maxima, 1 - alpha) * critical, 1)
        first_levels = beta_pvalue(bars**2, design.df_hypothesis, design.df_error)
        return StepDown(raw, adjusted, first_levels)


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
