"""Statistics for the null hypothesis that an effect is at most some size."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import special

from ..._linalg.blocks import ALL
from ..._linalg.residuals import Residuals
from ..._linalg.scores import IncompleteScores, ScoreFamily, Scores
from ..._linalg.storage import computed, stored
from ..._messages import few
from ..._typing import BoolArray, FloatArray, IntArray, Matrix
from .base import Adapted, Observed, Statistic


class MinEffect(Adapted):
    """McCarthy and Smyth's (2009) treat: P = P(T > t₋) + P(T > t₊).

    Here t₋ and t₊ are (|effect| ∓ `min_effect`) over the standard error. The sum is
    the chance of so large an |effect| if the true one is at the threshold.
    """

    def __init__(self, statistic: Statistic, min_effect: float) -> None:
        super().__init__(statistic)
        self._min_effect = min_effect
        if not self.design.directions:
            remedy = "Test one numeric target at a time, with y and covariates"
            if self.design.kind == "projections":
                remedy = "Pass y, and covariates or a contrast, in place of the Design"
            elif self.design.groups:
                remedy = (
                    f"Compare two of the groups {few(self.design.groups)} with "
                    "contrast=, or pass contrast='pairwise' or 'one_vs_rest'"
                )
            raise ValueError(
                "min_effect needs one signed effect for each score, and this design "
                f"has none. {remedy}."
            )

    def observe(self, scores: ScoreFamily) -> tuple[Observed, Scores]:
        """Return treat's P values, with the B of what exceeds the threshold."""
        plain, tested = self._statistic.observe(scores)
        thresholds = self._min_effect * scores.total_weights()
        excess = _excess_shares(plain, thresholds)
        explained = excess**2 * plain.statistics
        totals = np.where(explained > 0, explained + 1 - plain.statistics, 1)
        return plain._replace(
            statistics=explained / totals,
            pvalues=_tails(plain, thresholds).sum(axis=0),
            excess_shares=excess,
        ), tested


class ShiftedMinEffect(MinEffect):
    """The statistic of scores whose effects are moved towards 0, for resampling.

    An effect loses `min_effect`, or all of itself if it is smaller. What is left of
    one at the threshold is noise, much as in a score without any effect.
    """

    def observe(self, scores: ScoreFamily) -> tuple[Observed, Scores]:
        """Return the statistics of the moved scores, and the effects as they were."""
        plain, _ = self._statistic.observe(scores)
        thresholds = self._min_effect * scores.total_weights()
        excess = _excess_shares(plain, thresholds)
        effects = np.nan_to_num(plain.effects)
        lengths = (1 - excess) * effects / self.design.effect_scale
        moved = shifted(scores, self.design.hypothesis_basis[:, 0], lengths)
        observed, tested = self._statistic.observe(moved)
        # Clipping can leave an effect where the move has left none, or reverse one.
        is_beyond = excess * effects * observed.signs > 0
        # Resampling counts the near tail twice, where treat adds the far one to it.
        near, far = _tails(plain, thresholds)
        ratios = np.divide(far, near, out=np.zeros(len(far)), where=near > 0)
        return observed._replace(
            statistics=observed.statistics * is_beyond,
            pvalues=np.where(is_beyond, observed.pvalues, 1),
            deviates=observed.deviates * is_beyond,
            fit=plain.fit,
            effects=plain.effects,
            standard_errors=plain.standard_errors,
            df_effects=plain.df_effects,
            excess_shares=excess,
            tail_shares=np.where(is_beyond, (1 + ratios) / 2, 1),
        ), tested


def _excess_shares(plain: Observed, thresholds: FloatArray) -> FloatArray:
    """Return the share of each effect that lies beyond its threshold."""
    return 1 - thresholds / np.fmax(abs(plain.effects), thresholds)


def _tails(plain: Observed, thresholds: FloatArray) -> FloatArray:
    """Return P(T > t₋) and P(T > t₊) in two rows; ½ for a score that has no test."""
    distances = abs(plain.effects) + np.array([-thresholds, thresholds])
    with np.errstate(divide="ignore", invalid="ignore"):
        tails = special.stdtr(plain.df_effects, -distances / plain.standard_errors)
    return np.where(np.isnan(tails).any(axis=0) | ~plain.testable, 0.5, tails)


def shifted(
    scores: ScoreFamily, direction: FloatArray, lengths: FloatArray
) -> ScoreFamily:
    """Return the scores less their `lengths` times a unit vector in the range of Q."""
    if isinstance(scores, IncompleteScores):
        return _ShiftedIncomplete(scores, direction, lengths)
    return _ShiftedScores(scores, direction, lengths)


class _ShiftedScores(ScoreFamily):
    """Scores that have been moved. The columns that they are made of have not."""

    are_altered = True

    def __init__(
        self, scores: ScoreFamily, direction: FloatArray, lengths: FloatArray
    ) -> None:
        super().__init__(scores.data, scores.weights, scores.source)
        self._scores, self._direction, self._lengths = scores, direction, lengths
        self.sparsity = None
        parts = [(c.sum_of_squares**0.5, c.rounding, c.floor) for c in scores.chunks()]
        self._norms, *noise = np.hstack(parts)
        self._noise = np.array(noise)

    def mostly_tied(self) -> BoolArray:
        return self._scores.mostly_tied()

    def _shift(self, index: IntArray) -> Residuals:
        rows = self._scores.unit_scores(index)
        rows *= self._norms[index, None]
        rows -= np.outer(self._lengths[index], self._direction)
        return Residuals(rows.T, self.data.projection, self._noise[:, index])

    def _make_chunks(self) -> Iterator[Residuals]:
        index = np.arange(len(self))
        return (self._shift(index[chunk]) for chunk in self.split(index))

    def _make_rows(self, index: IntArray) -> FloatArray:
        return np.ascontiguousarray(self._shift(index).unit_columns(ALL).T)


class _ShiftedIncomplete(IncompleteScores):
    """Columns that have been moved where they have a value."""

    are_altered = True

    def __init__(
        self, scores: IncompleteScores, direction: FloatArray, lengths: FloatArray
    ) -> None:
        values = scores.gaps.values
        moved = computed(
            partial(_shifted_columns, values, direction, lengths), values.shape
        )
        super().__init__(scores.gaps._replace(values=moved), scores.source, None)
        self._scores = scores

    def mostly_tied(self) -> BoolArray:
        return self._scores.mostly_tied()


def _shifted_columns(
    values: Matrix, direction: FloatArray, lengths: FloatArray, columns: IntArray
) -> FloatArray:
    return stored(values).block(ALL, columns) - np.outer(direction, lengths[columns])
