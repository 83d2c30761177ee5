"""Tables, plots and checks of fitted estimators."""

from ._heatmap_plot import GeneSetHeatmapDisplay
from ._null_error_rate import NullErrorRate, null_error_rate
from ._score_plot import ScoreDisplay
from ._sequence_plot import SequenceDisplay
from ._summary import summarize

__all__ = [
    "GeneSetHeatmapDisplay",
    "NullErrorRate",
    "ScoreDisplay",
    "SequenceDisplay",
    "null_error_rate",
    "summarize",
]
