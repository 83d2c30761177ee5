"""Lower bounds on the number of true effects, in all sets of scores at once.

Take thresholds t₁ ≥ t₂ ≥ … such that, with probability 1 − α, fewer than k scores
without an effect exceed t_k, for every k. Then any set with n_k scores above t_k has
at least n_k − k + 1 with an effect (Blanchard, Neuvial and Roquain 2020).

Here t_k = λ c_k. The shape c depends on the design and the number of scores alone. An
arrangement's *ratio* is the largest over k of its k-th largest statistic over c_k, and
λ is the upper α quantile of the ratios. Among the scores without an effect, that would
be an exact permutation test. The other scores can only raise each ratio, and so λ,
which is why the bounds hold beside effects of any size. A shape learned from the
arrangements would lose this proof: scores with an effect could lower some thresholds.
"""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from .._checks.parameters import draw_seed
from .._linalg.blocks import CHUNK_ELEMENTS, TILE, slices
from .._linalg.scores import ScoreFamily, Scores
from .._messages import counted, muted, warn
from .._parallel import map_tasks
from .._typing import FloatArray, IntArray
from ..exceptions import ResolutionWarning, ValidityWarning
from ._automatic import choose_permutations, is_resamplable
from ._design import Design
from ._diagnostics import (
    warn_if_findings_owe_to_spread,
    warn_if_spreads_differ,
    warn_if_visits_are_correlated,
)
from ._family import FamilyTest
from ._null.divisors import Divisors, limit_divisors
from ._null.exchangeable import permutations_of
from ._null.resamples import Resamples, rotations
from ._null.resolution import LEVEL_ROUNDING, explain_few_draws, lacks_draws
from ._statistic import Beta, Statistic
from ._statistic.variances import common

#: With this many different arrangements, five lie within an error rate of 5%.
_FEWEST_ARRANGEMENTS = 100
#: There is a threshold for every tenth score, up to a limit. Further ones would lie in
#: the bulk of the null law, which correlation moves so much that they would set λ.
_SCORES_PER_THRESHOLD, _MOST_THRESHOLDS = 10, 1000
#: The first few order statistics scatter most, and get higher thresholds for it.
_FEW_RANKS = 5
#: A task reads all scores once, and keeps the largest statistics of this many batches.
_BATCHES_PER_TASK = 2
#: The most scores whose statistics are held at once, and are computed in one step.
_SCORES_PER_CHUNK, _SCORES_PER_TILE = 4 * TILE, TILE // 2


class Calibration(NamedTuple):
    """Each score's statistic, and the decreasing thresholds to compare them with."""

    statistics: FloatArray
    thresholds: FloatArray
    #: That of the design's guard. The smaller bound holds if either does.
    guard: "Calibration | None" = None

    def bound(self, columns: IntArray) -> int:
        """Return how many, at least, of these distinct scores have an effect."""
        own = count_true(self.statistics[columns], self.thresholds)
        return own if self.guard is None else min(own, self.guard.bound(columns))


def count_true(statistics: FloatArray, thresholds: FloatArray) -> int:
    """Return how many, at least, of the scores with these statistics have an effect."""
    thresholds = thresholds[: len(statistics)]
    above = len(statistics) - np.sort(statistics).searchsorted(thresholds, "right")
    return int((above - np.arange(len(thresholds))).max(initial=0))


def calibrate(
    test: FamilyTest, families: list[ScoreFamily], designs: list[Design]
) -> list[Calibration]:
    """Calibrate each contrast at an equal share of α, and warn of any doubt."""
    alpha = test.alpha / len(designs)
    return list(map(partial(_calibrate_contrast, test, alpha), families, designs))


def choose_designs(test: FamilyTest, designs: list[Design]) -> list[Design]:
    """Return the forms to permute, and refuse those with too few arrangements."""
    chosen = choose_permutations(designs)
    designs = chosen or designs
    fewest = min(permutations_of(Beta(design), 1, 0).n_distinct for design in designs)
    if chosen is None:
        several = f" and {len(designs)} contrasts" if len(designs) > 1 else ""
        size = counted(designs[0].n_units, designs[0].unit) + several
        remedy = (
            "FamilyWiseSelector and FalseDiscoverySelector test such a study with a "
            "model."
        )
        if fewest < _FEWEST_ARRANGEMENTS or not all(map(is_resamplable, designs)):
            raise ValueError(
                f"A bound needs permutations, and this design has too few: {size}. It "
                f"takes {_FEWEST_ARRANGEMENTS} different arrangements (5 samples "
                "against 5, or 8 pairs), and 8 error degrees of freedom where "
                f"residuals are permuted. {remedy}"
            )
        warn(
            f"Real effects survive many permutations of this design ({size}), so the "
            f"bounds may be far too low. {remedy}",
            ResolutionWarning,
        )
    smallest_alpha = len(designs) / fewest
    if test.alpha * (1 + LEVEL_ROUNDING) < smallest_alpha:
        raise ValueError(
            f"alpha={test.alpha:g} is out of reach of this design's {fewest:,.0f} "
            f"different arrangements. Use an alpha above {smallest_alpha:.3g}."
        )
    return designs


