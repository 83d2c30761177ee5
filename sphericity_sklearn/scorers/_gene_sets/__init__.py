"""Gene sets, found in the data or named by the user."""

from ._named import match_sets
from ._scorer import (
    GeneSetScorer,
    explain_variance_power,
    given_positions,
    has_named_sets,
)

__all__ = [
    "GeneSetScorer",
    "explain_variance_power",
    "given_positions",
    "has_named_sets",
    "match_sets",
]
