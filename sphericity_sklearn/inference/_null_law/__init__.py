"""The third choice: where a P value comes from."""

from typing import NamedTuple

from .arrangements import MAX_DRAWS
from .base import NullLaw
from .beta import BetaLaw, beta_pvalue
from .exchangeable import ExchangeableLaw

__all__ = ["MAX_DRAWS", "METHODS", "NullLaw", "beta_pvalue"]


class Method(NamedTuple):
    """A value of the argument `method`."""

    law: type[NullLaw]
    #: Whether the scores are clipped first.
    clips: bool = False
    #: Whether its P values rest on normal data.
    assumes_normality: bool = False


METHODS = {
    "beta": Method(BetaLaw, assumes_normality=True),
    "permutation": Method(ExchangeableLaw),
    "robust": Method(ExchangeableLaw, clips=True),
}
