"""The rules by which a design gets a statistic, with one variance or with several."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from ..._checks.parameters import check_flag
from ..._linalg.scores import ScoreFamily
from .._design import Design
from .base import Statistic
from .beta import Beta
from .discounted import Discounted
from .welch import ScaledWelch, Welch, has_group_variances

#: Data is like low counts if this share of it ties at the lowest value of its column.
_COUNT_LIKE = 0.1
#: A rule is also told which form of Welch's test to use.
Variances: TypeAlias = Callable[[Design, type[Welch]], Statistic]


def common(design: Design, welch: type[Welch]) -> Statistic:
    """Assume one variance for all samples."""
    return Beta(design)


def by_group(design: Design, welch: type[Welch]) -> Statistic:
    """Give each group a variance of its own."""
    # Flipping the sign of a subject leaves it its own variance anyway.
    is_needless = design.flips_signs and design.removes_mean
    if is_needless or (design.units.are_whitened and not has_group_variances(design)):
        return Beta(design)
    return welch(design)


def as_the_null_implies(design: Design, welch: type[Welch]) -> Statistic:
    """Assume one variance, except where the null hypothesis does not imply one."""
    if design.is_interaction and has_group_variances(design):
        return ScaledWelch(design)
    # Sign flips leave each unit its own spread, and markers have one variance.
    if design.flips_signs or np.count_nonzero(design.contrast) > 2:
        return Beta(design)
    has_weights = (
        design.tests_survival or design.tests_slope or design.units.are_whitened
    )
    is_plain = design.exchangeable and not has_weights
    return Beta(design) if is_plain else Discounted(design)


def as_a_threshold_implies(design: Design, welch: type[Welch]) -> Statistic:
    """Allow for the spread that a count gains with an effect below `min_effect`."""
    statistic = as_the_null_implies(design, welch)
    if statistic.variance_groups or design.flips_signs:
        return statistic
    return Discounted(design, each_alone=True)


def by_group_when_resampled(design: Design, welch: type[Welch]) -> Statistic:
    """Give each group a variance of its own, in the form that resamples best."""
    return by_group(design, ScaledWelch)


#: The rules of the short selectors and the bound where they resample, and all others.
RESAMPLING_RULES = as_the_null_implies, by_group_when_resampled
TEXTBOOK_RULES: tuple[Variances, Variances] = common, by_group


def resampling_rules(
    families: list[ScoreFamily], min_effect: float
) -> tuple[Variances, Variances]:
    """Return the rules for these scores. The spread of counts follows their mean."""
    if min_effect and families and families[0].source.share_at_floor() > _COUNT_LIKE:
        return as_a_threshold_implies, by_group_when_resampled
    return RESAMPLING_RULES


def read_equal_var(
    equal_var: object, rules: tuple[Variances, Variances] = TEXTBOOK_RULES
) -> Variances:
    """Return the first rule for `equal_var=True`, and the second for False."""
    check_flag("equal_var", equal_var)
    return rules[not equal_var]
