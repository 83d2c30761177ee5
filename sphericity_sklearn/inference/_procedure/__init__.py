"""The fourth choice: which scores are findings, at which error rate."""

from .base import Procedure
from .benjamini_hochberg import BH, WeightedBH
from .holm import Holm, WeightedHolm
from .max_t import MaxT, WeightedMaxT
from .sequential import Sequential

#: The values of the argument `procedure`.
PROCEDURES: dict[str, type[Procedure]] = {
    "sequential": Sequential,
    "holm": Holm,
    "weighted_holm": WeightedHolm,
    "max_t": MaxT,
    "weighted_max_t": WeightedMaxT,
    "bh": BH,
    "weighted_bh": WeightedBH,
}
