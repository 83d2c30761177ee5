"""The fourth choice: which scores are findings, at which error rate."""

from .base import ABBREVIATIONS, FALSE_DISCOVERY, FAMILY_WISE, Decision, Procedure
from .benjamini_hochberg import BH, WeightedBH, weighted_bh_pvalues
from .holm import Holm, WeightedHolm, weighted_holm_pvalues
from .max_t import MaxT, WeightedMaxT
from .sequential import Sequential, sequential_pvalues

__all__ = [
    "ABBREVIATIONS",
    "FALSE_DISCOVERY",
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
    "holm": Holm,
    "weighted_holm": WeightedHolm,
    "max_t": MaxT,
    "weighted_max_t": WeightedMaxT,
    "bh": BH,
    "weighted_bh": WeightedBH,
}