def _calibrate_contrast(
    test: FamilyTest, alpha: float, scores: ScoreFamily, design: Design
) -> Calibration:
    statistic, seed = (
        test.make_statistic(design),
        draw_seed(test.resampling.random_state),
    )
    laws = [permutations_of(statistic, test.resampling.n_permutations, seed)]
    if lacks_draws(laws[0], alpha):
        raise ValueError(explain_few_draws(laws[0], alpha))
    if statistic.variance_groups:
        # Permutations mix the groups' variances, and so miss the long tail of Welch's
        # statistic in a small group. The thresholds must hold under rotations too.
        laws.append(rotations(statistic, test.resampling.n_permutations, seed + 1))

    observed, tested = statistic.observe(scores)
    shape = _shape(statistic, max(1, int(observed.testable.sum())))
    divisors = limit_divisors(statistic, tested, observed, laws[0])
    factor = max(
        _quantile(
            _ratios(test, statistic, tested, divisors, shape, draws), draws, alpha
        )
        for draws in laws
    )
    # A statistic that ties with a threshold must not pass it by a rounding error.
    statistics = divisors.divide(np.maximum(observed.deviates - observed.tolerances, 0))
    thresholds = factor * shape

    if statistic.has_common_variance:
        findings = observed.fit.f_statistics()[statistics > thresholds[-1]]
        warn_if_spreads_differ(scores, design, findings, alpha, rests_on_model=False)
        found = statistics > thresholds[0]
        warn_if_findings_owe_to_spread(scores, design, found, alpha)
    warn_if_visits_are_correlated(scores, design, alpha)
    if design.guard is None or scores.second is None:
        return Calibration(statistics, thresholds)
    with muted(ValidityWarning):  # The guard is not needed where it does not hold.
        pooled = replace(test, variances=common)
        guard = _calibrate_contrast(pooled, alpha, scores.second, design.guard)
    return Calibration(statistics, thresholds, guard)


def _shape(statistic: Statistic, n_scores: int) -> FloatArray:
    """Return c_k, which k² / (2k + 10) normal scores are expected to exceed.

    Any shape is valid. This one has about the power of a learned one on array data.
    """
    count = min(math.ceil(n_scores / _SCORES_PER_THRESHOLD), _MOST_THRESHOLDS)
    ranks = np.arange(1, count + 1)
    return statistic.critical_deviates(ranks**2 / (2 * (ranks + _FEW_RANKS) * n_scores))


def _quantile(ratios: FloatArray, draws: Resamples, alpha: float) -> float:
    """Return the value above which a ratio has a P value of at most `alpha`."""
    pvalues = draws.pvalues(np.arange(len(ratios)))
    n_allowed = np.count_nonzero(pvalues <= alpha * (1 + LEVEL_ROUNDING))
    return float(np.sort(ratios)[-n_allowed]) if n_allowed else math.inf


def _ratios(
    test: FamilyTest,
    statistic: Statistic,
    scores: Scores,
    divisors: Divisors,
    shape: FloatArray,
    draws: Resamples,
) -> FloatArray:
    """Return the ratio of each arrangement."""
    batches, densest = draws.batches(len(scores)), test.resampling.densest()
    results = map_tasks(
        partial(_ratios_of_batches, statistic, scores, densest, divisors, shape, draws),
        [batches[part] for part in slices(len(batches), _BATCHES_PER_TASK)],
        n_jobs=test.resampling.n_jobs,
        progress=test.resampling.progress,
    )
    return np.concatenate(list(results))


def _ratios_of_batches(
    statistic: Statistic,
    scores: Scores,
    densest: float,
    divisors: Divisors,
    shape: FloatArray,
    draws: Resamples,
    batches: list[slice],
) -> FloatArray:
    """Pass over the scores, keeping each arrangement's largest statistics so far."""
    count, all_bases = len(shape), list[FloatArray]()
    largest = [np.zeros((batch.stop - batch.start, count)) for batch in batches]
    step = max(_SCORES_PER_TILE, CHUNK_ELEMENTS // scores.n_samples)
    for chunk in slices(len(scores), min(step, _SCORES_PER_CHUNK)):
        rows = scores.rows(np.r_[chunk], densest)
        all_bases = all_bases or [rows.prepare(draws.draw(batch)) for batch in batches]
        for bases, kept in zip(all_bases, largest, strict=True):
            values = np.empty((len(kept), len(rows) + count))
            new, values[:, -count:] = values[:, :-count], kept
            for tile in slices(len(rows), _SCORES_PER_TILE):
                deviates = statistic.deviates(rows[tile], bases)
                new[:, tile] = divisors.take(chunk).divide(deviates, tile).T
            values.partition(-count)
            kept[:] = values[:, -count:]
    return np.concatenate([(np.sort(kept) / shape[::-1]).max(1) for kept in largest])
