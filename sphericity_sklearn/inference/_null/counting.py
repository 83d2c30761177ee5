"""Counting the arrangements that reach each observed statistic.

Where a statistic can bound its rounding error, the products are taken in float32. They
decide each comparison that the worst error cannot change, and the few others are taken
again in float64. So the counts are those of float64 throughout.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from joblib import effective_n_jobs

from ..._linalg.blocks import CHUNK_ELEMENTS, TILE
from ..._linalg.scores import Scores
from ..._parallel import map_tasks, with_progress
from ..._typing import BoolArray, FloatArray, IntArray
from .._statistic import Observed, Statistic
from .._statistic.base import Margin
from .divisors import Divisors
from .resamples import Packed, Resamples
from .resampling import Resampling
from .step_down import Records
from .tiles import Tile, cut_into_tiles

#: With this many cells for each bar, few values fall into a cell that holds one.
_CELLS_PER_BAR = 64
#: Draws are kept from one chunk of scores to the next, in at most the memory of this
#: many chunks. Drawing a batch again costs as much as multiplying 500 scores with it.
_KEPT_CHUNKS = 3

#: Returns the exact deviates at some flat places of a tile.
ExactAt = Callable[[IntArray], FloatArray]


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
    tested: Tested, arrangements: Resamples, request: Request, resampling: Resampling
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
    # Lowering a bar to that of a stronger score changes no adjusted P value.
    rising_bars = np.minimum.accumulate(bars[order][::-1])[::-1]
    hits = np.full((2, len(bars)), arrangements.n_draws)
    maxima = np.zeros(arrangements.n_draws if request.step_down else 0)
    pool = np.flatnonzero(request.pooled)
    pool = pool[np.argsort(bars[pool])]
    ranking = Ranking(bars[pool]) if len(pool) else None
    pool_hits = np.zeros(len(bars), dtype=np.int64)

    batches = arrangements.batches(len(order), effective_n_jobs(resampling.n_jobs))
    kept: list[Packed | None] = [None] * len(batches)
    room = _KEPT_CHUNKS * max(CHUNK_ELEMENTS, TILE * scores.n_samples) * 8
    densest = resampling.densest() if scores.sparsity else 1.0
    chunks = scores.split(order, densest, minimum=TILE)
    title, is_long = resampling.progress, len(chunks) > 1
    for chunk in with_progress(chunks, len(chunks), title if is_long else None):
        part, is_last = order[chunk], chunk.stop == len(order)
        tiles = cut_into_tiles(
            statistic,
            scores.rows(part, densest),
            divisors.take(part),
            batches[0].stop - batches[0].start,
            # The bars of all scores lie too close together for float32.
            exact=len(pool) >= len(order),
        )
        results = map_tasks(
            _Counter(
                tiles,
                bars[part] if request.single else None,
                rising_bars[chunk] if request.step_down else None,
                ranking,
                arrangements,
                returns_draws=not is_last,
            ),
            [(b, kept[i], maxima[b]) for i, b in enumerate(batches)],
            n_jobs=resampling.n_jobs,
            progress=None if is_long else title,
        )
        total = np.zeros((2, len(part)), dtype=np.intp)
        for number, result in enumerate(results):
            total += result.hits
            pool_hits[pool] += result.pooled
            maxima[batches[number]] = result.maxima
            if result.drawn is not None and result.drawn.nbytes <= room:
                kept[number], room = result.drawn, room - result.drawn.nbytes
        hits[:, part] = total
        del tiles  # Frees this chunk before the next is read.
    # No score can be significant unless all stronger ones are.
    hits[1, order] = np.maximum.accumulate(hits[1, order][::-1])[::-1]
    return Counts(hits[0], hits[1], pool_hits, maxima)


class _BatchCounts(NamedTuple):
    #: Each score's hits on its own and in the step-down, in two rows.
    hits: IntArray
    #: How many deviates reach each of the pool's bars.
    pooled: IntArray
    maxima: FloatArray
    #: The draws, if they are new and a later chunk needs them.
    drawn: Packed | None


@dataclass(frozen=True)
class _Counter:
    """Counts one batch's hits for a chunk of scores, sorted from weak to strong."""

    tiles: list[tuple[slice, Tile]]
    #: The bars of the scores on their own and in the step-down, if those are counted.
    own_bars: FloatArray | None
    rising_bars: FloatArray | None
    pool: Ranking | None
    arrangements: Resamples
    returns_draws: bool

    def __call__(self, task: tuple[slice, Packed | None, FloatArray]) -> _BatchCounts:
        batch, kept, maxima = task
        packed = self.arrangements.draw_packed(batch) if kept is None else kept
        bases = self.tiles[0][1].prepare(self.arrangements.unpack(packed))
        hits = np.zeros((2, self.tiles[-1][0].stop), dtype=np.intp)
        ranks = np.zeros(len(self.pool.bars) + 1 if self.pool else 1, dtype=np.int64)
        records = Records(maxima)
        for rows, tile in self.tiles:
            deviates = tile.rough(bases)
            exact_at = partial(tile.exact_at, deviates, bases)
            if self.own_bars is not None:
                bars = self.own_bars[rows]
                hits[0, rows] = _single_hits(deviates, bars, tile.margin, exact_at)
            if self.rising_bars is not None:
                places = records.find(deviates, tile.margin)
                records.add(rows.start, places, exact_at(places))
            if self.pool:
                np.add.at(ranks, _ranks(deviates, self.pool, tile.margin, exact_at), 1)
        if self.rising_bars is not None:
            hits[1] = records.count(self.rising_bars)
        pooled = ranks.sum() - ranks.cumsum()[:-1]
        is_needed = kept is None and self.returns_draws
        return _BatchCounts(hits, pooled, records.maxima, packed if is_needed else None)


def _single_hits(
    deviates: FloatArray, bars: FloatArray, margin: Margin, exact_at: ExactAt
) -> IntArray:
    """Count the draws that reach each score's own bar."""
    reached = deviates >= (bars + margin.at(bars)).astype(deviates.dtype)[:, None]
    if margin.absolute:
        may_reach = deviates >= (bars - margin.at(bars)).astype(deviates.dtype)[:, None]
        places = np.flatnonzero(may_reach ^ reached)
        reached.flat[places] = exact_at(places) >= bars[places // deviates.shape[1]]
    return reached.sum(axis=1, dtype=np.uint16)


def _ranks(
    deviates: FloatArray, pool: Ranking, margin: Margin, exact_at: ExactAt
) -> IntArray:
    """Return how many of the pool's bars each deviate reaches, if it may reach any."""
    may_reach = deviates >= deviates.dtype.type(pool.bars[0] - margin.at(pool.bars[0]))
    if not margin.absolute:
        return pool.ranks(deviates[may_reach])
    places = np.flatnonzero(may_reach)
    values = deviates.take(places).astype(np.float64)
    ranks = pool.ranks(values - margin.at(values))
    is_open = ranks < pool.ranks(values + margin.at(values))
    ranks[is_open] = pool.ranks(exact_at(places[is_open]))
    return ranks
