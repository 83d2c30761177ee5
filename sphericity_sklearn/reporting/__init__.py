"""Tables, plots and checks of fitted estimators."""

from ._null_error_rate import NullErrorRate, null_error_rate
from ._plots import GeneSetHeatmapDisplay, ScoreDisplay, SequenceDisplay, VolcanoDisplay
from ._summary import summarize

__all__ = [
    "GeneSetHeatmapDisplay",
    "NullErrorRate",
    "ScoreDisplay",
    "SequenceDisplay",
    "VolcanoDisplay",
    "null_error_rate",
    "summarize",
]
