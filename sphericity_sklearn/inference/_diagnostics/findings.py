"""Whether a finding owes its significance to its own uneven spread."""

import numpy as np
from scipy import special

from ..._linalg.blocks import ALL, block_slices
from ..._linalg.projection import Projection
from ..._linalg.residuals import Residuals
from ..._linalg.scores import Scores
from ..._messages import few, is_muted, warn
from ..._typing import BoolArray, FloatArray
from ...exceptions import ValidityWarning
from .._design import Design
from .._design.units import SamplesInSubjects
from .._statistic.welch import has_group_variances

#: The chance of a warning where the variances are equal, and a finding is marginal.
_FALSE_ALARMS = 1e-2


def warn_if_findings_owe_to_spread(
    scores: Scores, design: Design, rejected: BoolArray, alpha: float
) -> None:
    """Warn of findings that vary most in the samples that the hypothesis weights most.

    In most designs, a spread that follows y is itself a difference. But the groups of
    an interaction may differ in any other way, and so may the samples of a survival
    study in how long they are followed.
    """
    applies = design.is_interaction or design.tests_survival
    if not (applies and rejected.any()) or is_muted(ValidityWarning):
        return
    found = np.flatnonzero(rejected)
    robust, chances = np.hstack(
        [
            _judge(scores.unit_scores(found[part]).T, design)
            for part in block_slices(len(found), design.n_samples)
        ]
    )
    is_marginal = robust > alpha / len(scores)
    doubtful = found[is_marginal & (chances * is_marginal.sum() < _FALSE_ALARMS)]
    if not len(doubtful):
        return
    remedy = "Use FamilyWiseSelector or FalseDiscoverySelector, which allow for that."
    is_within = isinstance(design.units, SamplesInSubjects)
    if design.groups and not (is_within or has_group_variances(design)):
        remedy = "The groups are too small to allow for that: confirm the findings."
    which = "with long follow-up" if design.tests_survival else "of a small group"
    warn(
        f"The significant scores at {few(doubtful)} vary most in the samples that "
        f"weigh most in the test: those {which}. "
        f"Their P values are too small. {remedy}",
        ValidityWarning,
    )


def _judge(scores: FloatArray, design: Design) -> FloatArray:
    """Return P values with a sandwich variance, and those of an uneven spread."""
    hypothesis, shares = design.hypothesis_basis[:, 0], design.error_shares()
    squares = design.errors(scores) ** 2 / np.where(shares, shares, np.inf)[:, None]
    variances = np.maximum(hypothesis**2 @ squares, np.finfo(np.float64).eps)
    robust = special.fdtrc(1, design.df_error, (hypothesis @ scores) ** 2 / variances)

    # The correlation of the absolute residuals with the weights, within the strata.
    within = Projection.of_means(design.n_samples, design.strata)
    weights = Residuals(hypothesis[:, None] ** 2, within).unit_columns(ALL)
    r = weights[:, 0] @ Residuals(np.sqrt(squares), within).unit_columns(ALL)
    two_sided = special.betainc(
        max(within.rank - 1, 1) / 2, 0.5, np.clip(1 - r**2, 0, 1)
    )
    return np.array([robust, np.where(r > 0, two_sided / 2, 1)])
