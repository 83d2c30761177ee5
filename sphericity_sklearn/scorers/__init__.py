"""Scorers: transformers that build and order scores without reading the labels."""

from .._checks.matrix import AxisNames
from .._linalg.residuals import Residuals
from ._base import BaseScorer
from ._function import FunctionScorer
from ._gene_sets import GeneSetScorer
from ._pca import SphericalPCA
from ._regression import RegressionScorer
from ._variables import VariableScorer

__all__ = [
    "AxisNames",
    "BaseScorer",
    "FunctionScorer",
    "GeneSetScorer",
    "RegressionScorer",
    "Residuals",
    "SphericalPCA",
    "VariableScorer",
]
