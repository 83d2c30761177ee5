"""The third choice: where a P value comes from."""

from typing import NamedTuple

from .._design import Design
from .._statistic import EmpiricalBayes, Moderated, Statistic
from .._statistic.clipped import clipped
from .._statistic.variances import Variances
from .._statistic.welch import DenseWelch, Welch
from .base import NullDistribution
from .exchangeable import PermutationNull
from .model import BetaNull, ModeratedNull, beta_pvalue
from .pooled import PooledNull
from .resampling import Resampling

__all__ = ["METHODS", "Method", "NullDistribution", "Resampling", "beta_pvalue"]


class Method(NamedTuple):
    """A value of the argument `method`."""

    law: type[NullDistribution]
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
    "beta": Method(BetaNull, assumes_normality=True, welch=DenseWelch),
    "permutation": Method(PermutationNull, welch=DenseWelch),
    "robust": Method(PermutationNull, clips=True),
    "moderated": Method(PooledNull, clips=True, moderation=Moderated),
    "empirical_bayes": Method(
        ModeratedNull, assumes_normality=True, moderation=EmpiricalBayes
    ),
}
