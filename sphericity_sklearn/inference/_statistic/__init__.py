"""The second choice: how far a score is from the null hypothesis."""

from .._design import Design
from .base import Observed, Statistic
from .beta import Beta
from .clipped import Clipped
from .moderated import EmpiricalBayes, Moderated
from .studentized import Studentized
from .welch import Welch, has_group_variances

__all__ = ["EmpiricalBayes", "Moderated", "Observed", "Statistic", "choose_statistic"]


def choose_statistic(
    design: Design,
    equal_var: bool,
    clips: bool = False,
    studentizes: bool = False,
    is_dense: bool = False,
) -> Statistic:
    """Return B, clipped or not, or Welch's statistic.

    Welch's is never clipped: that would shrink the spread of the variable group, and
    with it the standard error.

    `studentizes` frees the statistic of a common variance in the designs whose null
    hypothesis does not imply one: interactions, and survival. `is_dense` is as in
    :class:`Welch`.
    """
    # Flipping the sign of a subject leaves it its own variance.
    flips_subjects = design.flips_signs and design.removes_mean
    if not equal_var and not flips_subjects:
        return Welch(design, is_dense)
    if studentizes and design.is_interaction and has_group_variances(design):
        return Welch(design, is_dense)
    statistic = (Studentized if studentizes and design.tests_survival else Beta)(design)
    return Clipped(statistic) if clips else statistic
