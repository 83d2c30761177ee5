"""The fourth choice: which scores are findings, at which error rate."""

from .base import FAMILY_WISE, Decision, Procedure
from .benjamini_hochberg import WeightedBH, weighted_bh_pvalues
from .holm import WeightedHolm, weighted_holm_pvalues
from .max_t import MaxT, WeightedMaxT
from .sequential import Sequential, sequential_pvalues

__all__ = [
    "FAMILY_WISE",
    "PROCEDURES",
    "Decision",
    "Procedure",
    "sequential_pvalues",
    "weighted_bh_pvalues",
    "weighted_holm_pvalues",
]

PROCEDURES: dict[str, type[Procedure]] = {
    "sequential": Sequential,
    "weighted_holm": WeightedHolm,
    "max_t": MaxT,
    "weighted_max_t": WeightedMaxT,
    "weighted_bh": WeightedBH,
}
