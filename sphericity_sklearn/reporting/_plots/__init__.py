"""The displays, one a module, and what they share."""

from ._heatmap import GeneSetHeatmapDisplay
from ._score import ScoreDisplay
from ._sequence import SequenceDisplay

__all__ = ["GeneSetHeatmapDisplay", "ScoreDisplay", "SequenceDisplay"]
