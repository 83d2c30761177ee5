"""A test is four choices: a design, a statistic, a null law and a procedure."""

from ._column_tests import beta_test
from ._design import Design
from ._joint.classical import classical_test
from ._joint.roy import roy_pvalue
from ._joint.wilks import wilks_pvalue
from ._null import beta_pvalue
from ._procedure import sequential_pvalues, weighted_bh_pvalues, weighted_holm_pvalues
from ._result import HypothesisTestResult

__all__ = [
    "Design",
    "HypothesisTestResult",
    "beta_pvalue",
    "beta_test",
    "classical_test",
    "roy_pvalue",
    "sequential_pvalues",
    "weighted_bh_pvalues",
    "weighted_holm_pvalues",
    "wilks_pvalue",
]
