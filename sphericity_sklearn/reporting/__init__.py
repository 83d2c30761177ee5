"""Tables, plots and checks of fitted estimators."""

from ._null_error_rate.estimate import NullErrorRate, null_error_rate
from ._results.components import ComponentDisplay
from ._results.heatmap import GeneSetHeatmapDisplay
from ._results.score import ScoreDisplay
from ._results.sequence import SequenceDisplay
from ._results.tables import member_table, summarize, top_table
from ._results.volcano import VolcanoDisplay

__all__ = [
    "ComponentDisplay",
    "GeneSetHeatmapDisplay",
    "NullErrorRate",
    "ScoreDisplay",
    "SequenceDisplay",
    "VolcanoDisplay",
    "member_table",
    "null_error_rate",
    "summarize",
    "top_table",
]
