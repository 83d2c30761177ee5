"""Counting the arrangements that reach each observed statistic.

Where a deviate is the length of a projection, the products are taken in float32. They
decide each comparison that the worst rounding error cannot change, and the few others
are taken again in float64. So the counts are those of float64 throughout.
"""

from typing import NamedTuple

import numpy as np

from ..._linalg.blocks import CHUNK_ELEMENTS, TILE, block_slices, slices
from ..._linalg.scores import Scores
from ..._parallel import map_tasks
from ..._typing import BoolArray, FloatArray, Index, IntArray
from .._statistic import Observed, Statistic
from .arrangements import Arrangements

#: The step-down keeps one maximum for this many neighbouring scores.
BLOCK = 128
#: With more samples, the margin of float32 leaves too many comparisons in doubt.
_MOST_SCREENED_SAMPLES = 1000
#: A whole product is cheaper than single ones once this share of it is in doubt.
_DENSE_SHARE = 1 / 128


class Counts(NamedTuple):
    """The hits of each score on its own, in the step-down, and among all scores."""

    single: IntArray
    step_down: IntArray
    pooled: IntArray
    #: The largest divided deviate in each arrangement, to about five digits.
    maxima: FloatArray


def count_hits(
    scores: Scores,
    index: IntArray,
    statistic: Statistic,
    observed: Observed,
    arrangements: Arrangements,
    *,
    single: bool,
    steps_down: bool,
    divisors: FloatArray,
    pooled: BoolArray,
    n_jobs: int | None,
    verbose: bool,
) -> Counts:
    """Count how often the arrangements reach the observed deviates at `index`.

    The step-down compares each divided deviate with the largest among itself and all
    weaker ones. So scores are visited from the weakest up, a chunk at a time, and each
    arrangement carries its running maximum along. Scores outside `index` are reached
    by all arrangements.

    The scores in `pooled` are also compared with the divided deviates of all scores.
    """
    smallest = divisors.min()
    scales = smallest / divisors
    bars = (observed.deviates - observed.tolerances) * scales
    order = index[np.argsort((observed.deviates * scales)[index], kind="stable")]
    hits = np.full((2, len(bars)), arrangements.n_draws)
    maxima = np.zeros(arrangements.n_draws if steps_down else 0)
    pool = np.flatnonzero(pooled)
    pool = pool[np.argsort(bars[pool])]
    pool_hits = np.zeros(len(bars), dtype=np.int64)
    batches = arrangements.batches()
    chunks = block_slices(len(order), scores.n_samples, CHUNK_ELEMENTS, TILE // 2)
    for number, chunk in enumerate(chunks, start=1):
        part = order[chunk]
        deviates = _Deviates(statistic, scores.unit_scores(part), scales[part])
        is_last = number == len(chunks)
        counter = _Counter(
            deviates, bars[part], bars[pool], arrangements, single, is_last
        )
        title = "Resampling" + (f" {number}/{len(chunks)}" if len(chunks) > 1 else "")
        results = map_tasks(
            counter,
            [(batch, maxima[batch].copy()) for batch in batches],
            n_jobs=n_jobs,
            progress=title if verbose else None,
        )
        total = np.zeros((2, len(part)), dtype=np.intp)
        for batch, (counts, in_pool, running) in zip(batches, results, strict=True):
            total += counts
            pool_hits[pool] += in_pool
            maxima[batch] = running
        hits[:, part] = total
    # No score can be significant unless all stronger ones are.
    hits[1, order] = np.maximum.accumulate(hits[1, order][::-1])[::-1]
    return Counts(hits[0], hits[1], pool_hits, maxima / smallest)


class _Deviates:
    """The scaled deviates of some unit scores, exactly or within `margin`."""

    def __init__(
        self, statistic: Statistic, rows: FloatArray, scales: FloatArray
    ) -> None:
        self._statistic = statistic
        self._rows = self._rough_rows = rows
        self._scales: FloatArray | None = scales[:, None]
        self.margin = 0.0
        if statistic.is_linear:
            rows *= scales[:, None]
            self._scales = None
        n_samples, width = statistic.basis.shape
        if statistic.is_linear and n_samples <= _MOST_SCREENED_SAMPLES:
            self._rough_rows = rows.astype(np.float32)
            # With u = eps / 2, rounding two vectors no longer than 1 and summing n
            # products errs by (n + 2) u, to first order. A length of `width` such
            # products errs by √width times that, and by (width + 1) u of its own. The
            # rest covers the higher orders, and rounding the bars.
            roundings = 1.001 * (n_samples + 2) * width**0.5 + width + 4
            self.margin = roundings * float(np.finfo(np.float32).eps) / 2
        self.dtype = self._rough_rows.dtype

    def rough(self, index: slice, bases: FloatArray) -> FloatArray:
        """Return a score in each row and a draw in each column; `bases` has `dtype`."""
        return self._scaled(self._rough_rows[index], index, bases)

    def exact(self, index: Index, bases: FloatArray) -> FloatArray:
        """Return the same in float64."""
        return self._scaled(self._rows[index], index, bases)

    def exact_pairs(self, index: IntArray, bases: FloatArray) -> FloatArray:
        """Return each score's deviate in one draw of its own, if it is linear."""
        pairs = self._rows[index, None, :], bases[:, :, None, :]
        return self._statistic.deviates(*pairs).ravel()

    def _scaled(self, rows: FloatArray, index: Index, bases: FloatArray) -> FloatArray:
        values = self._statistic.deviates(rows, bases)
        return values if self._scales is None else values * self._scales[index]


class _Counter:
    """Counts one batch's hits for a chunk of scores, sorted from weak to strong."""

    def __init__(
        self,
        deviates: _Deviates,
        bars: FloatArray,
        pool_bars: FloatArray,
        arrangements: Arrangements,
        single: bool,
        is_last: bool,
    ) -> None:
        self._deviates = deviates
        self._bars = bars
        self._pool_bars = pool_bars
        self._arrangements = arrangements
        self._single = single
        self._is_last = is_last
        self._blocks = slices(len(bars), BLOCK)
        starts = np.arange(0, len(bars), BLOCK)
        self._lowest = np.minimum.reduceat(bars, starts)[:, None] - deviates.margin
        self._highest = np.maximum.reduceat(bars, starts)[:, None] + deviates.margin
        self._maybe = (bars - deviates.margin).astype(deviates.dtype)[:, None]
        self._surely = (bars + deviates.margin).astype(deviates.dtype)[:, None]

    def __call__(
        self, task: tuple[slice, FloatArray]
    ) -> tuple[IntArray, IntArray, FloatArray]:
        batch, maxima = task
        bases = self._arrangements.draw(batch)
        rough_bases = bases.astype(self._deviates.dtype, copy=False)
        hits = np.zeros((2, len(self._bars)), dtype=np.intp)
        pool_hits = np.zeros(len(self._pool_bars), dtype=np.int64)
        peaks, doubtful = [], []
        # A tile of float64 deviates, and what it is computed from, must fit the cache.
        height = 2 * TILE if self._deviates.margin else BLOCK
        for rows in slices(len(self._bars), height):
            tile = self._deviates.rough(rows, rough_bases)
            if self._single:
                hits[0, rows], places = self._sure_hits(tile, rows, bases)
                doubtful.append(rows.start * tile.shape[1] + places)
            if len(pool_hits):
                pool_hits += self._pool_hits(tile, rows, bases)
            if len(maxima):
                peaks.append(_block_maxima(tile))
        if self._single:
            hits[0] += self._doubtful_hits(np.concatenate(doubtful), bases)
        if len(maxima):
            hits[1], maxima = self._step_down(np.vstack([maxima, *peaks]), bases)
        return hits, pool_hits, maxima

    def _pool_hits(self, tile: FloatArray, rows: slice, bases: FloatArray) -> IntArray:
        """Count the deviates of a tile that reach each of the pool's ascending bars."""
        bars, margin = self._pool_bars, self._deviates.margin
        may_reach = tile >= tile.dtype.type(bars[0] - margin)
        if not margin:
            values = tile[may_reach]
        elif np.count_nonzero(may_reach) > _DENSE_SHARE * tile.size:
            values = self._deviates.exact(rows, bases).ravel()
        else:
            places = np.flatnonzero(may_reach)
            values = tile.ravel()[places].astype(np.float64)
            near = bars.searchsorted(values - margin) < bars.searchsorted(
                values + margin
            )
            index, draws = np.divmod(places[near], tile.shape[1])
            values[near] = self._deviates.exact_pairs(
                rows.start + index, bases[:, draws]
            )
        values.sort()
        return len(values) - values.searchsorted(bars)

    def _sure_hits(
        self, tile: FloatArray, rows: slice, bases: FloatArray
    ) -> tuple[IntArray, IntArray]:
        """Count the hits that are certain, and return the places left in doubt."""
        reached, places = tile >= self._surely[rows], np.empty(0, dtype=np.intp)
        if self._deviates.margin:
            places = np.flatnonzero((tile >= self._maybe[rows]) ^ reached)
        if len(places) > _DENSE_SHARE * tile.size:
            reached = self._deviates.exact(rows, bases) >= self._bars[rows, None]
            places = places[:0]
        return reached.sum(axis=1, dtype=np.uint16), places

    def _doubtful_hits(self, places: IntArray, bases: FloatArray) -> IntArray:
        hits = np.zeros(len(self._bars), dtype=np.intp)
        for part in block_slices(len(places), bases[:, 0].size):
            index, draws = np.divmod(places[part], bases.shape[1])
            values = self._deviates.exact_pairs(index, bases[:, draws])
            hits += np.bincount(index[values >= self._bars[index]], minlength=len(hits))
        return hits

    def _step_down(
        self, peaks: FloatArray, bases: FloatArray
    ) -> tuple[IntArray, FloatArray]:
        """Count where the running maximum reaches each bar; return its last value too.

        The first row of `peaks` is the maximum so far, and the others those of the
        blocks. Most draws pass a block above or below all of its bars.
        """
        running = _running_maxima(peaks)
        is_above = running[:-1] >= self._highest
        is_open = ~is_above & (running[1:] >= self._lowest)
        hits = np.repeat(is_above.sum(axis=1), BLOCK)[: len(self._bars)]
        for number in np.flatnonzero(is_open.any(axis=1)):
            block, draws = self._blocks[number], np.flatnonzero(is_open[number])
            bars, before = self._bars[block, None], running[number, draws]
            is_near = (abs(before - bars) < self._deviates.margin).any(axis=0)
            if is_near.any():
                near = draws[is_near]
                before[is_near] = self._exact_maxima(
                    peaks[: number + 1, near], bases[:, near]
                )
            within = _running_maxima(self._deviates.exact(block, bases[:, draws]))
            hits[block] += (np.maximum(within, before) >= bars).sum(axis=1)
        if self._is_last or not self._deviates.margin:
            return hits, running[-1]
        return hits, self._exact_maxima(peaks, bases)

    def _exact_maxima(self, peaks: FloatArray, bases: FloatArray) -> FloatArray:
        """Return the largest of `peaks`, taken again in the blocks that may hold it."""
        maxima = peaks[0].copy()
        may_hold = peaks[1:] >= peaks.max(axis=0) - 2 * self._deviates.margin
        for number in np.flatnonzero(may_hold.any(axis=1)):
            draws = np.flatnonzero(may_hold[number])
            values = self._deviates.exact(self._blocks[number], bases[:, draws])
            maxima[draws] = np.maximum(maxima[draws], values.max(axis=0))
        return maxima


def _running_maxima(values: FloatArray) -> FloatArray:
    """Return the largest value so far in each column."""
    # Doubling the reach is several times faster than `accumulate` down columns.
    running, reach = values.copy(), 1
    while reach < len(running):
        running[reach:] = np.maximum(running[reach:], running[:-reach])
        reach *= 2
    return running


def _block_maxima(tile: FloatArray) -> FloatArray:
    """Return the largest value of each column within each block of rows."""
    whole = len(tile) // BLOCK * BLOCK
    maxima = tile[:whole].reshape(-1, BLOCK, tile.shape[1]).max(axis=1)
    return (
        np.vstack([maxima, tile[whole:].max(axis=0)]) if whole < len(tile) else maxima
    )
