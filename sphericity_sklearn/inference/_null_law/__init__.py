"""The third choice: where a P value comes from."""

from typing import NamedTuple

from .._design import Design
from .._statistic import EmpiricalBayes, Moderated, Statistic
from .._statistic.clipped import clipped
from .._statistic.dense_welch import DenseWelch
from .._statistic.variances import Variances
from .._statistic.welch import Welch
from .base import NullLaw
from .beta import BetaLaw, beta_pvalue
from .exchangeable import ExchangeableLaw
from .model import ModelLaw
from .pooled import PooledLaw
from .resampling import Resampling

__all__ = ["METHODS", "Method", "NullLaw", "Resampling", "beta_pvalue"]


class Method(NamedTuple):
    """A value of the argument `method`."""

    law: type[NullLaw]
    #: Whether the scores are clipped first.
    clips: bool = False
    #: Whether its P values rest on normal data, and not on permutations.
    assumes_normality: bool = False
    #: What gives the statistic a prior. The prior then takes the place of weights.
    moderation: type[Moderated | EmpiricalBayes] | None = None
    welch: type[Welch] = Welch

    def statistic(self, design: Design, variances: Variances) -> Statistic:
        """Return the statistic that the method tests in `design`."""
        statistic = variances(design, self.welch)
        statistic = clipped(statistic) if self.clips else statistic
        return self.moderation(statistic) if self.moderation else statistic


METHODS = {
    "beta": Method(BetaLaw, assumes_normality=True, welch=DenseWelch),
    "permutation": Method(ExchangeableLaw, welch=DenseWelch),
    "robust": Method(ExchangeableLaw, clips=True),
    "moderated": Method(PooledLaw, clips=True, moderation=Moderated),
    "empirical_bayes": Method(
        ModelLaw, assumes_normality=True, moderation=EmpiricalBayes
    ),
}
