"""B = z'Q_H z / z'Qz, the share of a score that the hypothesis explains."""

import numpy as np
from scipy import special

from ..._linalg.blocks import block_slices, column_sums_of_squares
from ..._linalg.residuals import Residuals
from ..._linalg.rows import ROUNDOFF, Rows
from ..._linalg.scores import Scores
from ..._linalg.tolerances import CENTERED_MEAN, COLLINEARITY
from ..._messages import warn_of_input
from ..._typing import BoolArray, FloatArray
from .._design import Design
from .base import (
    SMALLEST_TOLERANCE,
    LeastSquares,
    Margin,
    Observed,
    Statistic,
    squared_projections,
)
from .missing import refit_incomplete
from .tail import beta_tail

#: Below this share of the total, the error sum of squares is computed directly,
#: since total minus hypothesis would lose the digits that a small P value needs.
_DIRECT_ERROR_SHARE = 1e-2
#: The least length left to a permuted score by the covariates, to divide by safely.
_SMALLEST_REMAINDER = 1e-14
#: Dividing by less than this takes too many digits from float32, which is used only if
#: that happens in at most this share of the draws.
_SAFE_REMAINDER, _SELDOM = 1 / 4, 1e-4


class Beta(Statistic):
    """The paper's statistic (sections 3.2 to 3.4). Its deviate is √B.

    Covariates that permutations move are fitted anew to each rearrangement of the
    residuals, after Freedman and Lane.
    """

    def __init__(self, design: Design) -> None:
        super().__init__(design)
        self.basis = design.hypothesis_basis
        if not design.exchangeable:
            self.basis = np.hstack([self.basis, design.projection.basis])

    def observe(self, scores: Scores) -> tuple[Observed, Scores]:
        """Return B, with its P value from the beta distribution."""
        parts, centered = [], []
        for chunk in scores.chunks():
            parts.append(observe_chunk(chunk, self.design))
            centered.append(centered_columns(chunk, self.design))
        if not scores.are_altered:
            refuse_centered(np.concatenate(centered))
        observed = Observed.join(parts)
        if scores.gaps is not None:
            observed = refit_incomplete(observed, scores.gaps, self.design)
        return observed, scores

    def deviates(self, rows: Rows, bases: FloatArray) -> FloatArray:
        """Return √B."""
        if len(bases) == 1:
            lengths = rows.times(bases[0])
            return np.abs(lengths, out=lengths)
        df_hypothesis = self.design.df_hypothesis
        explained = squared_projections(rows, bases[:df_hypothesis])
        if len(bases) > df_hypothesis:
            remainder = 1 - squared_projections(rows, bases[df_hypothesis:])
            if remainder.dtype == np.float32:
                # A deviate above 1 says that the margin does not hold.
                explained[remainder < _SAFE_REMAINDER] = 1
            explained /= np.maximum(remainder, _SMALLEST_REMAINDER)
        return np.sqrt(explained, out=explained)

    def float32_margin(self, error: float) -> Margin | None:
        """Bound the error of h / √(1 − c²), for the lengths of two projections.

        A length of k products errs by √k times as much as one, and by k + 1 roundings
        of its own. The other roundings are those of dividing it, and of a bar.
        """
        df_hypothesis, width = self.design.df_hypothesis, self.basis.shape[1]
        own = Margin(df_hypothesis**0.5 * error, (width + 8) * ROUNDOFF)
        if width == df_hypothesis:
            return own
        halves = np.array([self.design.projection.rank, width - df_hypothesis]) / 2
        if special.betainc(*halves, _SAFE_REMAINDER) > _SELDOM:
            return None
        of_covariates = (width - df_hypothesis) ** 0.5 * error + width * ROUNDOFF
        return Margin(
            1.01 * own.absolute / _SAFE_REMAINDER**0.5,
            own.relative + of_covariates / _SAFE_REMAINDER,
        )

    def critical_deviates(self, levels: FloatArray) -> FloatArray:
        """Return the roots of the quantiles of the beta law."""
        halves = self.design.df_error / 2, self.design.df_hypothesis / 2
        return np.sqrt(1 - special.betaincinv(*halves, levels))


def observe_chunk(scores: Residuals, design: Design) -> Observed:
    """Return B and its P value for each column."""
    testable = testable_columns(scores, design)
    lengths = scores.inner_products(design.hypothesis_basis) * testable
    explained = column_sums_of_squares(lengths)
    error = np.where(testable, scores.sum_of_squares - explained, 1.0)
    close = np.flatnonzero(testable & (error < _DIRECT_ERROR_SHARE * explained))
    for part in block_slices(len(close), design.n_samples):
        columns = close[part]
        direct = column_sums_of_squares(design.errors(scores.columns(columns)))
        noise = np.minimum(scores.relative_rounding[columns], COLLINEARITY)
        is_perfect = direct <= noise**2 * explained[columns]
        error[columns] = np.where(is_perfect, 0.0, direct)
    total = explained + error
    statistics = explained / total
    # Groups with equal means have no direction, whatever rounding leaves.
    lengths *= statistics > SMALLEST_TOLERANCE**2
    df_error, error_sums = np.full(len(total), design.df_error), error * testable
    return Observed(
        statistics=statistics,
        df_error=df_error,
        pvalues=beta_tail(statistics, error / total, design),
        deviates=np.sqrt(statistics),
        tolerances=np.maximum(scores.relative_rounding, SMALLEST_TOLERANCE),
        divisors=np.ones(len(total)),
        totals=total * testable,
        fit=LeastSquares(
            explained,
            error_sums,
            np.full(len(total), design.df_hypothesis),
            df_error,
            np.full(len(total), design.effect_scale),
        ),
        effects=lengths[0] * design.effect_scale,
        standard_errors=np.sqrt(error_sums / df_error) * design.effect_scale,
        df_effects=df_error,
        signs=np.sign(lengths[0]) * bool(design.directions),
        testable=testable,
        excess_shares=np.ones(len(total)),
        tail_shares=np.ones(len(total)),
    )


def testable_columns(scores: Residuals, design: Design) -> BoolArray:
    """Tell which scores are neither constant nor removed by Q."""
    if design.units.are_contrasts:
        return scores.varies  # The same change in all subjects is the best evidence.
    return scores.varies & (scores.moments.centered > scores.rounding**2)


def centered_columns(scores: Residuals, design: Design) -> BoolArray:
    """Tell, for each testable score of a one-group test, whether its mean is zero."""
    if not design.tests_constant:
        return np.zeros(0, dtype=bool)
    mean, centered, _ = scores.moments
    is_zero = design.n_samples * mean**2 <= CENTERED_MEAN**2 * centered
    return is_zero[testable_columns(scores, design)]


def refuse_centered(centered: BoolArray) -> None:
    """Stop a one-group test of scores that all have mean zero by construction."""
    if not len(centered) or not centered.all():
        return
    message = (
        "Every score has mean zero, as after centring, so design='one_group' can never "
        "find anything. Pass center=False to the scorer, and leave out any step that "
        "centres X or scales it by its spread about the mean, as StandardScaler does."
    )
    if len(centered) > 1:
        raise ValueError(message)
    # One column of whole numbers may sum to zero by chance.
    warn_of_input(message)
