"""Whether beta P values keep their error rate on this data, seen by shuffling."""

import numpy as np
from scipy import special

from ..._linalg.blocks import CHUNK_ELEMENTS, TILE, block_slices
from ..._linalg.rows import DenseRows
from ..._linalg.scores import Scores
from ..._messages import is_muted, warn_of_validity
from ..._typing import BoolArray, FloatArray
from ...exceptions import ValidityWarning
from .._design import Design
from .._null.divisors import Divisors, interpolated
from .._null.resamples import Resamples, permutations_of, rotations
from .._null.resolution import smallest_pvalue
from .._null.tiles import cut_into_tiles
from .._procedure.base import FAMILY_WISE, Procedure
from .._statistic.base import Statistic

#: So many shuffles tell an error rate of 10% from 5%, by three standard errors.
_N_SHUFFLES = 500
#: A fixed seed makes the warning repeatable. Simulated data is unlikely to share it.
_SEED = 0x5F3E_91C7
#: The estimated error rate must be this many times α for a warning.
_LEAST_INFLATION = 1.7
#: An exact test must also reach that estimate with less than this chance.
_FALSE_ALARMS = 1e-3
#: Where numeric covariates take a larger share of the degrees of freedom, shuffled
#: residuals have long tails even for normal data, and tell nothing.
_MOST_MOVING = 1 / 8
#: With fewer error degrees of freedom, tied values alone can separate the groups.
_SAFE_DF = 30
#: If n times the largest leverage is at most this, no permutation distribution has
#: longer tails than the normal one. Equal groups have 1, and sizes of 2 to 3 have 1.5.
_EVEN = 1.5
#: Up to this value, which group sizes of 1 to 3 have, a permutation distribution is
#: close to normal as far out as `_MILD_LEVEL`.
_FAIRLY_EVEN = 3.0
#: A score that is held to this level or a higher one does not need the far tail.
_MILD_LEVEL = 0.05


def warn_if_far_from_normal(
    scores: Scores,
    statistic: Statistic,
    procedure: Procedure,
    levels: FloatArray,
    note: str,
) -> None:
    """Warn, adding `note`, if too many shuffles give some P value below its level."""
    design, alpha = statistic.design, procedure.share
    if is_muted(ValidityWarning) or _is_plainly_safe(design, levels):
        return
    shuffles = permutations_of(statistic, _N_SHUFFLES, _SEED)
    nulls = {}
    if statistic.variance_groups:
        cause = "Welch's approximation fails far in the tail."
        draws = rotations(statistic, _N_SHUFFLES, _SEED)
        nulls[f"rotations within the groups give a finding. {cause}"] = draws
    n_moving = design.projection.permuted(design.strata).basis.shape[1]
    if design.exchangeable or n_moving <= _MOST_MOVING * design.projection.rank:
        nulls[f"shuffles of the labels give a finding. {_cause(design)}"] = shuffles
    for description, draws in nulls.items():
        findings = _findings(scores, statistic, levels, draws)
        count, total = int(findings.sum()), len(findings)
        if (
            count > _LEAST_INFLATION * alpha * total
            and special.bdtrc(count - 1, total, alpha) < _FALSE_ALARMS
        ):
            warn_of_validity(
                f"The beta P values do not control the {procedure.error_rate} at "
                f"alpha={alpha} here: {count / total:.0%} of {total} {description} "
                + note
                + _remedy(procedure, statistic, shuffles)
            )
            return


def _is_plainly_safe(design: Design, levels: FloatArray) -> bool:
    unevenness = design.n_samples * (design.hypothesis_basis**2).sum(axis=1).max()
    is_mild = levels[levels > 0].min(initial=1) >= _MILD_LEVEL
    is_even = unevenness <= (_FAIRLY_EVEN if is_mild else _EVEN)
    return bool(is_even and design.df_error >= _SAFE_DF)


def _findings(
    scores: Scores, statistic: Statistic, levels: FloatArray, shuffles: Resamples
) -> BoolArray:
    """Tell which shuffles make a finding, of those that break up the real effects."""
    index = np.flatnonzero(levels)
    critical = interpolated(statistic.critical_values, levels[index])
    findings = np.zeros(shuffles.n_draws, dtype=bool)
    for chunk in block_slices(len(index), scores.n_samples, CHUNK_ELEMENTS, TILE // 2):
        rows = scores.unit_scores(index[chunk])
        findings |= _any_reaches(rows, critical[chunk], statistic, shuffles)
    # Drop the shuffles that are so like the true labels that a perfect marker stays
    # significant. Their findings may be real effects.
    hypothesis = statistic.design.hypothesis_basis.T
    lowest = np.full(len(hypothesis), critical.min())
    return findings[~_any_reaches(hypothesis, lowest, statistic, shuffles)]


def _any_reaches(
    rows: FloatArray, limits: FloatArray, statistic: Statistic, shuffles: Resamples
) -> BoolArray:
    """Tell for each shuffle whether any unit row reaches its limit, up to rounding."""
    batches = shuffles.batches()
    tiles = cut_into_tiles(
        statistic, DenseRows(rows), Divisors.fixed(limits), batches[0].stop
    )
    reached = np.zeros(shuffles.n_draws, dtype=bool)
    for batch in batches:
        bases = shuffles.draw(batch)
        for _, tile in tiles:
            reached[batch] |= tile.rough(bases).max(axis=0) >= 1
    return reached


def _cause(design: Design) -> str:
    if design.group_codes is None:
        return "The scores have heavy tails, or the target is skewed."
    smallest = np.bincount(design.group_codes).min()
    return f"The scores are too far from normal for a group of {smallest}."


def _remedy(procedure: Procedure, statistic: Statistic, shuffles: Resamples) -> str:
    # Under unequal variances, only max-T has rotations to correct the permutations.
    is_max_t = procedure.error_rate == FAMILY_WISE or statistic.variance_groups
    call = "procedure='bh', method='moderated'"
    if is_max_t:
        call = "procedure='weighted_max_t', method='robust'"
    if smallest_pvalue(statistic, shuffles) <= procedure.share:
        selector = "FamilyWiseSelector" if is_max_t else "FalseDiscoverySelector"
        return f"Use {call}, or {selector} with that method."
    return "Confirm the findings in new samples: these are too few for an exact test."
