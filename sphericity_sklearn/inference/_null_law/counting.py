"""Counting the arrangements that reach each observed statistic.

Where a deviate is the length of a projection, the products are taken in float32. They
decide each comparison that the worst rounding error cannot change, and the few others
are taken again in float64. So the counts are those of float64 throughout.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._linalg.blocks import CHUNK_ELEMENTS, TILE, block_slices, slices
from ..._linalg.scores import Scores
from ..._parallel import map_tasks, with_progress
from ..._typing import BoolArray, FloatArray, Index, IntArray
from .._statistic import Observed, Statistic
from .._statistic.base import count_roundings
from .arrangements import Arrangements, Packed
from .divisors import Divisors
from .ranking import Ranking
from .resampling import Resampling

#: The step-down keeps one maximum for this many neighbouring scores.
BLOCK = 128
#: Draws are kept from one chunk of scores to the next, in at most the memory of this
#: many chunks. Drawing a batch again costs as much as multiplying 500 scores with it.
_KEPT_CHUNKS = 3
#: A whole product is cheaper than single ones once this share of it is in doubt.
_DENSE_SHARE = 1 / 64
#: The vectors of single products are gathered this many values at a time, in cache.
_PAIR_ELEMENTS = 2**15


class Counts(NamedTuple):
    """The hits of each score on its own, in the step-down, and among all scores."""

    single: IntArray
    step_down: IntArray
    pooled: IntArray
    #: The largest divided deviate in each arrangement.
    maxima: FloatArray


class Tested(NamedTuple):
    """Some scores, their statistic, and its observed values."""

    statistic: Statistic
    scores: Scores
    observed: Observed


class Request(NamedTuple):
    """Which of the counts are wanted."""

    single: bool = False
    step_down: bool = False
    #: The scores to compare with the divided deviates of all scores.
    pooled: BoolArray | bool = False
    #: The scores that take part. The others are reached by all arrangements.
    among: BoolArray | bool = True
    divisors: Divisors | None = None


def count_hits(
    tested: Tested, arrangements: Arrangements, request: Request, resampling: Resampling
) -> Counts:
    """Count how often the arrangements reach the observed deviates.

    The step-down compares each divided deviate with the largest among itself and all
    weaker ones. So scores are visited from the weakest up, a chunk at a time, and each
    arrangement carries its running maximum along.
    """
    statistic, scores, observed = tested
    # Constant scores keep P = 1, and take no part in the maximum.
    index = np.flatnonzero(observed.testable & request.among)
    divisors = request.divisors or Divisors.fixed(np.ones(len(scores)))
    bars = divisors.divide(observed.deviates - observed.tolerances)
    order = index[np.argsort(divisors.divide(observed.deviates)[index], kind="stable")]
    hits = np.full((2, len(bars)), arrangements.n_draws)
    maxima = np.zeros(arrangements.n_draws if request.step_down else 0)
    pool = np.flatnonzero(request.pooled)
    pool = pool[np.argsort(bars[pool])]
    ranking = Ranking(bars[pool]) if len(pool) else None
    ranks = np.zeros(len(pool) + 1, dtype=np.int64)

    batches = arrangements.batches()
    kept: list[Packed | None] = [None] * len(batches)
    room = _KEPT_CHUNKS * max(CHUNK_ELEMENTS, TILE * scores.n_samples) * 8
    chunks = block_slices(len(order), scores.n_samples, CHUNK_ELEMENTS, TILE)
    title, is_long = resampling.progress, len(chunks) > 1
    for chunk in with_progress(chunks, len(chunks), title if is_long else None):
        part, is_last = order[chunk], chunk.stop == len(order)
        deviates = _Deviates(statistic, scores.unit_scores(part), divisors.take(part))
        results = map_tasks(
            _Counter(
                deviates,
                bars[part],
                ranking,
                arrangements,
                single=request.single,
                is_last=is_last,
            ),
            [(b, kept[i], maxima[b].copy()) for i, b in enumerate(batches)],
            n_jobs=resampling.n_jobs,
            progress=None if is_long else title,
        )
        total = np.zeros((2, len(part)), dtype=np.intp)
        for number, result in enumerate(results):
            total += result.hits
            ranks += result.ranks
            maxima[batches[number]] = result.maxima
            if result.drawn is not None and result.drawn.nbytes <= room:
                kept[number], room = result.drawn, room - result.drawn.nbytes
        hits[:, part] = total
        del deviates  # Frees this chunk before the next is read.
    # No score can be significant unless all stronger ones are.
    hits[1, order] = np.maximum.accumulate(hits[1, order][::-1])[::-1]
    pool_hits = np.zeros(len(bars), dtype=np.int64)
    pool_hits[pool] = ranks.sum() - ranks.cumsum()[:-1]
    return Counts(hits[0], hits[1], pool_hits, maxima)


class _BatchCounts(NamedTuple):
    #: Each score's hits on its own and in the step-down, in two rows.
    hits: IntArray
    #: How many deviates reach exactly 0, 1, 2, ... of the pool's bars. Those that reach
    #: none may be left out.
    ranks: IntArray
    maxima: FloatArray
    #: The draws, if they are new and a later chunk needs them.
    drawn: Packed | None


class _Deviates:
    """The divided deviates of some unit scores, exactly or within `margin`."""

    def __init__(
        self, statistic: Statistic, rows: FloatArray, divisors: Divisors
    ) -> None:
        self._statistic = statistic
        self._rows = self._rough_rows = rows
        self._divisors, self._starts = divisors, divisors.starts / divisors.values
        self.margin = 0.0
        if statistic.is_linear:
            self._rough_rows = np.empty(rows.shape, np.float32)
            np.divide(rows, divisors.values[:, None], out=self._rough_rows)
            # With u = eps / 2, rounding two vectors no longer than 1 and multiplying
            # them with k roundings errs by (k + 2) u, to first order. A length of
            # `width` such products errs by √width times that, and by (width + 1) u of
            # its own. The rest covers the higher orders, and rounding the bars.
            n_samples, width = statistic.basis.shape
            roundings = 1.01 * (count_roundings(n_samples) + 2) * width**0.5 + width + 4
            eps = float(np.finfo(np.float32).eps)
            self.margin = roundings * eps / (2 * divisors.smallest)
        self.dtype = self._rough_rows.dtype

    def rough(
        self, index: slice, bases: FloatArray, rough_bases: FloatArray
    ) -> FloatArray:
        """Return a score in each row and a draw in each column, in `dtype`."""
        if not self.margin:
            return self.exact(index, bases)
        tile = self._statistic.deviates(self._rough_rows[index], rough_bases)
        # The few rows in which a deviate may have a floor are taken exactly.
        rows = np.flatnonzero(tile.max(axis=1) >= self._starts[index] - self.margin)
        tile[rows] = self.exact(index.start + rows, bases)
        return tile

    def exact(self, index: Index, bases: FloatArray) -> FloatArray:
        """Return the same in float64."""
        deviates = self._statistic.deviates(self._rows[index], bases)
        return self._divisors.divide(deviates, index)

    def exact_at(self, rows: slice, places: IntArray, bases: FloatArray) -> FloatArray:
        """Return ``exact(rows, bases).flat[places]``, if the statistic is linear."""
        scores, draws = np.divmod(places, bases.shape[1])
        if len(places) > _DENSE_SHARE * (rows.stop - rows.start) * bases.shape[1]:
            return self.exact(rows, bases)[scores, draws]
        values = np.empty(len(places))
        for part in block_slices(len(places), bases[:, 0].size, _PAIR_ELEMENTS, 1):
            pairs = self._rows[rows][scores[part], None], bases[:, draws[part], None]
            values[part] = self._statistic.deviates(*pairs).ravel()
        return self._divisors.divide(values, rows.start + scores)


class _Counter:
    """Counts one batch's hits for a chunk of scores, sorted from weak to strong."""

    def __init__(
        self,
        deviates: _Deviates,
        bars: FloatArray,
        pool: Ranking | None,
        arrangements: Arrangements,
        *,
        single: bool,
        is_last: bool,
    ) -> None:
        self._deviates = deviates
        self._bars = bars
        self._pool = pool
        self._arrangements = arrangements
        self._single = single
        self._is_last = is_last
        self._blocks = slices(len(bars), BLOCK)
        starts = np.arange(0, len(bars), BLOCK)
        self._lowest = np.minimum.reduceat(bars, starts)[:, None] - deviates.margin
        self._highest = np.maximum.reduceat(bars, starts)[:, None] + deviates.margin
        self._maybe = (bars - deviates.margin).astype(deviates.dtype)[:, None]
        self._surely = (bars + deviates.margin).astype(deviates.dtype)[:, None]

    def __call__(self, task: tuple[slice, Packed | None, FloatArray]) -> _BatchCounts:
        batch, kept, maxima = task
        packed = self._arrangements.draw_packed(batch) if kept is None else kept
        bases = self._arrangements.unpack(packed)
        rough_bases = bases.astype(self._deviates.dtype, copy=False)
        hits = np.zeros((2, len(self._bars)), dtype=np.intp)
        ranks = np.zeros(len(self._pool.bars) + 1 if self._pool else 1, dtype=np.int64)
        peaks = [maxima]
        # A tile of float64 deviates, and what it is computed from, must fit the cache.
        height = 2 * TILE if self._deviates.margin else BLOCK
        for rows in slices(len(self._bars), height):
            tile = self._deviates.rough(rows, bases, rough_bases)
            if self._single:
                hits[0, rows] = self._single_hits(tile, rows, bases)
            if self._pool:
                for values in self._reaching(self._pool.bars[0], tile, rows, bases):
                    np.add.at(ranks, self._pool.ranks(values), 1)
            if len(maxima):
                peaks.append(_block_maxima(tile))
        if len(maxima):
            hits[1], maxima = self._step_down(np.vstack(peaks), bases)
        is_needed = kept is None and not self._is_last
        return _BatchCounts(hits, ranks, maxima, packed if is_needed else None)

    def _single_hits(
        self, tile: FloatArray, rows: slice, bases: FloatArray
    ) -> IntArray:
        """Count the draws that reach each score's own bar."""
        reached = tile >= self._surely[rows]
        if self._deviates.margin:
            places = np.flatnonzero((tile >= self._maybe[rows]) ^ reached)
            bars = self._bars[rows][places // tile.shape[1]]
            reached.flat[places] = self._deviates.exact_at(rows, places, bases) >= bars
        return reached.sum(axis=1, dtype=np.uint16)

    def _reaching(
        self, bar: float, tile: FloatArray, rows: slice, bases: FloatArray
    ) -> Iterator[FloatArray]:
        """Yield exact deviates of a tile, among them all that reach `bar`."""
        may_reach = tile >= tile.dtype.type(bar - self._deviates.margin)
        if not self._deviates.margin:
            yield tile[may_reach]
        elif np.count_nonzero(may_reach) <= _DENSE_SHARE * tile.size:
            yield self._deviates.exact_at(rows, np.flatnonzero(may_reach), bases)
        else:
            for block in slices(rows.stop, BLOCK, rows.start):
                yield self._deviates.exact(block, bases).ravel()

    def _step_down(
        self, peaks: FloatArray, bases: FloatArray
    ) -> tuple[IntArray, FloatArray]:
        """Count where the running maximum reaches each bar; return its last value too.

        The first row of `peaks` is the maximum so far, and the others those of the
        blocks. Most draws pass a block above or below all of its bars.
        """
        running = np.maximum.accumulate(peaks)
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
            within = np.maximum.accumulate(self._deviates.exact(block, bases[:, draws]))
            hits[block] += (np.maximum(within, before) >= bars).sum(axis=1)
        if not self._deviates.margin:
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


def _block_maxima(tile: FloatArray) -> FloatArray:
    """Return the largest value of each column within each block of rows."""
    whole = len(tile) // BLOCK * BLOCK
    maxima = tile[:whole].reshape(-1, BLOCK, tile.shape[1]).max(axis=1)
    return (
        np.vstack([maxima, tile[whole:].max(axis=0)]) if whole < len(tile) else maxima
    )
