"""A test is four choices: design, statistic, null distribution and procedure."""

from ._column_tests import beta_test
from ._design import Design
from ._joint.classical import classical_test
from ._joint.roy import roy_pvalue
from ._joint.wilks import wilks_pvalue
from ._null.model import beta_pvalue
from ._procedure.benjamini_hochberg import weighted_bh_pvalues
from ._procedure.holm import weighted_holm_pvalues
from ._procedure.sequential import sequential_pvalues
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
