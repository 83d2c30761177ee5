"""Moderation: what all columns together say about the variance of each (Smyth 2004)."""

from typing import NamedTuple

import numpy as np
from scipy import interpolate, optimize, special

from ..._linalg.scores import ScoreFamily
from ..._typing import BoolArray, FloatArray
from .._design import Design
from .base import Observed, Statistic
from .beta import observe_chunk
from .welch import Welch

#: A variance of zero has no logarithm, and counts as this share of the median, as
#: in limma.
_SMALLEST_VARIANCE = 1e-5
#: The trend of variance on mean is a natural spline with this many knots, as in limma.
_N_KNOTS = 4
#: With fewer columns than this there is no trend, as in limma.
_FEWEST_FOR_TREND = 30
#: A fine trend has up to this many knots. It follows the sharp fall of the variance
#: near a detection limit or a count of zero.
_MOST_KNOTS = 8
#: A fine trend gets one knot for each so many columns.
_COLUMNS_PER_KNOT = 100
#: Knots closer than this share of the range of the means differ only by rounding.
_CLOSEST_KNOTS = 1e-6
#: Columns seem rescaled if their log variances scatter less than this share of what
#: sampling alone would cause.
_RESCALED_SCATTER = 0.25
#: The P value of so small a scatter must also be below this.
_RESCALED_LEVEL = 1e-3


class Prior(NamedTuple):
    """The scaled inverse χ² distribution of the true variances."""

    #: The degrees of freedom d₀: 0 for no prior, infinite if all variances are equal.
    df: float
    #: The scale s₀² for each score.
    variances: FloatArray
    #: The degrees of freedom of all the variances that the prior was fitted to.
    pooled_df: float

    def moderate(
        self, sums: FloatArray, df: FloatArray | float
    ) -> tuple[FloatArray, FloatArray]:
        """Return (sum of squares + d₀ s₀²) / (df + d₀), and its degrees of freedom."""
        total = np.broadcast_to(df + self.df, sums.shape)
        limited = np.minimum(total, np.maximum(df, self.pooled_df))
        if np.isinf(self.df):
            return self.variances, limited
        variances = (sums + self.df * self.variances) / np.where(total, total, np.nan)
        return variances, limited


def _fit_prior(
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
    """Tell whether the columns' variances are more alike than sampling allows.

    After StandardScaler a column with an effect has a small error variance for that
    very reason, and the other columns say nothing about it.
    """
    data = scores.data
    logs = np.log(data.sum_of_squares[data.varies])
    if len(logs) < 2:
        return False
    share = logs.var(ddof=1) / special.polygamma(1, data.projection.rank / 2)
    chance = special.chdtr(len(logs) - 1, (len(logs) - 1) * share)
    return bool(share < _RESCALED_SCATTER and chance < _RESCALED_LEVEL)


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


def moderate(statistic: Statistic, observed: Observed, scores: ScoreFamily) -> Observed:
    """Give the statistics divisors in proportion to √(1 + d₀s₀²/T), for resampling.

    That turns B = H / T into H / (T + d₀s₀²), where H is the sum of squares of the
    hypothesis and T the total. The prior is fitted to the total variances, which no
    permutation changes. So each divisor is a constant, and permutations stay exact.
    """
    columns = _columns(observed, scores, statistic.design)
    prior = _fit_prior(
        scores,
        columns.fit.explained + columns.fit.errors,
        _total_df(columns) * columns.testable,
        fine=True,
    )
    df = np.maximum(_total_df(observed), 1)
    ratios = np.divide(
        prior.moderate(observed.totals, df)[0] * df,
        observed.totals,
        out=np.ones(len(scores)),
        where=observed.testable,
    )
    # The prior of a sum of columns ignores their correlation. That costs the test
    # only power, but would make an interval too short.
    if not (statistic.variance_groups or scores.combines_columns):
        observed = _with_prior(observed, columns, scores)[0]
    return observed._replace(divisors=np.sqrt(ratios))


def empirical_bayes(statistic: Statistic, scores: ScoreFamily) -> Observed:
    """Observe limma's moderated t or F, with the prior fitted to the error variances.

    B stays as it is. In Welch's form, each group's variances have a prior of their own.
    """
    if isinstance(statistic, Welch):
        return _moderated_welch(statistic, scores)
    observed = statistic.observe(scores)
    columns = _columns(observed, scores, statistic.design)
    observed, variances = _with_prior(observed, columns, scores)
    explained, df = observed.fit.explained, observed.df_effects
    is_tested = (explained > 0) & (df > 0)
    errors = np.where(is_tested, variances * df, 1)
    shares = errors / (errors + explained * is_tested)
    return observed._replace(error_shares=shares, df_error=df)


def _columns(observed: Observed, scores: ScoreFamily, design: Design) -> Observed:
    """Return the fits of the columns that the scores are made of."""
    return observe_chunk(scores.data, design) if scores.weights else observed


def _total_df(observed: Observed) -> FloatArray:
    return observed.fit.df_hypothesis + observed.fit.df_error


def _with_prior(
    observed: Observed, columns: Observed, scores: ScoreFamily
) -> tuple[Observed, FloatArray]:
    """Moderate the standard errors; return the moderated error variances too."""
    fit = observed.fit
    prior = _fit_prior(
        scores, columns.fit.errors, columns.fit.df_error * columns.testable
    )
    variances, df = prior.moderate(fit.errors, fit.df_error)
    errors = np.sqrt(variances * observed.testable) * fit.effect_scales
    return observed._replace(standard_errors=errors, df_effects=df), variances


def _moderated_welch(welch: Welch, scores: ScoreFamily) -> Observed:
    plain, fits = welch.fit(scores)
    columns, column_fits = plain, fits
    if scores.weights:
        columns, column_fits = welch.fit(ScoreFamily(scores.data))
    # The fits are those of scores of length 1, and the priors of columns as they are.
    totals, moderated = np.where(plain.testable, plain.totals, 1), []
    for fit, column in zip(fits, column_fits, strict=True):
        df = np.where(columns.testable, column.df, 0.0)
        prior = _fit_prior(scores, column.variance * columns.totals * df, df)
        # A gene's variances in the groups are much alike, so what the other genes say
        # of them must not count once for each group.
        prior = prior._replace(df=prior.df / len(fits))
        variances, total_df = prior.moderate(fit.variance * totals * fit.df, fit.df)
        moderated.append(fit._replace(variance=variances / totals, df=total_df))
    return welch.test(plain, moderated)
