"""Statistics whose variance borrows from that of all other columns."""

import numpy as np
from scipy import special

from ..._linalg.scores import ScoreFamily, Scores
from ..._typing import FloatArray
from .._design import Design
from .base import Adapted, Observed
from .beta import observe_chunk
from .prior import fit_prior
from .welch import Welch


class Moderated(Adapted):
    """H / (T + d₀s₀²), for the hypothesis sum of squares H and the total T.

    The prior is fitted to the total variances, which no rearrangement changes. So the
    statistic is B over a constant of the score, and permutations stay exact.
    """

    def observe(self, scores: ScoreFamily) -> tuple[Observed, Scores]:
        """Return the other statistic, with divisors in proportion to √(1 + d₀s₀²/T)."""
        observed, tested = self._statistic.observe(scores)
        columns = _columns(observed, scores, self.design)
        prior = fit_prior(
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
        if not (self.variance_groups or scores.combines_columns):
            observed = _with_prior(observed, columns, scores)[0]
        return observed._replace(divisors=np.sqrt(ratios)), tested


class EmpiricalBayes(Adapted):
    """Smyth's (2004) moderated t or F, with the prior fitted to the error variances.

    In Welch's form, each group's variances have a prior of their own.
    """

    def observe(self, scores: ScoreFamily) -> tuple[Observed, Scores]:
        """Return B, with the P value of the moderated statistic."""
        if scores.combines_columns:
            raise ValueError(
                "method='empirical_bayes' models the variances of single variables, "
                "but the scorer combines several. Use method='beta' or 'moderated', "
                "or no scorer."
            )
        if isinstance(self._statistic, Welch):
            return _moderated_welch(self._statistic, scores), scores
        observed, _ = self._statistic.observe(scores)
        columns = _columns(observed, scores, self.design)
        observed, variances = _with_prior(observed, columns, scores)
        fit, df = observed.fit, observed.df_effects
        is_tested = (fit.explained > 0) & (df > 0)
        error = np.where(is_tested, variances * df, 1)
        halves = df / 2, fit.df_hypothesis / 2
        pvalues = special.betainc(*halves, error / (error + fit.explained))
        return observed._replace(pvalues=np.where(is_tested, pvalues, 1)), scores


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
    prior = fit_prior(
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
        prior = fit_prior(scores, column.variance * columns.totals * df, df)
        # A gene's variances in the groups are much alike, so what the other genes say
        # of them must not count once for each group.
        prior = prior._replace(df=prior.df / len(fits))
        variances, total_df = prior.moderate(fit.variance * totals * fit.df, fit.df)
        moderated.append(fit._replace(variance=variances / totals, df=total_df))
    return welch.test(plain, moderated)
