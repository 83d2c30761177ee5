"""P values from resampling: each score on its own, and Westfall and Young's max B."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._linalg.blocks import CHUNK_ELEMENTS, TILE, block_slices, slices
from .._linalg.scores import ScoreFamily
from .._parallel import map_tasks
from .._typing import FloatArray, IntArray
from ._arrangements import Arrangements
from ._beta import BetaTests

#: Values of √B this close are tied, even if the data has no rounding error.
_SMALLEST_TOLERANCE = 1e-12
#: The least length left to a permuted score by the covariates, to divide by safely.
_SMALLEST_REMAINDER = 1e-14


class ResampledPValues(NamedTuple):
    """Each score's own P value, and its step-down P value."""

    single: FloatArray
    step_down: FloatArray


def resample(
    family: ScoreFamily,
    tests: BetaTests,
    arrangements: Arrangements,
    *,
    single: bool,
    step_down: bool,
    n_jobs: int | None,
    verbose: bool,
) -> ResampledPValues:
    """Count how often the arrangements reach each observed B.

    The step-down compares each score with the largest B among itself and all weaker
    scores. So scores are visited from the weakest up, a chunk at a time, and each
    arrangement carries its running maximum along. `single` and `step_down` say which
    kinds of P value to count for; the other is meaningless in the result.
    """
    tolerances = np.maximum(tests.tolerances, _SMALLEST_TOLERANCE)
    bars = np.maximum(np.sqrt(tests.statistics) - tolerances, 0) ** 2
    # Constant scores keep P = 1, and take no part in the maximum.
    order = np.argsort(tests.statistics, kind="stable")
    order = order[tests.testable[order]]
    hits = np.full((2, len(bars)), arrangements.n_draws)
    maxima = np.zeros(arrangements.n_draws)
    batches = arrangements.batches()
    chunks = block_slices(len(order), family.data.shape[0], CHUNK_ELEMENTS, TILE // 2)
    for number, chunk in enumerate(chunks, start=1):
        index = order[chunk]
        counter = _HitCounter(
            family.unit_scores(index), bars[index], arrangements, single, step_down
        )
        title = "Resampling" + (f" {number}/{len(chunks)}" if len(chunks) > 1 else "")
        results = map_tasks(
            counter,
            [(batch, maxima[batch].copy()) for batch in batches],
            n_jobs=n_jobs,
            progress=title if verbose else None,
        )
        hits[:, index] = 0
        for batch, (counts, running) in zip(batches, results, strict=True):
            hits[:, index] += counts
            maxima[batch] = running
    # No score can be significant unless all stronger ones are.
    hits[1, order] = np.maximum.accumulate(hits[1, order][::-1])[::-1]
    return ResampledPValues(*arrangements.pvalues(hits))


def smallest_pvalue(arrangements: Arrangements) -> float:
    """Return the P value that a score lying in the hypothesis would get."""
    hypothesis = arrangements.design.hypothesis_basis
    # Generic coefficients, so that only a true symmetry of the design gives a tie.
    perfect = hypothesis @ np.random.default_rng(0).uniform(1, 2, hypothesis.shape[1])
    unit = perfect[None, :] / np.linalg.norm(perfect)
    bar = np.array([1 - 100 * _SMALLEST_TOLERANCE])
    counter = _HitCounter(unit, bar, arrangements, single=True, step_down=False)
    hits = sum(counter((batch, bar))[0][0] for batch in arrangements.batches())
    return float(arrangements.pvalues(np.asarray(hits))[0])


@dataclass(frozen=True, eq=False)
class _HitCounter:
    """Counts hits for a chunk of unit scores (rows), sorted from weak to strong."""

    scores: FloatArray
    bars: FloatArray
    arrangements: Arrangements
    single: bool
    step_down: bool

    def __call__(self, task: tuple[slice, FloatArray]) -> tuple[IntArray, FloatArray]:
        batch, maxima = task
        bases = self.arrangements.draw(batch)
        hits = np.zeros((2, len(self.bars)), dtype=np.intp)
        for rows in slices(len(self.bars), TILE):
            statistics, bars = (
                self._statistics(self.scores[rows], bases),
                self.bars[rows],
            )
            if self.single:
                reached = statistics >= bars[:, None]
                hits[0, rows] = reached.sum(axis=1, dtype=np.uint16)
            if self.step_down:
                hits[1, rows], maxima = _step_down_hits(statistics, bars, maxima)
        return hits, maxima

    def _statistics(self, scores: FloatArray, bases: FloatArray) -> FloatArray:
        """Return B for each score (row) and arrangement (column)."""
        df_hypothesis = self.arrangements.design.df_hypothesis
        explained = _squared_projections(scores, bases[:df_hypothesis])
        if len(bases) > df_hypothesis:
            # Freedman and Lane: the covariates are fitted anew to permuted residuals.
            remainder = 1 - _squared_projections(scores, bases[df_hypothesis:])
            explained /= np.maximum(remainder, _SMALLEST_REMAINDER)
        return explained


def _squared_projections(scores: FloatArray, bases: FloatArray) -> FloatArray:
    total = scores @ bases[0].T
    total *= total
    for directions in bases[1:]:
        products = scores @ directions.T
        total += np.square(products, out=products)
    return total


def _step_down_hits(
    statistics: FloatArray, bars: FloatArray, maxima: FloatArray
) -> tuple[IntArray, FloatArray]:
    """Count where the running maximum reaches each bar; return its new value too."""
    largest = statistics.max(axis=0)
    # The maximum of most arrangements does not cross a bar within one tile, and for
    # those its value on entry decides.
    crossing = (largest > maxima) & (largest >= bars.min()) & (maxima < bars.max())
    settled = np.sort(maxima[~crossing])
    running = np.maximum.accumulate(statistics[:, crossing], axis=0)
    reached = np.maximum(running, maxima[crossing]) >= bars[:, None]
    hits = len(settled) - settled.searchsorted(bars) + reached.sum(axis=1)
    return hits, np.maximum(maxima, largest)
