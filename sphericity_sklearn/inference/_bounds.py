"""Lower bounds on the number of true effects, in all sets of scores at once.

Take thresholds t₁ ≥ t₂ ≥ … such that, with probability 1 − α, fewer than k scores
without an effect exceed t_k, for every k. Then any set with n_k scores above t_k has
at least n_k − k + 1 with an effect (Blanchard, Neuvial and Roquain 2020).

Here t_k = λ c_k. The shape c depends on the design and the number of scores alone. A
permutation's *ratio* is the largest over k of its k-th largest statistic over c_k, and
λ is the upper α quantile of the ratios. Among the scores without an effect, that would
be an exact permutation test. The other scores can only raise each ratio, and so λ,
which is why the bounds hold beside effects of any size. A shape learned from the
permutations would lose this proof: scores with an effect could lower some thresholds.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from .._linalg.blocks import CHUNK_ELEMENTS, TILE, slices
from .._messages import counted, muted, warn_of_resolution
from .._parallel import map_tasks
from .._typing import FloatArray, IntArray
from ..exceptions import ValidityWarning
from ._automatic import choose_permutations, is_resamplable
from ._design import Design
from ._diagnostics.dependence import warn_if_visits_are_correlated
from ._diagnostics.spread import warn_if_findings_owe_to_spread, warn_if_spreads_differ
from ._null.divisors import Divisors, limit_divisors
from ._null.exchangeable import PooledNull
from ._null.resamples import Resamples, permutations_of
from ._null.resolution import LEVEL_ROUNDING, explain_few_draws, lacks_draws
from ._plan import Options, Plan, Test
from ._statistic.base import Statistic
from ._statistic.beta import Beta
from ._statistic.methods import METHODS, observe

#: With this many different permutations, five lie within an error rate of 5%.
_FEWEST_PERMUTATIONS = 100
#: There is one threshold for each so many scores. Further ones would lie in the bulk of
#: the null distribution, which correlation moves so much that they would set λ.
_SCORES_PER_THRESHOLD = 10
#: The most thresholds. Each draw keeps that many of its statistics in memory.
_MOST_THRESHOLDS = 1000
#: The first few order statistics scatter most, and so their thresholds are raised
#: up to about this rank.
_FEW_RANKS = 5
#: A task reads all scores once, and keeps the largest statistics of this many batches.
_BATCHES_PER_TASK = 2
#: The most scores whose statistics are held at once.
_SCORES_PER_CHUNK = 4 * TILE
#: The scores whose statistics are computed in one product.
_SCORES_PER_TILE = TILE // 2


class Calibration(NamedTuple):
    """Each score's statistic, and the decreasing thresholds to compare them with."""

    statistics: FloatArray
    thresholds: FloatArray
    #: The calibration of a second test. The smaller bound holds if either test does.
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


def calibrate(plan: Plan) -> list[Calibration]:
    """Calibrate each contrast at an equal share of α, and warn of any doubt."""
    contrasts, calibrations = plan.families[0].tests.values(), []
    alpha = plan.options.alpha / len(contrasts)
    for first, *others in contrasts:
        calibration = _calibrate_test(first, plan.options, alpha)
        for second in others:
            # The smaller of the two bounds is reported, which is valid if either test
            # is. So the second test's warnings do not matter.
            with muted(ValidityWarning):
                guard = _calibrate_test(second, plan.options, alpha)
            calibration = calibration._replace(guard=guard)
        calibrations.append(calibration)
    return calibrations


def choose_designs(designs: list[Design], alpha: float) -> list[Design]:
    """Return the designs with their strata, and refuse too few permutations."""
    chosen = choose_permutations(designs)
    designs = chosen or designs
    fewest = min(permutations_of(Beta(design), 1, 0).n_distinct for design in designs)
    if chosen is None:
        several = f" and {len(designs)} contrasts" if len(designs) > 1 else ""
        size = counted(designs[0].n_units, designs[0].unit) + several
        remedy = (
            "FamilyWiseSelector and FalseDiscoverySelector can test such a study with "
            "a parametric test."
        )
        if fewest < _FEWEST_PERMUTATIONS or not all(map(is_resamplable, designs)):
            raise ValueError(
                "TrueDiscoveryBound needs permutations, and this design has too few: "
                f"{size}. It needs {_FEWEST_PERMUTATIONS} distinct permutations (5 "
                "samples against 5, or 8 pairs), and 8 error degrees of freedom where "
                f"residuals are permuted. {remedy}"
            )
        warn_of_resolution(
            f"Real effects survive many permutations of this design ({size}), so the "
            f"bounds may be far too low. {remedy}"
        )
    smallest_alpha = len(designs) / fewest
    if alpha * (1 + LEVEL_ROUNDING) < smallest_alpha:
        raise ValueError(
            f"alpha={alpha:g} is too small for this design's {fewest:,.0f} distinct "
            f"permutations. Use an alpha above {smallest_alpha:.3g}."
        )
    return designs


