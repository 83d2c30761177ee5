"""Westfall and Young's step-down: within one contrast, and joined over several.

The adjusted P value of a score is the share of the draws in which the largest statistic
of that score and all weaker ones reaches its threshold.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._typing import FloatArray, IntArray
from .._statistic.base import Margin

#: Records are looked for in blocks of this many scores. A block is compared with the
#: maximum of all earlier blocks, which is quicker than a running maximum.
_BLOCK = 128
#: Contrasts are compared in multiples of this quantile of their own maxima. It is in
#: the tail, and yet known well from few draws.
_UNIT_QUANTILE = 0.8
#: Statistics are cut at this share of their ceiling, whose z score would be infinite.
_NEARLY_PERFECT = 1 - 1e-12


class Records:
    """The records of a batch of draws, as tiles of scores go by from weak to strong.

    A draw's running maximum changes only at a *record*, a statistic above all before
    it. A draw has about ten among 10,000 scores, and only they are needed in float64.

    Attributes
    ----------
    maxima : ndarray of shape (n_draws,)
        The largest statistic of each draw so far.
    """

    def __init__(self, maxima: FloatArray) -> None:
        self.maxima = maxima.copy()
        draws = np.arange(len(maxima))
        self._found = [(np.zeros_like(draws), draws, maxima)]

    def find(self, values: FloatArray, margin: Margin) -> IntArray:
        """Return the flat indices in a tile that may hold a record, within `margin`."""
        before = np.vstack([self.maxima, _blocks(values[:-1]).max(axis=1)])
        highest = np.maximum.accumulate(before)
        highest = (highest - 2 * margin.at(highest)).astype(values.dtype)[:, None]
        may_be, last = np.empty(values.shape, dtype=bool), _BLOCK * (len(highest) - 1)
        np.greater(_blocks(values[:last]), highest[:-1], out=_blocks(may_be[:last]))
        may_be[last:] = values[last:] > highest[-1]
        if not self.maxima.any():
            # The first block has nothing before it, so it needs a running maximum.
            first = values[:_BLOCK]
            highest = np.maximum.accumulate(first[:-1])
            may_be[1:_BLOCK] = first[1:] > highest - 2 * margin.at(highest)
        return np.flatnonzero(may_be)

    def add(self, start: int, places: IntArray, values: FloatArray) -> None:
        """Keep the exact values at some places of a tile that begins at `start`."""
        scores, draws = np.divmod(places, len(self.maxima))
        is_higher = values > self.maxima[draws]
        scores, draws, values = scores[is_higher], draws[is_higher], values[is_higher]
        np.maximum.at(self.maxima, draws, values)
        self._found.append((start + scores, draws, values))

    def count(self, thresholds: FloatArray) -> IntArray:
        """Count for each score the draws whose running maximum reaches its threshold.

        The `thresholds` rise. So a record is a hit for its own score and the following
        ones, until a threshold is above it.
        """
        scores, draws, values = map(np.concatenate, zip(*self._found, strict=True))
        # Each record is a hit for an interval of scores. Offset the intervals by their
        # draw and merge the overlaps, so that a draw counts once for each score.
        length = len(thresholds) + 1
        order = np.argsort(draws * length + scores)
        starts = (draws * length + scores)[order]
        stops = (draws * length + thresholds.searchsorted(values, "right"))[order]
        starts[1:] = np.maximum(starts[1:], np.maximum.accumulate(stops)[:-1])
        starts, stops = np.array([starts, stops])[:, starts < stops] % length
        steps = np.bincount(starts, minlength=length)
        steps -= np.bincount(stops, minlength=length)
        return steps.cumsum()[:-1]


def _blocks(tile: NDArray[Any]) -> NDArray[Any]:
    """Return a view of the whole blocks of rows."""
    return tile[: len(tile) // _BLOCK * _BLOCK].reshape(-1, _BLOCK, tile.shape[1])


class Maxima(NamedTuple):
    """The step-down of one contrast under one kind of resample."""

    #: Each score's observed statistic, over its divisor.
    observed: FloatArray
    #: Each score's P value, adjusted for all scores of the contrast.
    adjusted: FloatArray
    #: The largest divided statistic of each draw.
    resampled: FloatArray
    #: The divided statistic of a perfect score, if there is a limit.
    ceiling: float | None
    #: The part of each adjusted P value that comes from the true labels, and from the
    #: draws that repeat them.
    own_share: float

    def on_common_scale(self) -> "Maxima":
        """Stretch the statistics like z scores, and give them a common unit."""
        observed, resampled = map(self._stretch, (self.observed, self.resampled))
        unit = np.quantile(resampled, _UNIT_QUANTILE) or 1
        return self._replace(observed=observed / unit, resampled=resampled / unit)

    def _stretch(self, values: FloatArray) -> FloatArray:
        if self.ceiling is None:
            return values
        shares = np.minimum(values / self.ceiling, _NEARLY_PERFECT)
        return np.sqrt(-np.log1p(-(shares**2)))

    def chances(self, thresholds: FloatArray) -> FloatArray:
        """Bound, for each sorted threshold, the chance that a weaker score reaches it.

        The maximum over all scores gives one bound, and the adjusted P value of the
        next score below the threshold another.
        """
        order = np.argsort(self.observed)
        own = np.append(0, self.adjusted[order] - self.own_share).clip(0)
        of_next = _steps(
            own, thresholds.searchsorted(self.observed[order]), len(thresholds)
        )
        edges = thresholds.searchsorted(np.sort(self.resampled), "right")
        below = np.arange(len(edges) + 1) / len(edges)
        return np.minimum(of_next, _steps(1 - below, edges, len(thresholds)))


def _steps(values: FloatArray, edges: IntArray, length: int) -> FloatArray:
    """Return a step function that takes its next value at each of the `edges`."""
    return np.repeat(values, np.diff(edges, prepend=0, append=length))


def join(contrasts: list[tuple[Maxima, ...]]) -> list[FloatArray]:
    """Return each contrast's adjusted P values within the whole family.

    Each contrast keeps its own permutations, which are valid whatever effects the other
    groups have. The maximum is taken as if the contrasts were independent, which is
    conservative for two-sided tests (Šidák 1967). A contrast may have several kinds of
    resample, and a finding must pass all.
    """
    joined = [
        _join([kinds[min(number, len(kinds) - 1)] for kinds in contrasts])
        for number in range(max(map(len, contrasts)))
    ]
    edges = np.cumsum([len(kinds[0].observed) for kinds in contrasts])
    return np.split(np.max(joined, axis=0), edges[:-1])


def _join(contrasts: list[Maxima]) -> FloatArray:
    contrasts = [each.on_common_scale() for each in contrasts]
    thresholds = np.concatenate([each.observed for each in contrasts])
    order = np.argsort(-thresholds, kind="stable")[::-1]
    thresholds, places = thresholds[order], np.argsort(order)
    passes, start = np.ones(len(thresholds)), 0
    for each in contrasts:
        chances = each.chances(thresholds)
        chances[places[start : start + len(each.adjusted)]] = each.adjusted
        passes *= 1 - chances
        start += len(each.adjusted)
    # No score can be significant unless all stronger ones are.
    return 1 - np.minimum.accumulate(passes[::-1])[::-1][places]
