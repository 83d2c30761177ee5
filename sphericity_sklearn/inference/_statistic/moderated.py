"""Statistics whose variance borrows from that of all other columns."""

import numpy as np
from scipy import special

from ..._linalg.scores import ScoreFamily, Scores
from ..._typing import FloatArray
from .._design import Design
from .base import Adapted, Observed
from .beta import observe_chunk
from .prior import fit_prior
from .welch import GroupFit, Welch


class Moderated(Adapted):
    """H / (T + d₀s₀²), for the hypothesis sum of squares H and the total T.

    The prior is fitted to the total variances, which no rearrangement changes. So the
    statistic is B over a constant of the score, and permutations stay exact.
    """

    def observe(self, scores: ScoreFamily) -> tuple[Observed, Scores]:
        """Return the other statistic, with divisors in proportion to √(1 + d₀s₀²/T)."""
        observed, tested = self._statistic.observe(scores)
        columns, df = observe_chunk(scores.data, self.design), self.design.df_hypothesis
        df_columns, df_scores = columns.df_error + df, self.design.projection.rank
        prior = fit_prior(
            scores, columns.totals / df_columns, df_columns * columns.testable
        )
        variances = observed.totals / df_scores
        ratios = np.divide(
            prior.moderate(variances, df_scores)[0],
            variances,
            out=np.ones(len(scores)),
            where=observed.testable,
        )
        # The prior of a sum of columns ignores their correlation. That costs the test
        # only power, but would make an interval too short.
        if not (self.variance_groups or scores.combines_columns):
            observed = _with_prior(observed, columns, scores, self.design)[0]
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
        design, (observed, _) = self.design, self._statistic.observe(scores)
        columns = observe_chunk(scores.data, design) if scores.weights else observed
        observed, variances = _with_prior(observed, columns, scores, design)
        explained = observed.statistics * observed.totals
        error = np.where(observed.testable, variances * observed.df_effects, 1)
        halves = observed.df_effects / 2, design.df_hypothesis / 2
        pvalues = special.betainc(*halves, error / (error + explained))
        return observed._replace(pvalues=pvalues), scores


def _with_prior(
    observed: Observed, columns: Observed, scores: ScoreFamily, design: Design
) -> tuple[Observed, FloatArray]:
    """Moderate the standard errors; return the moderated error variances too."""
    prior = fit_prior(
        scores, columns.errors / columns.df_error, columns.df_error * columns.testable
    )
    variances, df = prior.moderate(
        observed.errors / observed.df_error, observed.df_error
    )
    errors = np.sqrt(variances) * design.effect_scale * observed.testable
    return observed._replace(standard_errors=errors, df_effects=df), variances


def _moderated_welch(welch: Welch, scores: ScoreFamily) -> Observed:
    plain, fits = welch.fit(scores)
    columns, column_fits = welch.fit(ScoreFamily(scores.data))
    # The fits are those of scores of length 1, and the priors of columns as they are.
    totals, moderated = np.where(plain.testable, plain.totals, 1), []
    for fit, column in zip(fits, column_fits, strict=True):
        df = np.where(columns.testable, column.df, 0.0)
        prior = fit_prior(scores, column.variance * columns.totals, df)
        # A gene's variances in the groups are much alike, so what the other genes say
        # of them must not count once for each group.
        prior = prior._replace(df=prior.df / len(fits))
        variances, total_df = prior.moderate(fit.variance * totals, fit.df)
        moderated.append(GroupFit(fit.estimate, variances / totals, total_df))
    return welch.test(plain, moderated)
