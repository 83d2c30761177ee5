"""Scores built without the labels, and exact tests that control an error rate."""

from . import datasets, exceptions
from ._bound import TrueDiscoveryBound
from ._counts import CountNormalizer
from ._io.gmt import read_gmt
from ._score_tests import redundancy_test, spherical_test
from ._selector.general import SphericityTestSelector
from ._selector.short import FalseDiscoverySelector, FamilyWiseSelector
from .exceptions import (
    AmbiguousInputWarning,
    EmptySelectionWarning,
    ResolutionWarning,
    ValidityWarning,
)
from .inference import Design, HypothesisTestResult, beta_test, classical_test
from .reporting import (
    ComponentDisplay,
    GeneSetHeatmapDisplay,
    NullErrorRate,
    ScoreDisplay,
    SequenceDisplay,
    VolcanoDisplay,
    member_table,
    null_error_rate,
    summarize,
    top_table,
)
from .scorers import (
    BaseScorer,
    FunctionScorer,
    GeneSetScorer,
    RegressionScorer,
    SphericalPCA,
    VariableScorer,
)

__version__ = "0.4.0"

__all__ = [
    "AmbiguousInputWarning",
    "BaseScorer",
    "ComponentDisplay",
    "CountNormalizer",
    "Design",
    "EmptySelectionWarning",
    "FalseDiscoverySelector",
    "FamilyWiseSelector",
    "FunctionScorer",
    "GeneSetHeatmapDisplay",
    "GeneSetScorer",
    "HypothesisTestResult",
    "NullErrorRate",
    "RegressionScorer",
    "ResolutionWarning",
    "ScoreDisplay",
    "SequenceDisplay",
    "SphericalPCA",
    "SphericityTestSelector",
    "TrueDiscoveryBound",
    "ValidityWarning",
    "VariableScorer",
    "VolcanoDisplay",
    "beta_test",
    "classical_test",
    "datasets",
    "exceptions",
    "member_table",
    "null_error_rate",
    "read_gmt",
    "redundancy_test",
    "spherical_test",
    "summarize",
    "top_table",
]
