"""The deviates of a tile of scores under a batch of draws, rough or exact."""

from typing import NamedTuple

import numpy as np

from ..._linalg.blocks import ALL, block_slices
from ..._linalg.rows import DenseRows, Rows
from ..._typing import FloatArray, Index, IntArray
from .._statistic import Statistic
from .._statistic.base import Margin
from .divisors import Divisors

#: The deviates in a tile. In float64 they are made of many arrays of their size, and
#: all should fit the cache.
_ROUGH_ELEMENTS, _EXACT_ELEMENTS = 2**20, 2**17
#: A whole product is cheaper than single ones once this share of it is in doubt.
_DENSE_SHARE = 1 / 64


class Bases(NamedTuple):
    """A batch of prepared bases, in float64 and in the dtype of rough deviates."""

    exact: FloatArray
    rough: FloatArray


class Tile:
    """The divided deviates of some scores, with a row for each and a column a draw.

    Attributes
    ----------
    margin : Margin
        How far a rough deviate may be from the exact one.
    """

    def __init__(self, statistic: Statistic, rows: Rows, divisors: Divisors) -> None:
        self._statistic, self._rows, self._divisors = statistic, rows, divisors
        self.margin = Margin(0, 0)

    def prepare(self, bases: FloatArray) -> Bases:
        """Return the bases as all tiles of the same scores take them."""
        bases = self._rows.prepare(bases)
        return Bases(bases, bases)

    def rough(self, bases: Bases) -> FloatArray:
        """Return all deviates, within the margin."""
        return self._exact(bases.exact)

    def exact_at(self, rough: FloatArray, bases: Bases, places: IntArray) -> FloatArray:
        """Return the deviates at some flat places of `rough`, in float64."""
        return rough.take(places)

    def _exact(self, bases: FloatArray, index: Index = ALL) -> FloatArray:
        rows = self._rows if index is ALL else self._rows[index]
        return self._divisors.divide(self._statistic.deviates(rows, bases), index)


class Float32Tile(Tile):
    """A tile that is multiplied in float32, given the margin of its statistic."""

    def __init__(
        self, statistic: Statistic, rows: Rows, divisors: Divisors, margin: Margin
    ) -> None:
        super().__init__(statistic, rows, divisors)
        self.margin = margin._replace(absolute=margin.absolute / divisors.values.min())
        self._rough_rows = rows.in_float32()
        self._scales = (1 / divisors.values[:, None]).astype(np.float32)
        starts = np.minimum(divisors.starts, 1)  # No true deviate is above 1.
        self._exact_from = starts - margin.at(starts)

    def prepare(self, bases: FloatArray) -> Bases:
        """Return the bases with a copy in float32."""
        bases = self._rows.prepare(bases)
        return Bases(bases, bases.astype(np.float32))

    def rough(self, bases: Bases) -> FloatArray:
        """Return all deviates in float32."""
        deviates = self._statistic.deviates(self._rough_rows, bases.rough)
        # In a few rows, a deviate may have a floor, or lie beyond the margin.
        rows = np.flatnonzero(deviates.max(axis=1) >= self._exact_from)
        deviates *= self._scales
        if len(rows):
            deviates[rows] = self._exact(bases.exact, rows)
        return deviates

    def exact_at(self, rough: FloatArray, bases: Bases, places: IntArray) -> FloatArray:
        """Multiply the scores and draws of these places again."""
        if not len(places):
            return np.empty(0)
        if len(places) > _DENSE_SHARE * rough.size:
            return self._exact(bases.exact).take(places)
        scores, draws = np.divmod(places, rough.shape[1])
        # These are the scores' coordinates, in which every basis is the identity.
        rows = DenseRows(self._rows.times_own(scores, bases.exact, draws))
        deviates = self._statistic.deviates(rows, np.eye(len(bases.exact))[:, None])
        return self._divisors.divide(deviates.ravel(), scores)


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
    if margin is not None:
        return [
            (part, Float32Tile(statistic, rows[part], divisors.take(part), margin))
            for part in block_slices(len(rows), n_draws, _ROUGH_ELEMENTS)
        ]
    return [
        (part, Tile(statistic, rows[part], divisors.take(part)))
        for part in block_slices(len(rows), n_draws, _EXACT_ELEMENTS)
    ]
