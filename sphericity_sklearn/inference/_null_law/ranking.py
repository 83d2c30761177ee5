"""Finding the places of millions of values among some sorted bars."""

import numpy as np

from ..._linalg.blocks import CHUNK_ELEMENTS
from ..._typing import FloatArray, IntArray

#: With this many cells for each bar, few values fall into a cell that holds one.
_CELLS_PER_BAR = 64


class Ranking:
    """A table that stands in for ``bars.searchsorted(values, "right")``.

    The range of the bars is cut into equal cells. All values in a cell without a bar
    have the same rank, so only the others need a binary search.
    """

    def __init__(self, bars: FloatArray) -> None:
        self.bars = bars
        self._n_cells = min(_CELLS_PER_BAR * len(bars), CHUNK_ELEMENTS)
        self._scale = self._n_cells / ((bars[-1] - bars[0]) or 1)
        occupied, n_below = np.unique(self._cells(bars), return_index=True)
        lengths = np.diff(occupied, append=self._n_cells + 1)
        ranks = np.append(n_below[1:], len(bars)).astype(np.int32)
        self._table = np.repeat(ranks, lengths)
        self._table[occupied] = -1

    def _cells(self, values: FloatArray) -> IntArray:
        # Rounding never reverses the order of two values, so the ranks are exact.
        positions = values - self.bars[0]
        positions *= self._scale
        return positions.clip(0, self._n_cells, out=positions).astype(np.intp)

    def ranks(self, values: FloatArray) -> IntArray:
        """Return the number of bars that each value reaches."""
        ranks = self._table.take(self._cells(values))
        unknown = np.flatnonzero(ranks < 0)
        ranks[unknown] = self.bars.searchsorted(values[unknown], "right")
        return ranks
