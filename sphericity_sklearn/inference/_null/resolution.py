"""Telling when resampling cannot give a P value as small as a finding needs."""

import math

import numpy as np

from ..._linalg.covariates import row_codes
from ..._linalg.rows import DenseRows
from ..._messages import counted, warn
from ..._typing import FloatArray
from ...exceptions import ResolutionWarning
from .._design import Design
from .._statistic import Statistic
from .resamples import MAX_DRAWS, Resamples

#: A P value of exactly α / k must pass, even if k times it rounds to just above α.
LEVEL_ROUNDING = 1e-14
#: The strata are named as the cause if they hold this share of the hypothesis still.
_FROZEN_SHARE = 0.25
#: A perfect score's deviate is tied with those that reach this share of it.
_PERFECT_TIE = 1 - 1e-10


def _draws_needed(level: float) -> int:
    return math.ceil((1 - LEVEL_ROUNDING) / level) - 1


def lacks_draws(arrangements: Resamples, level: float) -> bool:
    """Tell whether `n_permutations`, and not the sample, keeps P above `level`."""
    return arrangements.n_draws < _draws_needed(level) < arrangements.n_possible


def explain_few_draws(arrangements: Resamples, level: float) -> str:
    """Say how many draws would reach `level`."""
    needed = _draws_needed(level)
    remedy = f"Use n_permutations={needed} or more, and ten times that for good power."
    if needed > MAX_DRAWS:
        remedy = (
            f"That takes more than the limit of {MAX_DRAWS:,}. Use a larger alpha, or "
            "FamilyWiseSelector or FalseDiscoverySelector with method='beta'."
        )
    return (
        f"n_permutations={arrangements.n_draws} gives no P value below "
        f"{1 / (1 + arrangements.n_draws):.3g}, and a finding needs {level:.3g}. "
        + remedy
    )


def warn_if_stuck(levels: FloatArray, n_draws: int) -> None:
    """Warn about scores that no draw has reached, and that still miss `levels`."""
    levels = levels[levels * (1 + LEVEL_ROUNDING) < 1 / (1 + n_draws)]
    if len(levels):
        needed = _draws_needed(float(levels.min()))
        remedy = "Use that many, or"
        if needed > MAX_DRAWS:
            remedy = "That is over the limit. Use a smaller weight_decay, or"
        warn(
            f"No permutation reached {len(levels)} of the scores, yet they are not "
            f"significant: their levels need n_permutations={needed}. {remedy} "
            "FamilyWiseSelector or FalseDiscoverySelector, with method='auto'.",
            ResolutionWarning,
        )


def warn_if_too_few_exist(
    statistic: Statistic,
    arrangements: Resamples,
    level: float,
    *,
    is_open_ended: bool,
) -> bool:
    """Warn if not even a perfect score could reach `level`, and tell whether so."""
    if not is_open_ended and lacks_draws(arrangements, level):
        warn(explain_few_draws(arrangements, level), ResolutionWarning)
        return True
    is_short = is_open_ended or arrangements.n_draws < _draws_needed(level)
    if is_short and not arrangements.is_complete:
        smallest = 1 / arrangements.n_distinct
    else:
        smallest = smallest_pvalue(statistic, arrangements)
    if smallest <= level * (1 + LEVEL_ROUNDING):
        return False
    design = arrangements.design
    limit = (
        f"no arrangement can give P below {smallest:.3g}, and a first finding needs "
        f"{level:.3g}"
    )
    if _share_in_uniform_strata(design) > _FROZEN_SHARE:
        message = (
            "The labels cannot move: permutations stay within each subject and each "
            "combination of factor covariates, and many of these have one label, as "
            f"in a crossover study with subject and period. So {limit}. The short "
            "selectors avoid that with method='auto'. In the general one, code one "
            "factor as 0/1 numbers, which adjusts for it without confining the "
            "permutations (they are then approximate), or use method='beta' if the "
            "data is close to normal."
        )
    else:
        message = (
            f"The sample is too small for this permutation test: with "
            f"{counted(design.n_units, design.unit)}, {limit}. Use more {design.unit}s "
            "(within each combination of factor covariates). FamilyWiseSelector and "
            "FalseDiscoverySelector need the fewest arrangements, and rest on a model "
            "with method='empirical_bayes', or method='beta' for gene sets."
        )
    warn(message, ResolutionWarning)
    return True


def smallest_pvalue(statistic: Statistic, arrangements: Resamples) -> float:
    """Return the P value that a score lying in the hypothesis would get."""
    hypothesis = arrangements.design.hypothesis_basis
    # Generic coefficients, so that only a true symmetry of the design gives a tie.
    perfect = hypothesis @ np.random.default_rng(0).uniform(1, 2, hypothesis.shape[1])
    row = DenseRows(perfect[None, :] / np.linalg.norm(perfect))
    bar = _PERFECT_TIE * statistic.deviates(row, statistic.basis.T[:, None, :])
    hits = sum(
        (statistic.deviates(row, arrangements.draw(batch)) >= bar).sum()
        for batch in arrangements.batches()
    )
    return float(arrangements.pvalues(np.asarray(hits)))


def _share_in_uniform_strata(design: Design) -> float:
    """Return the share of the hypothesis in strata whose samples are all alike."""
    if design.flips_signs:
        return 0.0
    cells = row_codes(np.column_stack([design.strata, design.roles]))
    alike = np.bincount(cells)[cells] == np.bincount(design.strata)[design.strata]
    return float((design.hypothesis_basis[alike] ** 2).sum() / design.df_hypothesis)
