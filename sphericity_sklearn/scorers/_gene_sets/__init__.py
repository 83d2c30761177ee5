"""Gene sets, found in the data or named by the user."""

from ._scorer import GeneSetScorer

__all__ = ["GeneSetScorer"]
