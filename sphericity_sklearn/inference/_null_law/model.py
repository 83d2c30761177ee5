"""The F law of statistics that a prior has moderated."""

from ..._typing import FloatArray
from .base import NullLaw, StepDown


class ModelLaw(NullLaw):
    """P values for normal data whose variances follow the prior."""

    def pvalues(self, first_levels: FloatArray) -> FloatArray:
        """Return the P values of the F distribution."""
        return self.observed.pvalues

    def step_down(self, alpha: float, levels: FloatArray | None) -> StepDown:
        """Refuse, since the model says nothing of how the scores are correlated."""
        raise ValueError(
            "method='empirical_bayes' has no joint law of the scores, which max-T "
            "needs. Use procedure='holm', or method='moderated'."
        )
