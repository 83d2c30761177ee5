"""The displays, one a module, and what they share."""

from ._heatmap import GeneSetHeatmapDisplay
from ._score import ScoreDisplay
from ._sequence import SequenceDisplay
from ._volcano import VolcanoDisplay

__all__ = ["GeneSetHeatmapDisplay", "ScoreDisplay", "SequenceDisplay", "VolcanoDisplay"]
