"""Counting the resamples that reach each observed statistic.

A *hit* is a resampled statistic that is at least as large as a score's *threshold*: the
observed statistic, less its rounding error.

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
from ..._parallel import map_tasks, with_progress
from ..._typing import BoolArray, FloatArray, IntArray
from .._statistic.base import Margin
from .base import NullDistribution
from .divisors import Divisors
from .resamples import Packed, Resamples
from .step_down import Maxima, Records
from .tiles import EXACT, Tile, cut_into_tiles

#: A `Ranking` has this many cells for each threshold, so that few cells hold one.
_CELLS_PER_THRESHOLD = 64
#: Draws are kept from one chunk of scores to the next, in at most the memory of this
#: many chunks. Drawing a batch again costs as much as multiplying 500 scores with it.
_KEPT_CHUNKS = 3

#: Returns the exact statistics at some flat indices of a tile.
ExactAt = Callable[[IntArray], FloatArray]


class Ranking:
    """A lookup table that is quicker than ``thresholds.searchsorted(values, "right")``.

    The range of the thresholds is cut into equal cells. All values in a cell without a
    threshold have the same rank, so only the others need a binary search.
    """

    def __init__(self, thresholds: FloatArray) -> None:
        self.thresholds = thresholds
        self._n_cells = min(_CELLS_PER_THRESHOLD * len(thresholds), CHUNK_ELEMENTS)
        self._scale = self._n_cells / ((thresholds[-1] - thresholds[0]) or 1)
        occupied, n_below = np.unique(self._cells(thresholds), return_index=True)
        lengths = np.diff(occupied, append=self._n_cells + 1)
        ranks = np.append(n_below[1:], len(thresholds)).astype(np.int32)
        self._table = np.repeat(ranks, lengths)
        self._table[occupied] = -1

    def _cells(self, values: FloatArray) -> IntArray:
        # Rounding never reverses the order of two values, so the ranks are exact.
        positions = values - self.thresholds[0]
        positions *= self._scale
        return positions.clip(0, self._n_cells, out=positions).astype(np.intp)

    def ranks(self, values: FloatArray) -> IntArray:
        """Return the number of thresholds that each value reaches."""
        ranks = self._table.take(self._cells(values))
        unknown = np.flatnonzero(ranks < 0)
        ranks[unknown] = self.thresholds.searchsorted(values[unknown], "right")
        return ranks


class Counts(NamedTuple):
    """The counts that :func:`count_hits` was asked for."""

    #: How many draws of its own statistic reach each score's threshold.
    single: IntArray
    #: How many draws of any score's statistic reach it.
    pooled: IntArray
    #: The result of the step-down as the only item, or nothing.
    maxima: tuple[Maxima, ...]


def count_hits(
    null: NullDistribution,
    draws: Resamples,
    divisors: Divisors | None = None,
    *,
    single: bool = False,
    step_down: bool = False,
    pooled: BoolArray | bool = False,
    among: BoolArray | bool = True,
) -> Counts:
    """Count how often the draws reach the observed statistics, both over `divisors`.

    `single` asks for each score's own hits, and `pooled` marks the scores that get
    pooled ones. If the mask `among` is given, only its scores are resampled.

    The `step_down` compares each statistic with the largest among itself and all weaker
    ones. So scores are visited from the weakest up, a chunk at a time, and each draw
    carries its running maximum along.
    """
    scores, observed, resampling = null.scores, null.observed, null.resampling
    divisors = divisors or Divisors.fixed(np.ones(len(scores)))
    divided = divisors.divide(observed.statistics)
    thresholds = divisors.divide(observed.statistics - observed.tolerances)
    # Constant scores keep P = 1, and take no part in the maximum.
    index = np.flatnonzero(observed.testable & among)
    order = index[np.argsort(divided[index], kind="stable")]
    # Lowering a threshold to that of a stronger score changes no adjusted P value.
    rising = np.minimum.accumulate(thresholds[order][::-1])[::-1]
    hits = np.full((2, len(scores)), draws.n_draws)
    maxima = np.zeros(draws.n_draws if step_down else 0)
    pool = np.flatnonzero(pooled)
    pool = pool[np.argsort(thresholds[pool])]
    ranking = Ranking(thresholds[pool]) if len(pool) else None
    pool_hits = np.zeros(len(scores), dtype=np.int64)

    batches = draws.batches(len(order), effective_n_jobs(resampling.n_jobs))
    kept: list[Packed | None] = [None] * len(batches)
    room = _KEPT_CHUNKS * max(CHUNK_ELEMENTS, TILE * scores.n_samples) * 8
    densest = resampling.densest() if scores.sparsity else 1.0
    chunks = scores.split(order, densest, minimum=TILE)
    title, is_long = resampling.progress, len(chunks) > 1
    for chunk in with_progress(chunks, len(chunks), title if is_long else None):
        part = order[chunk]
        tiles = cut_into_tiles(
            null.statistic,
            scores.rows(part, densest),
            divisors.take(part),
            batches[0].stop - batches[0].start,
            # The thresholds of all scores lie too close together for float32.
            exact=len(pool) >= len(order),
        )
        results = map_tasks(
            _Counter(
                tiles,
                thresholds[part] if single else None,
                rising[chunk] if step_down else None,
                ranking,
                draws,
                returns_draws=chunk.stop < len(order),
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
    if not step_down:
        return Counts(hits[0], pool_hits, ())

    # No score can be significant unless all stronger ones are.
    hits[1, order] = np.maximum.accumulate(hits[1, order][::-1])[::-1]
    smallest = min(divisors.values.min(), divisors.limits.min())
    ceiling = 1 / smallest if null.statistic.is_bounded else None
    own_share = 1 / draws.n_distinct + float(draws.pvalues(np.array(0)))
    step = Maxima(divided, draws.pvalues(hits[1]), maxima, ceiling, own_share)
    return Counts(hits[0], pool_hits, (step,))


class _BatchCounts(NamedTuple):
    #: Each score's hits on its own and in the step-down, in two rows.
    hits: IntArray
    #: How many statistics reach each of the pool's thresholds.
    pooled: IntArray
    #: The largest statistic of each draw so far.
    maxima: FloatArray
    #: The draws, if they are new and a later chunk needs them.
    drawn: Packed | None


@dataclass(frozen=True)
class _Counter:
    """Counts one batch's hits for a chunk of scores, sorted from weak to strong."""

    tiles: list[tuple[slice, Tile]]
    #: The thresholds for each score's own hits, if those are counted.
    own: FloatArray | None
    #: The thresholds of the step-down, if it is run.
    rising: FloatArray | None
    pool: Ranking | None
    draws: Resamples
    returns_draws: bool

    def __call__(self, task: tuple[slice, Packed | None, FloatArray]) -> _BatchCounts:
        batch, kept, maxima = task
        packed = self.draws.draw_packed(batch) if kept is None else kept
        bases = self.tiles[0][1].rows.prepare(self.draws.unpack(packed))
        hits = np.zeros((2, self.tiles[-1][0].stop), dtype=np.intp)
        n_ranks = len(self.pool.thresholds) + 1 if self.pool else 1
        ranks, records = np.zeros(n_ranks, dtype=np.int64), Records(maxima)
        for rows, tile in self.tiles:
            values = tile.rough(bases)
            exact_at = partial(tile.exact_at, values, bases)
            if self.own is not None:
                hits[0, rows] = _own_hits(values, self.own[rows], tile.margin, exact_at)
            if self.rising is not None:
                places = records.find(values, tile.margin)
                records.add(rows.start, places, exact_at(places))
            if self.pool:
                np.add.at(ranks, _ranks(values, self.pool, tile.margin, exact_at), 1)
        if self.rising is not None:
            hits[1] = records.count(self.rising)
        pooled = ranks.sum() - ranks.cumsum()[:-1]
        is_needed = kept is None and self.returns_draws
        return _BatchCounts(hits, pooled, records.maxima, packed if is_needed else None)


