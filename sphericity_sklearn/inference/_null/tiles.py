"""The statistics of some scores under a batch of draws, in float64 or in float32."""

from functools import partial

import numpy as np

from ..._linalg.blocks import ALL, block_slices
from ..._linalg.rows import DenseRows, Rows
from ..._typing import FloatArray, Index, IntArray
from .._statistic.base import Margin, Statistic
from .divisors import Divisors

#: The margin of statistics that are computed in float64.
EXACT = Margin(0, 0)
#: The number of statistics in a tile of float32.
_ROUGH_ELEMENTS = 2**20
#: A tile of float64 has fewer. It takes many temporary arrays, and all should fit the
#: cache.
_EXACT_ELEMENTS = 2**17
#: Once float32 leaves this share of a tile undecided, the whole tile is multiplied
#: again in float64. That is cheaper than so many single products.
_DENSE_SHARE = 1 / 64


class Tile:
    """The divided statistics of some scores, with scores in rows and draws in columns.

    Its methods take bases that `rows` have prepared.

    Attributes
    ----------
    rows : Rows
        The scores.
    margin : Margin
        How far a rough statistic may be from the exact one.
    """

    margin = EXACT

    def __init__(self, statistic: Statistic, rows: Rows, divisors: Divisors) -> None:
        self._statistic, self.rows, self._divisors = statistic, rows, divisors

    def rough(self, bases: FloatArray) -> FloatArray:
        """Return all statistics, within the margin."""
        return self._exact(bases)

    def exact_at(
        self, rough: FloatArray, bases: FloatArray, places: IntArray
    ) -> FloatArray:
        """Return the statistics at some flat indices of `rough`, in float64."""
        return rough.take(places)

    def _exact(self, bases: FloatArray, index: Index = ALL) -> FloatArray:
        rows = self.rows if index is ALL else self.rows[index]
        return self._divisors.divide(self._statistic.compute(rows, bases), index)


class Float32Tile(Tile):
    """A tile that is multiplied in float32, given the margin of its statistic."""

    def __init__(
        self, statistic: Statistic, rows: Rows, divisors: Divisors, margin: Margin
    ) -> None:
        super().__init__(statistic, rows, divisors)
        self.margin = margin._replace(absolute=margin.absolute / divisors.values.min())
        self._rough_rows = rows.in_float32()
        self._scales = (1 / divisors.values[:, None]).astype(np.float32)
        # The margin does not cover a statistic above 1, or one with a limited divisor.
        starts = np.minimum(divisors.knots[0] * divisors.widths, 1)
        self._exact_from = starts - margin.at(starts)

    def rough(self, bases: FloatArray) -> FloatArray:
        """Return all statistics in float32."""
        statistics = self._statistic.compute(self._rough_rows, bases.astype(np.float32))
        rows = np.flatnonzero(statistics.max(axis=1) >= self._exact_from)
        statistics *= self._scales
        if len(rows):
            statistics[rows] = self._exact(bases, rows)
        return statistics

    def exact_at(
        self, rough: FloatArray, bases: FloatArray, places: IntArray
    ) -> FloatArray:
        """Multiply the scores and draws of these places again."""
        if not len(places):
            return np.empty(0)
        if len(places) > _DENSE_SHARE * rough.size:
            return self._exact(bases).take(places)
        scores, draws = np.divmod(places, rough.shape[1])
        # The finished products are passed as rows, with an identity basis, so that
        # `compute` only has to turn them into statistics.
        rows = DenseRows(self.rows.times_own(scores, bases, draws))
        statistics = self._statistic.compute(rows, np.eye(len(bases))[:, None])
        return self._divisors.divide(statistics.ravel(), scores)


def cut_into_tiles(
    statistic: Statistic,
    rows: Rows,
    divisors: Divisors,
    n_draws: int,
    *,
    exact: bool = False,
) -> list[tuple[slice, Tile]]:
    """Return each part of `rows` with its tile, for batches of `n_draws`."""
    error = None if exact else rows.float32_error
    margin = None if error is None else statistic.float32_margin(error)
    elements = _EXACT_ELEMENTS if margin is None else _ROUGH_ELEMENTS
    make = Tile if margin is None else partial(Float32Tile, margin=margin)
    parts = block_slices(len(rows), n_draws, elements)
    return [(part, make(statistic, rows[part], divisors.take(part))) for part in parts]
