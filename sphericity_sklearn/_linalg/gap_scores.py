"""The scores that columns with missing values are."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from .._typing import BoolArray, FloatArray, IntArray
from .gaps import Gaps
from .residuals import Residuals
from .scores import ScoreFamily
from .storage import computed, stored


class ColumnsWithGaps(ScoreFamily):
    """Columns that are each fitted on the samples that have them.

    A gap gets the residual 0. That needs no labels, and a gap moves with its sample, so
    permutations of the result are as exact as those of complete data. `source` holds
    the samples' values with each column's mean in its gaps.
    """

    gaps: Gaps

    def __init__(
        self, gaps: Gaps, source: Residuals, second: ScoreFamily | None
    ) -> None:
        varies = source.moments.centered > source.rounding**2
        residuals = computed(partial(_residuals, gaps, varies), gaps.values.shape)
        noise = np.array([source.rounding, source.floor])
        super().__init__(
            Residuals(residuals, gaps.projection, noise), (), source, second
        )
        self.gaps = gaps
        self._n_observed = np.empty(len(self), dtype=np.intp)
        self._n_scores = np.zeros(self.n_samples)
        for columns in stored(gaps.values).column_blocks():
            observed = gaps.observed(columns)
            self._n_observed[columns] = observed.sum(axis=0)
            self._n_scores += observed.sum(axis=1)

    def n_observed(self, index: IntArray) -> IntArray:
        """Return how many samples have each of the columns at `index`."""
        return self._n_observed[index]

    def observed_shares(self) -> FloatArray:
        """Return the share of the columns that each sample has."""
        return self._n_scores / len(self)

    def along(self, direction: FloatArray) -> Iterator[tuple[FloatArray, FloatArray]]:
        """Yield blocks of columns, with what their samples have of `direction`."""
        for block in self.gaps.regress(direction):
            yield block.residuals, block.directions[0]


def _residuals(gaps: Gaps, varies: BoolArray, columns: IntArray) -> FloatArray:
    return gaps.residuals(columns) * varies[columns]
