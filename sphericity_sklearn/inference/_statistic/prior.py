"""What all columns together say about the variance of each (Smyth 2004, section 6)."""

from typing import NamedTuple

import numpy as np
from scipy import interpolate, optimize, special

from ..._linalg.scores import ScoreFamily
from ..._typing import BoolArray, FloatArray

#: A variance of zero has no logarithm, and counts as this share of the median.
_SMALLEST_VARIANCE = 1e-5
#: The trend is a natural spline with this many knots, from this many columns on.
#: These three values are limma's.
_N_KNOTS, _FEWEST_FOR_TREND = 4, 30
#: A finer trend follows the sharp fall of the variance near a floor or a count of
#: zero. It has up to this many knots, with this many columns for each.
_MOST_KNOTS, _COLUMNS_PER_KNOT = 8, 100
#: Knots closer than this share of the range of the means differ only by rounding.
_CLOSEST_KNOTS = 1e-6
#: Columns have been rescaled if their log variances scatter less than this share of
#: what sampling alone would cause, and chance does that less often than this.
_RESCALED_SCATTER, _BY_CHANCE = 0.25, 1e-3


class Prior(NamedTuple):
    """The scaled inverse χ² law of the true variances."""

    #: Its degrees of freedom d₀: 0 if it says nothing, infinite if all are the same.
    df: float
    #: Its scale s₀² for each score.
    variances: FloatArray
    #: The degrees of freedom of all the variances that it was fitted to.
    pooled_df: float

    def moderate(
        self, sums: FloatArray, df: FloatArray | float
    ) -> tuple[FloatArray, FloatArray]:
        """Return (sum of squares + d₀ s₀²) / (df + d₀), and its degrees of freedom."""
        total = np.broadcast_to(df + self.df, sums.shape)
        limited = np.minimum(total, np.maximum(df, self.pooled_df))
        if np.isinf(self.df):
            return self.variances, limited
        return (sums + self.df * self.variances) / np.where(
            total, total, np.nan
        ), limited


def fit_prior(
    scores: ScoreFamily, sums: FloatArray, df: FloatArray, *, fine: bool = False
) -> Prior:
    """Fit the prior to a sum of squares of each column, by the moments of its log.

    Columns whose `df` is 0 take no part. A score with the weights w has the scale
    Σ w² s₀² of its columns. The trend is limma's, unless it is to be `fine`.
    """
    used = df > 0
    if used.sum() < 2 or not sums[used].any() or are_rescaled(scores):
        return Prior(0.0, np.zeros(len(scores)), 0.0)
    variances, halves = sums[used] / df[used], df[used] / 2
    typical = np.median(variances) or np.median(variances[variances > 0])
    variances = np.maximum(variances, _SMALLEST_VARIANCE * typical)
    logs = np.log(variances) + np.log(halves) - special.digamma(halves)

    n_knots = np.clip(fine * len(logs) // _COLUMNS_PER_KNOT, _N_KNOTS, _MOST_KNOTS)
    trend = _trend_basis(scores, used, int(n_knots))
    coefficients, _, rank, _ = np.linalg.lstsq(trend[used], logs, rcond=None)
    fitted = trend @ coefficients
    scatter = ((logs - fitted[used]) ** 2).sum() / (len(logs) - rank)
    excess = scatter - _mean_trigamma(halves)
    if excess > 0:
        # Trigamma lies between 1 / x and 1 / x + 1 / x², which brackets the root.
        half = optimize.brentq(
            lambda x: special.polygamma(1, x) - excess, 0.5 / excess, 2 / excess + 1
        )
        scales = np.exp(fitted + special.digamma(half) - np.log(half))
    else:
        half = np.inf
        scales = np.exp(fitted) if rank > 1 else np.full(len(used), variances.mean())
    scales = scores.sum_of_variances(scales * scores.data.varies)
    # A constant score is never tested, but must not be divided by zero.
    return Prior(2 * half, np.where(scales, scales, typical), 2 * halves.sum())


def _mean_trigamma(halves: FloatArray) -> float:
    """Return the variance that sampling gives to the logarithm of a variance."""
    values, counts = np.unique(halves, return_counts=True)
    return float(np.average(special.polygamma(1, values), weights=counts))


def are_rescaled(scores: ScoreFamily) -> bool:
    """Tell whether the columns' variances are too alike to be those of samples.

    After StandardScaler a column with an effect has a small error variance for that
    very reason, and the other columns say nothing about it.
    """
    data = scores.data
    logs = np.log(data.sum_of_squares[data.varies])
    if len(logs) < 2:
        return False
    share = logs.var(ddof=1) / special.polygamma(1, data.projection.rank / 2)
    chance = special.chdtr(len(logs) - 1, (len(logs) - 1) * share)
    return bool(share < _RESCALED_SCATTER and chance < _BY_CHANCE)


def _trend_basis(scores: ScoreFamily, used: BoolArray, n_knots: int) -> FloatArray:
    """Return smooth functions of the columns' means, or just the constant.

    An effect moves a column's mean too. So means stand for levels of expression only
    if they differ by more than a column varies, which centred columns never do. In
    the one-group design the mean is the effect itself.
    """
    constant = np.ones((len(used), 1))
    source = scores.source
    if not source.projection.center or used.sum() < _FEWEST_FOR_TREND:
        return constant
    means, squares, _ = source.moments
    if means[used].var() <= squares[used].mean() / source.shape[0]:
        return constant
    knots = np.quantile(means[used], np.linspace(0, 1, n_knots))
    knots = knots[np.diff(knots, prepend=-np.inf) > _CLOSEST_KNOTS * np.ptp(knots)]
    splines = interpolate.CubicSpline(knots, np.eye(len(knots)), bc_type="natural")
    return splines(np.clip(means, knots[0], knots[-1]))
