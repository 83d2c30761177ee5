"""The rules by which a design gets a statistic, with one variance or with several."""

from collections.abc import Callable
from typing import TypeAlias

from ..._checks.parameters import check_flag
from .._design import Design
from .base import Statistic
from .beta import Beta
from .studentized import Studentized
from .welch import Welch, has_group_variances

#: A rule is also told which form of Welch's test to use.
Variances: TypeAlias = Callable[[Design, type[Welch]], Statistic]


def common(design: Design, welch: type[Welch]) -> Statistic:
    """Assume one variance for all samples."""
    return Beta(design)


def by_group(design: Design, welch: type[Welch]) -> Statistic:
    """Give each group a variance of its own."""
    # Flipping the sign of a subject leaves it its own variance anyway.
    return Beta(design) if design.flips_signs and design.removes_mean else welch(design)


def as_the_null_implies(design: Design, welch: type[Welch]) -> Statistic:
    """Assume one variance, except where the null hypothesis does not imply one."""
    if design.is_interaction and has_group_variances(design):
        return welch(design)
    return Studentized(design) if design.tests_survival else Beta(design)


def read_equal_var(equal_var: object, otherwise: Variances = common) -> Variances:
    """Return the rule that the argument `equal_var` asks for."""
    check_flag("equal_var", equal_var)
    return otherwise if equal_var else by_group
