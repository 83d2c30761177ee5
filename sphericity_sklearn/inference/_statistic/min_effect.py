"""The null hypothesis that an effect is no larger than `min_effect`."""

from functools import partial

import numpy as np
from scipy import special

from ..._linalg.blocks import ALL
from ..._linalg.residuals import Residuals
from ..._linalg.scores import AlteredScores, IncompleteScores, ScoreFamily
from ..._linalg.storage import computed, stored
from ..._messages import few
from ..._typing import FloatArray, IntArray, Matrix
from .._design import Design
from .base import Observed


def check_has_direction(design: Design) -> None:
    """Refuse a design whose effects have no sign, and so no size to compare."""
    if design.directions:
        return
    remedy = "Test one numeric target at a time, with y and covariates"
    if design.kind == "projections":
        remedy = "Pass y, and covariates or a contrast, in place of the Design"
    elif design.groups:
        remedy = (
            f"Compare two of the groups {few(design.groups)} with contrast=, or pass "
            "contrast='pairwise' or 'one_vs_rest'"
        )
    raise ValueError(
        "min_effect needs one signed effect for each score, and this design has none. "
        f"{remedy}."
    )


def treat_tails(observed: Observed) -> FloatArray:
    """Return P(T > t₋) and P(T > t₊) in two rows; ½ for a score that has no test.

    Here t₋ and t₊ are (|effect| ∓ `min_effect`) over the standard error. The sum of the
    rows is the P value of McCarthy and Smyth's (2009) treat: the chance of so large an
    |effect| if the true one is `min_effect`.
    """
    distances = abs(observed.effects) + np.outer([-1, 1], observed.min_effects)
    with np.errstate(divide="ignore", invalid="ignore"):
        t = distances / observed.standard_errors
    tails = special.stdtr(observed.df_effects, -t)
    return np.where(np.isnan(tails).any(axis=0) | ~observed.testable, 0.5, tails)


def with_b_of_excess(observed: Observed) -> Observed:
    """Replace B by the B of that part of each effect which exceeds `min_effect`."""
    explained = observed.excess_shares() ** 2 * observed.b_values
    totals = np.where(explained > 0, explained + 1 - observed.b_values, 1)
    return observed._replace(b_values=explained / totals)


def shift(scores: ScoreFamily, design: Design, observed: Observed) -> ScoreFamily:
    """Move each score's effect towards 0, so that the scores can be permuted.

    An effect loses `min_effect`, or all of itself if it is smaller. What is left of an
    effect of just that size is noise, much as in a score without any effect.
    """
    removed = (1 - observed.excess_shares()) * np.nan_to_num(observed.effects)
    direction, lengths = design.hypothesis_basis[:, 0], removed / design.effect_scale
    if isinstance(scores, IncompleteScores):
        return _ShiftedIncomplete(scores, direction, lengths)
    return _ShiftedScores(scores, direction, lengths)


def beyond_min_effect(shifted: Observed, plain: Observed) -> Observed:
    """Join the statistics of the `shifted` scores to the `plain` effects."""
    # Clipping can leave an effect where the shift has left none, or reverse one.
    is_beyond = plain.excess_shares() * np.nan_to_num(plain.effects) * shifted.signs > 0
    # A two-sided permutation P value is about 2 × near, whereas that of limma's treat
    # is near + far. The ratio of the two tails converts one into the other.
    near, far = treat_tails(plain)
    ratios = np.divide(far, near, out=np.zeros(len(far)), where=near > 0)
    return shifted.with_effects_of(plain)._replace(
        statistics=shifted.statistics * is_beyond,
        b_values=shifted.b_values * is_beyond,
        error_shares=np.where(is_beyond, shifted.error_shares, 1),
        min_effects=plain.min_effects,
        tail_shares=np.where(is_beyond, (1 + ratios) / 2, 1),
    )


class _ShiftedScores(AlteredScores, ScoreFamily):
    """Scores less their `lengths` times a unit `direction` in the range of Q.

    The columns that they are made of stay as they are.
    """

    def __init__(
        self, scores: ScoreFamily, direction: FloatArray, lengths: FloatArray
    ) -> None:
        super().__init__(scores.data, scores.weights, scores.source)
        self._scores, self._direction, self._lengths = scores, direction, lengths
        self.sparsity = None
        parts = [(c.sum_of_squares**0.5, c.rounding, c.floor) for c in scores.chunks()]
        self._norms, *noise = np.hstack(parts)
        self._noise = np.array(noise)

    def _compute(self, index: IntArray) -> Residuals:
        rows = self._scores.unit_scores(index)
        rows *= self._norms[index, None]
        rows -= np.outer(self._lengths[index], self._direction)
        return Residuals(rows.T, self.data.projection, self._noise[:, index])


class _ShiftedIncomplete(IncompleteScores):
    """Columns with missing values, shifted wherever they have a value."""

    are_altered = True

    def __init__(
        self, scores: IncompleteScores, direction: FloatArray, lengths: FloatArray
    ) -> None:
        values = scores.incomplete.values
        moved = computed(partial(_shifted, values, direction, lengths), values.shape)
        super().__init__(scores.incomplete._replace(values=moved), scores.source)
        self.mostly_tied = scores.mostly_tied


def _shifted(
    values: Matrix, direction: FloatArray, lengths: FloatArray, columns: IntArray
) -> FloatArray:
    return stored(values).block(ALL, columns) - np.outer(direction, lengths[columns])
