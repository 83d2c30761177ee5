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
from .base import SMALLEST_TOLERANCE, LeastSquares, Margin, Observed, Statistic
from .missing import refit_incomplete

#: Below this share of the total, the error sum of squares is computed directly,
#: since total minus hypothesis would lose the digits that a small P value needs.
_DIRECT_ERROR_SHARE = 1e-2
#: What the covariates leave of a permuted score counts as at least this, so that
#: nothing is divided by zero.
_SMALLEST_REMAINDER = 1e-14
#: If the covariates leave less than this share of a permuted score's sum of squares,
#: dividing by it loses too many digits in float32.
_SAFE_REMAINDER = 1 / 4
#: Float32 is used only if at most this share of the draws fall below `_SAFE_REMAINDER`.
_MOST_UNSAFE_DRAWS = 1e-4


class Beta(Statistic):
    """The paper's statistic (sections 3.2 to 3.4). It is resampled as √B.

    Covariates that permutations move are fitted anew to each permutation of the
    residuals, after Freedman and Lane.
    """

    def __init__(self, design: Design) -> None:
        super().__init__(design)
        self.basis = design.hypothesis_basis
        if not design.exchangeable:
            moving = design.projection.permuted(design.strata).basis
            self.basis = np.hstack([self.basis, moving])

    def observe(self, scores: Scores) -> Observed:
        """Return B and √B."""
        parts, centered = [], []
        for chunk in scores.chunks():
            parts.append(observe_chunk(chunk, self.design))
            centered.append(centered_columns(chunk, self.design))
        if not scores.are_altered:
            refuse_centered(np.concatenate(centered))
        observed = Observed.join(parts)
        if scores.incomplete is None:
            return observed
        return refit_incomplete(observed, scores.incomplete, self.design)

    def compute(self, rows: Rows, bases: FloatArray) -> FloatArray:
        """Return √B."""
        if len(bases) == 1:
            lengths = rows.times(bases[0])
            return np.abs(lengths, out=lengths)
        df_hypothesis = self.design.df_hypothesis
        explained = _squared_projections(rows, bases[:df_hypothesis])
        if len(bases) > df_hypothesis:
            remainder = 1 - _squared_projections(rows, bases[df_hypothesis:])
            if remainder.dtype == np.float32:
                # A statistic above 1 says that the margin does not hold.
                explained[remainder < _SAFE_REMAINDER] = 1
            explained /= np.maximum(remainder, _SMALLEST_REMAINDER)
        return np.sqrt(explained, out=explained)

    def float32_margin(self, error: float) -> Margin | None:
        """Bound the error of h / √(1 − c²), which is √B.

        Here h and c are the lengths of a score's projections onto the hypothesis and
        the covariates. A length made of k products has √k times the error of one, and
        k + 1 roundings of its own. Division and the threshold add a few more.
        """
        df_hypothesis, width = self.design.df_hypothesis, self.basis.shape[1]
        own = Margin(df_hypothesis**0.5 * error, (width + 8) * ROUNDOFF)
        if width == df_hypothesis:
            return own
        halves = np.array([self.design.projection.rank, width - df_hypothesis]) / 2
        if special.betainc(*halves, _SAFE_REMAINDER) > _MOST_UNSAFE_DRAWS:
            return None
        of_covariates = (width - df_hypothesis) ** 0.5 * error + width * ROUNDOFF
        return Margin(
            1.01 * own.absolute / _SAFE_REMAINDER**0.5,
            own.relative + of_covariates / _SAFE_REMAINDER,
        )

    def critical_values(self, levels: FloatArray) -> FloatArray:
        """Return the roots of the quantiles of the beta distribution."""
        halves = self.design.df_error / 2, self.design.df_hypothesis / 2
        return np.sqrt(1 - special.betaincinv(*halves, levels))


def _squared_projections(rows: Rows, bases: FloatArray) -> FloatArray:
    """Return the squared length of each row's projection onto each basis."""
    total = rows.times(bases[0])
    total *= total
    for vectors in bases[1:]:
        part = rows.times(vectors)
        total += np.square(part, out=part)
    return total


def observe_chunk(scores: Residuals, design: Design) -> Observed:
    """Return B, and the linear model, of each column."""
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
    b_values = explained / total
    # Groups with equal means have no direction, whatever rounding leaves.
    lengths *= b_values > SMALLEST_TOLERANCE**2
    df_error, error_sums = np.full(len(total), design.df_error), error * testable
    return Observed(
        b_values=b_values,
        df_error=df_error,
        error_shares=error / total,
        statistics=np.sqrt(b_values),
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
        min_effects=np.zeros(len(total)),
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
        "centres X or scales it by its standard deviation, as StandardScaler does."
    )
    if len(centered) > 1:
        raise ValueError(message)
    # One column of whole numbers may sum to zero by chance.
    warn_of_input(message)
