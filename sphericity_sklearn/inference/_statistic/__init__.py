"""The second choice: how far a score is from the null hypothesis."""

from .._design import Design
from .base import Observed, Statistic
from .beta import Beta
from .clipped import Clipped
from .welch import Welch

__all__ = ["Observed", "Statistic", "choose_statistic"]


def choose_statistic(design: Design, equal_var: bool, clips: bool = False) -> Statistic:
    """Return B or Welch's statistic, of the scores as they are or clipped."""
    statistic = Beta(design) if equal_var else Welch(design)
    return Clipped(statistic) if clips else statistic