def _calibrate_test(test: Test, options: Options, alpha: float) -> Calibration:
    (statistic, scores), design = test, test.statistic.design
    observed, tested = observe(statistic, scores, METHODS[options.method])
    null = PooledNull(statistic, tested, observed, options.resampling)
    kinds = null.resamples()
    if lacks_draws(kinds[0], alpha):
        raise ValueError(explain_few_draws(kinds[0], alpha))

    shape = _shape(statistic, max(1, int(observed.testable.sum())))
    divisors = limit_divisors(null, kinds[0])
    factor = max(_quantile(_ratios(null, divisors, shape, d), d, alpha) for d in kinds)
    # A statistic that ties with a threshold must not pass it by a rounding error.
    statistics = divisors.divide((observed.statistics - observed.tolerances).clip(0))
    thresholds = factor * shape

    if statistic.has_common_variance:
        findings = observed.fit.f_statistics()[statistics > thresholds[-1]]
        warn_if_spreads_differ(scores, design, findings, alpha, rests_on_model=False)
        found = statistics > thresholds[0]
        warn_if_findings_owe_to_spread(scores, design, found, alpha)
    warn_if_visits_are_correlated(scores, design, alpha)
    return Calibration(statistics, thresholds)


def _shape(statistic: Statistic, n_scores: int) -> FloatArray:
    """Return c_k, which k² / (2k + 10) normal scores are expected to exceed.

    Any shape is valid. This one has about the power of a learned one on array data.
    """
    count = min(math.ceil(n_scores / _SCORES_PER_THRESHOLD), _MOST_THRESHOLDS)
    ranks = np.arange(1, count + 1)
    return statistic.critical_values(ranks**2 / (2 * (ranks + _FEW_RANKS) * n_scores))


def _quantile(ratios: FloatArray, draws: Resamples, alpha: float) -> float:
    """Return the value above which a ratio has a P value of at most `alpha`."""
    pvalues = draws.pvalues(np.arange(len(ratios)))
    n_allowed = np.count_nonzero(pvalues <= alpha * (1 + LEVEL_ROUNDING))
    return float(np.sort(ratios)[-n_allowed]) if n_allowed else math.inf


def _ratios(
    null: PooledNull, divisors: Divisors, shape: FloatArray, draws: Resamples
) -> FloatArray:
    """Return the ratio of each draw."""
    batches, resampling = draws.batches(len(null.scores)), null.resampling
    densest = resampling.densest() if null.scores.sparsity else 1.0
    results = map_tasks(
        partial(_ratios_of_batches, null, divisors, shape, draws, densest),
        [batches[part] for part in slices(len(batches), _BATCHES_PER_TASK)],
        n_jobs=resampling.n_jobs,
        progress=resampling.progress,
    )
    return np.concatenate(list(results))


def _ratios_of_batches(
    null: PooledNull,
    divisors: Divisors,
    shape: FloatArray,
    draws: Resamples,
    densest: float,
    batches: list[slice],
) -> FloatArray:
    """Pass over the scores, keeping the largest statistics of each draw so far."""
    scores, count, all_bases = null.scores, len(shape), list[FloatArray]()
    largest = [np.zeros((batch.stop - batch.start, count)) for batch in batches]
    step = max(_SCORES_PER_TILE, CHUNK_ELEMENTS // scores.n_samples)
    for chunk in slices(len(scores), min(step, _SCORES_PER_CHUNK)):
        rows = scores.rows(np.r_[chunk], densest)
        all_bases = all_bases or [rows.prepare(draws.draw(batch)) for batch in batches]
        for bases, kept in zip(all_bases, largest, strict=True):
            values = np.empty((len(kept), len(rows) + count))
            new, values[:, -count:] = values[:, :-count], kept
            for tile in slices(len(rows), _SCORES_PER_TILE):
                statistics = null.statistic.compute(rows[tile], bases)
                new[:, tile] = divisors.take(chunk).divide(statistics, tile).T
            values.partition(-count)
            kept[:] = values[:, -count:]
    return np.concatenate([(np.sort(kept) / shape[::-1]).max(1) for kept in largest])
