"""A family of scores that is too large to hold at once."""

from collections.abc import Iterator, Sequence

import numpy as np

from .._typing import BoolArray, FloatArray, IntArray, Matrix
from .blocks import ALL
from .residuals import Residuals


class ScoreFamily:
    """The scores of one or more strategies, numbered consecutively.

    Parameters
    ----------
    data : Residuals
        The columns that the scores are made of.
    weights : sequence of matrices, default=()
        For each strategy, one row of weights a score. With none, the columns are
        themselves the scores.
    """

    def __init__(self, data: Residuals, weights: Sequence[Matrix] = ()) -> None:
        self.data = data
        self.weights = weights
        self.sizes = [part.shape[0] for part in weights] or [data.shape[1]]
        self._starts = np.cumsum([0, *self.sizes[:-1]])

    def chunks(self) -> Iterator[Residuals]:
        """Yield all scores in order, some at a time."""
        if not self.weights:
            yield self.data
        for part in self.weights:
            yield from self.data.combine_in_chunks(part)

    def unit_scores(self, index: IntArray) -> FloatArray:
        """Return the scores at `index`, as rows of length 1 (or 0)."""
        if not self.weights:
            return np.ascontiguousarray(self.data.unit_columns(index).T)
        unit = np.empty((len(index), self.data.shape[0]))
        for part, start in zip(self.weights, self._starts, strict=True):
            inside = (start <= index) & (index < start + part.shape[0])
            if inside.any():
                chunk = self.data.combine(part[index[inside] - start, :])
                unit[inside] = chunk.unit_columns(ALL).T
        return unit

    def columns_used(self, chosen: BoolArray) -> BoolArray:
        """Tell which columns have weight in any of the `chosen` scores."""
        if not self.weights:
            return chosen
        used = np.zeros(self.data.shape[1], dtype=bool)
        for part, start in zip(self.weights, self._starts, strict=True):
            used |= chosen[start : start + part.shape[0]] @ abs(part) > 0
        return used
