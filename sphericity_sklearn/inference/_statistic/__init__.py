"""The second choice: how far a score is from the null hypothesis."""

from .base import Observed, Statistic
from .beta import Beta
from .moderated import EmpiricalBayes, Moderated

__all__ = ["Beta", "EmpiricalBayes", "Moderated", "Observed", "Statistic"]
