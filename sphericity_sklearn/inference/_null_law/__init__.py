"""The third choice: where a P value comes from."""

from typing import NamedTuple

from .._statistic import EmpiricalBayes, Moderated, Statistic
from .arrangements import MAX_DRAWS
from .base import NullLaw
from .beta import BetaLaw, beta_pvalue
from .exchangeable import ExchangeableLaw
from .model import ModelLaw
from .pooled import PooledLaw

__all__ = ["MAX_DRAWS", "METHODS", "Method", "NullLaw", "beta_pvalue"]


class Method(NamedTuple):
    """A value of the argument `method`."""

    law: type[NullLaw]
    #: Whether the scores are clipped first.
    clips: bool = False
    #: Whether its P values rest on normal data, and not on permutations.
    assumes_normality: bool = False
    #: What gives the statistic a prior. The prior then takes the place of weights.
    moderation: type[Moderated | EmpiricalBayes] | None = None
    #: Whether Welch's test takes its slower form, which the method's seeds rest on.
    has_dense_welch: bool = False

    def moderated(self, statistic: Statistic) -> Statistic:
        """Return `statistic`, with the method's prior if it has one."""
        return self.moderation(statistic) if self.moderation else statistic


METHODS = {
    "beta": Method(BetaLaw, assumes_normality=True, has_dense_welch=True),
    "permutation": Method(ExchangeableLaw, has_dense_welch=True),
    "robust": Method(ExchangeableLaw, clips=True),
    "moderated": Method(PooledLaw, clips=True, moderation=Moderated),
    "empirical_bayes": Method(
        ModelLaw, assumes_normality=True, moderation=EmpiricalBayes
    ),
}
