"""Designs, null distributions, resampling and multiple-testing procedures."""

from ._beta import beta_pvalue, beta_test
from ._design import Design
from ._multivariate import classical_test
from ._procedures import sequential_pvalues, weighted_holm_pvalues
from ._result import HypothesisTestResult
from ._roy import roy_pvalue
from ._wilks import wilks_pvalue

__all__ = [
    "Design",
    "HypothesisTestResult",
    "beta_pvalue",
    "beta_test",
    "classical_test",
    "roy_pvalue",
    "sequential_pvalues",
    "weighted_holm_pvalues",
    "wilks_pvalue",
]
