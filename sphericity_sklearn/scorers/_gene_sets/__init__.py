"""Gene sets, found in the data or named by the user.

Pickles name this package as the home of `GeneSetScorer`.
"""

from ._scorer import GeneSetScorer

__all__ = ["GeneSetScorer"]
