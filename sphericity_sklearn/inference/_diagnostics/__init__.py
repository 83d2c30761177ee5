"""Warnings that the data breaks what its test assumes."""

import numpy as np

from ..._messages import warn_of_resolution, warn_of_validity
from ..._typing import BoolArray
from .._null.base import NullDistribution, RawPValues
from .._null.model import f_pvalues
from .._null.resolution import warn_if_out_of_reach
from .._plan import Family, Plan
from .._procedure.base import Decision
from .._statistic.base import Observed
from .._statistic.methods import METHODS
from .._statistic.moderated import are_rescaled
from .dependence import warn_if_visits_are_correlated
from .normality import warn_if_far_from_normal
from .spread import warn_if_findings_owe_to_spread, warn_if_spreads_differ

#: A change is clear if its P value for normal data passes Bonferroni's rule at this
#: error rate.
_CLEAR = 0.01
#: Skewness alone seldom makes more than this many changes look clear.
_BY_SKEWNESS = 2


def diagnose(
    plan: Plan,
    family: Family,
    contrast: int,
    null: NullDistribution,
    raw: RawPValues,
    decision: Decision,
) -> None:
    """Warn if one contrast's test has too few resamples, or a false assumption."""
    (statistic, scores), *second = family.tests[contrast]
    method, design = METHODS[plan.options.method], statistic.design
    procedure, observed = family.procedure, null.observed
    alpha, rejected = procedure.share, procedure.rejects(decision)

    # The pairs of a second family are often too few for their share, which is no fault.
    if family is plan.families[0] and (not rejected.any() or np.any(raw.at_limit)):
        first_level = decision.first_levels.max()
        warn_if_out_of_reach(statistic, raw, first_level, decision.thresholds, rejected)
    if second:
        _warn_if_withheld(observed, rejected)
    if statistic.has_common_variance:
        findings = observed.fit.f_statistics()[rejected]
        findings *= observed.excess_shares()[rejected] ** 2
        warn_if_spreads_differ(
            scores, design, findings, alpha, rests_on_model=method.assumes_normality
        )
        warn_if_findings_owe_to_spread(scores, design, rejected, alpha)
    warn_if_visits_are_correlated(scores, design, alpha)
    if not method.assumes_normality:
        return
    if doubt := design.units.doubt_about_model:
        warn_of_validity(doubt)
    # A prior makes long tails harmless, but rescaled columns get no prior.
    if rejected.any() and (not method.has_prior or are_rescaled(scores)):
        levels = decision.first_levels * observed.testable
        note = "Standardized columns get no prior: pass them unscaled. "
        warn_if_far_from_normal(
            scores, statistic, procedure, levels, note * method.has_prior
        )


def _warn_if_withheld(observed: Observed, rejected: BoolArray) -> None:
    """Warn if the need to pass a second test has cost most of the clear findings."""
    is_clear = f_pvalues(observed) <= _CLEAR / len(rejected)
    n_withheld = np.count_nonzero(is_clear & ~rejected)
    if n_withheld > max(rejected.sum(), _BY_SKEWNESS):
        warn_of_resolution(
            f"{n_withheld} scores change clearly within subjects, but are not "
            "significant: they vary so much among a subject's other samples that "
            "skewness could explain it. The difference of two single visits is not "
            "skewed. To test such differences, pass them as contrast=."
        )
