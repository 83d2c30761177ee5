"""Telling when resampling cannot give a P value as small as a finding needs."""

import math

import numpy as np

from ..._linalg.covariates import row_codes
from ..._linalg.rows import DenseRows
from ..._messages import counted, warn_of_resolution
from ..._typing import BoolArray, FloatArray
from .._design import Design
from .._statistic.base import Statistic
from .base import RawPValues
from .resamples import MAX_DRAWS, Resamples

#: A P value of exactly α / k must pass, even if k times it rounds to just above α.
LEVEL_ROUNDING = 1e-14
#: The warning blames the strata if more than this share of the hypothesis lies in
#: strata whose samples all have one label.
_MOST_UNMOVED = 0.25
#: A resampled statistic ties with a perfect score's if it reaches this share of it.
_PERFECT_TIE = 1 - 1e-10


def _draws_needed(level: float) -> int:
    return math.ceil((1 - LEVEL_ROUNDING) / level) - 1


def lacks_draws(draws: Resamples, level: float) -> bool:
    """Tell whether `n_permutations`, and not the sample, keeps P above `level`."""
    return draws.n_draws < _draws_needed(level) < draws.n_possible


def explain_few_draws(draws: Resamples, level: float) -> str:
    """Say how many draws would reach `level`."""
    needed = _draws_needed(level)
    remedy = f"Use n_permutations={needed} or more, and ten times that for good power."
    if needed > MAX_DRAWS:
        remedy = (
            f"That takes more than the limit of {MAX_DRAWS:,}. Use a larger alpha, or "
            "FamilyWiseSelector or FalseDiscoverySelector with method='beta'."
        )
    return (
        f"n_permutations={draws.n_draws} gives no P value below "
        f"{1 / (1 + draws.n_draws):.3g}, and a finding needs {level:.3g}. " + remedy
    )


def warn_if_out_of_reach(
    statistic: Statistic,
    raw: RawPValues,
    first_level: float,
    thresholds: FloatArray,
    rejected: BoolArray,
) -> None:
    """Warn if the resamples, and not the data, have kept scores from being findings.

    `first_level` is the largest P value that can be a first finding, and `thresholds`
    are the levels that the scores were held to.
    """
    if (draws := raw.resamples) is None:
        return
    message = None
    if not rejected.any():
        level = first_level * raw.pool_size
        message = _explain_no_chance(
            statistic, draws, level, is_open_ended=raw.is_open_ended
        )
    n_draws = MAX_DRAWS if raw.is_open_ended else draws.n_draws
    message = message or _explain_stuck(thresholds[raw.at_limit & ~rejected], n_draws)
    if message:
        warn_of_resolution(message)


def _explain_stuck(levels: FloatArray, n_draws: int) -> str | None:
    """Return a message if scores that no draw has reached still miss their `levels`."""
    levels = levels[levels * (1 + LEVEL_ROUNDING) < 1 / (1 + n_draws)]
    if not len(levels):
        return None
    needed = _draws_needed(float(levels.min()))
    remedy = "Use that many, or"
    if needed > MAX_DRAWS:
        remedy = "That is over the limit. Use a smaller weight_decay, or"
    return (
        f"{len(levels)} of the scores exceed all their permuted statistics but are not "
        f"significant: their thresholds need n_permutations={needed}. {remedy} "
        "FamilyWiseSelector or FalseDiscoverySelector, with method='auto'."
    )


def _explain_no_chance(
    statistic: Statistic, draws: Resamples, level: float, *, is_open_ended: bool
) -> str | None:
    """Return a message if not even a perfect score could reach `level`."""
    if not is_open_ended and lacks_draws(draws, level):
        return explain_few_draws(draws, level)
    is_short = is_open_ended or draws.n_draws < _draws_needed(level)
    if is_short and not draws.is_complete:
        smallest = 1 / draws.n_distinct
    else:
        smallest = smallest_pvalue(statistic, draws)
    if smallest <= level * (1 + LEVEL_ROUNDING):
        return None
    design = draws.design
    limit = (
        f"even a perfect score gets no P below {smallest:.3g} from its own "
        f"permutations, and a first finding needs {level:.3g}"
    )
    if _share_in_uniform_strata(design) > _MOST_UNMOVED:
        return (
            "The labels cannot be permuted: permutations stay within each subject and "
            "each combination of factor covariates, and many of these have one label, "
            f"as in a crossover study with subject and period. So {limit}. With "
            "method='auto', FamilyWiseSelector and FalseDiscoverySelector avoid that. "
            "In SphericityTestSelector, code one factor as 0/1 numbers, which adjusts "
            "for it without confining the permutations (they are then approximate), or "
            "use method='beta' if the data is close to normal."
        )
    return (
        "The sample is too small for this permutation test: with "
        f"{counted(design.n_units, design.unit)}, {limit}. Use more {design.unit}s "
        "(within each combination of factor covariates). FamilyWiseSelector and "
        "FalseDiscoverySelector need the fewest permutations, and need none with "
        "method='empirical_bayes', or method='beta' for gene sets."
    )


def smallest_pvalue(statistic: Statistic, draws: Resamples) -> float:
    """Return the P value that a score lying in the hypothesis would get."""
    hypothesis = draws.design.hypothesis_basis
    # Generic coefficients, so that only a true symmetry of the design gives a tie.
    perfect = hypothesis @ np.random.default_rng(0).uniform(1, 2, hypothesis.shape[1])
    row = DenseRows(perfect[None, :] / np.linalg.norm(perfect))
    threshold = _PERFECT_TIE * statistic.compute(row, statistic.basis.T[:, None, :])
    hits = sum(
        (statistic.compute(row, draws.draw(batch)) >= threshold).sum()
        for batch in draws.batches()
    )
    return float(draws.pvalues(np.asarray(hits)))


def _share_in_uniform_strata(design: Design) -> float:
    """Return the share of the hypothesis in strata whose samples are all alike."""
    if design.flips_signs:
        return 0.0
    cells = row_codes(np.column_stack([design.strata, design.roles]))
    alike = np.bincount(cells)[cells] == np.bincount(design.strata)[design.strata]
    return float((design.hypothesis_basis[alike] ** 2).sum() / design.df_hypothesis)
