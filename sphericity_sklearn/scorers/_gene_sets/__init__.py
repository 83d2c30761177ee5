"""Gene sets, found in the data or named by the user."""

from ._named import match_sets
from ._scorer import GeneSetScorer

__all__ = ["GeneSetScorer", "match_sets"]