def _own_hits(
    values: FloatArray, thresholds: FloatArray, margin: Margin, exact_at: ExactAt
) -> IntArray:
    """Count the `values` in each score's row that reach the score's own threshold."""
    errors = margin.at(thresholds)
    reached = values >= (thresholds + errors).astype(values.dtype)[:, None]
    if margin != EXACT:
        may_reach = values >= (thresholds - errors).astype(values.dtype)[:, None]
        places = np.flatnonzero(may_reach ^ reached)
        reached.flat[places] = exact_at(places) >= thresholds[places // values.shape[1]]
    return reached.sum(axis=1, dtype=np.uint16)


def _ranks(
    values: FloatArray, pool: Ranking, margin: Margin, exact_at: ExactAt
) -> IntArray:
    """Count the pool's thresholds that each value reaches. Low values are left out."""
    lowest = pool.thresholds[0]
    may_reach = values >= values.dtype.type(lowest - margin.at(lowest))
    if margin == EXACT:
        return pool.ranks(values[may_reach])
    places = np.flatnonzero(may_reach)
    large = values.take(places).astype(np.float64)
    ranks = pool.ranks(large - margin.at(large))
    is_open = ranks < pool.ranks(large + margin.at(large))
    ranks[is_open] = pool.ranks(exact_at(places[is_open]))
    return ranks
