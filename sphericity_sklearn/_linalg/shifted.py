"""Scores from which a part of their effect has been taken."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from .._typing import BoolArray, FloatArray, IntArray, Matrix
from .blocks import ALL
from .gap_scores import ColumnsWithGaps
from .residuals import Residuals
from .scores import ScoreFamily
from .storage import computed, stored


def shifted(
    scores: ScoreFamily, direction: FloatArray, lengths: FloatArray
) -> ScoreFamily:
    """Return the scores less their `lengths` times a unit vector in the range of Q."""
    if isinstance(scores, ColumnsWithGaps):
        return _ShiftedGaps(scores, direction, lengths)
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


class _ShiftedGaps(ColumnsWithGaps):
    """Columns that have been moved where they have a value."""

    are_altered = True

    def __init__(
        self, scores: ColumnsWithGaps, direction: FloatArray, lengths: FloatArray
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
