"""Counting where the running maximum of each draw reaches the scores' bars.

A running maximum changes only at a *record*, a deviate above all before it, and a draw
has about ten of those among 10,000 scores. Only they are needed in float64.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._typing import FloatArray, IntArray
from .._statistic.base import Margin

#: So many scores are held to the same maximum, that of all before them.
_BLOCK = 128


class Records:
    """The records of a batch of draws, as tiles of scores go by from weak to strong.

    Attributes
    ----------
    maxima : ndarray of shape (n_draws,)
        The largest deviate of each draw so far.
    """

    def __init__(self, maxima: FloatArray) -> None:
        self.maxima = maxima.copy()
        draws = np.arange(len(maxima))
        self._found = [(np.zeros_like(draws), draws, maxima)]

    def find(self, deviates: FloatArray, margin: Margin) -> IntArray:
        """Return the flat places in a tile that may hold a record, within `margin`."""
        before = np.vstack([self.maxima, _blocks(deviates[:-1]).max(axis=1)])
        bars = np.maximum.accumulate(before)
        bars = (bars - 2 * margin.at(bars)).astype(deviates.dtype)[:, None]
        may_be, last = np.empty(deviates.shape, dtype=bool), _BLOCK * (len(bars) - 1)
        np.greater(_blocks(deviates[:last]), bars[:-1], out=_blocks(may_be[:last]))
        may_be[last:] = deviates[last:] > bars[-1]
        if not self.maxima.any():
            # With nothing before the first block, its scores are held to each other.
            first = deviates[:_BLOCK]
            bars = np.maximum.accumulate(first[:-1])
            may_be[1:_BLOCK] = first[1:] > bars - 2 * margin.at(bars)
        return np.flatnonzero(may_be)

    def add(self, start: int, places: IntArray, values: FloatArray) -> None:
        """Keep the exact values at some places of a tile that begins at `start`."""
        scores, draws = np.divmod(places, len(self.maxima))
        is_higher = values > self.maxima[draws]
        scores, draws, values = scores[is_higher], draws[is_higher], values[is_higher]
        np.maximum.at(self.maxima, draws, values)
        self._found.append((start + scores, draws, values))

    def count(self, bars: FloatArray) -> IntArray:
        """Return how many draws reach each of the rising `bars`, by its score.

        A record covers the scores from its own up to the first whose bar is above it.
        """
        scores, draws, values = map(np.concatenate, zip(*self._found, strict=True))
        # The draws lie one after another on a line, so one sweep removes all overlaps.
        length = len(bars) + 1
        order = np.argsort(draws * length + scores)
        starts = (draws * length + scores)[order]
        stops = (draws * length + bars.searchsorted(values, "right"))[order]
        starts[1:] = np.maximum(starts[1:], np.maximum.accumulate(stops)[:-1])
        starts, stops = np.array([starts, stops])[:, starts < stops] % length
        steps = np.bincount(starts, minlength=length) - np.bincount(
            stops, minlength=length
        )
        return steps.cumsum()[:-1]


def _blocks(tile: NDArray[Any]) -> NDArray[Any]:
    """Return a view of the whole blocks of rows."""
    return tile[: len(tile) // _BLOCK * _BLOCK].reshape(-1, _BLOCK, tile.shape[1])
