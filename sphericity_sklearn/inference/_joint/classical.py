"""The classical joint tests of several columns."""

from typing import Any

import numpy as np

from ..._checks.matrix import check_matrix
from ..._checks.parameters import check_choice
from ..._linalg.residuals import Residuals
from ..._linalg.tolerances import COLLINEARITY
from ..._typing import TableLike
from .._design import Design, build_design
from .._result import HypothesisTestResult
from .._statistic.beta import centered_columns, refuse_centered, testable_columns
from .roy import roy_pvalue
from .wilks import log_wilks_tail

#: The values of the argument `statistic`.
STATISTICS = ("wilks", "roy")


def classical_test(
    X: TableLike,
    y: TableLike = None,
    statistic: str = "wilks",
    *,
    design: str | Design = "auto",
    covariates: TableLike = None,
    subjects: TableLike = None,
    contrast: Any = None,
) -> HypothesisTestResult:
    """Test the means of a few variables jointly, by multivariate analysis of variance.

    Let H and E be the matrices of sums of squares and products for the hypothesis and
    for the error. Wilks' Λ is det(E) / det(H + E), and Roy's root is the largest
    eigenvalue of E⁻¹H. Both have exact P values for normal data. If the hypothesis has
    one degree of freedom, both are equivalent to Hotelling's test, with T² = df_error ×
    (1 / Λ − 1). Constant and linearly dependent columns do not count towards the
    dimension.

    Parameters
    ----------
    X : array-like of shape (n_samples, n_features)
        The data, with no more varying columns than error degrees of freedom.
    y : array-like of shape (n_samples,) or (n_samples, n_targets), default=None
        Group labels or numeric targets.
    statistic : {"wilks", "roy"}, default="wilks"
        The test statistic: Wilks' Λ or Roy's largest root.
    design, contrast
        As in :class:`SphericityTestSelector`.
    covariates, subjects
        As in :meth:`SphericityTestSelector.fit`.

    Returns
    -------
    result : HypothesisTestResult
        The statistic and its P value.

    See Also
    --------
    spherical_test : A joint test for any number of variables.

    References
    ----------
    Wilks, S. S. (1932). Certain generalizations in the analysis of variance.
    Biometrika 24.

    Roy, S. N. (1953). On a heuristic method of test construction and its use in
    multivariate analysis. Annals of Mathematical Statistics 24.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sphericity_sklearn import classical_test
    >>> result = classical_test(*load_iris(return_X_y=True))
    >>> round(result.statistic, 4), result.dimension, result.df_error
    (0.0234, 4, 147)
    """
    check_choice("statistic", statistic, STATISTICS)
    table = check_matrix(X)
    built = build_design(design, table, y, covariates, subjects, contrast)
    data = built.residuals(table.values)
    n_varying = int(testable_columns(data, built).sum())
    if n_varying > built.df_error:
        raise ValueError(
            f"X has {n_varying} varying columns, but the design leaves only "
            f"{built.df_error} error degrees of freedom. Use spherical_test, which is "
            "exact for any number of columns."
        )
    return joint_test(data, built, statistic)


def joint_test(
    scores: Residuals, design: Design, statistic: str
) -> HypothesisTestResult:
    """Test the span of some scores through its angles with the hypothesis."""
    refuse_centered(centered_columns(scores, design))
    testable = np.flatnonzero(testable_columns(scores, design))
    df = {"df_hypothesis": design.df_hypothesis, "df_error": design.df_error}
    if not len(testable):
        return HypothesisTestResult(float(statistic == "wilks"), 1.0, dimension=0, **df)
    scores = scores.subset(testable)
    basis = scores.orthonormal_basis()
    shape = (basis.shape[1], design.df_hypothesis, design.df_error)

    # Cosines are accurate for wide angles and sines for narrow ones; from both, the
    # roots of E⁻¹H keep their digits throughout.
    cosines = np.linalg.svd(design.hypothesis_basis.T @ basis, compute_uv=False)
    sines = np.linalg.svd(design.errors(basis), compute_uv=False)[::-1][: len(cosines)]
    # Coarse data leaves an angle uncertain, which is no proof that it is zero.
    is_perfect = sines[0] <= min(scores.relative_rounding.max(), COLLINEARITY)
    roots = np.array([np.inf]) if is_perfect else (cosines / sines) ** 2

    if statistic == "roy":
        value, pvalue = roots[0], roy_pvalue(roots[0], *shape)
    else:
        minus_log = np.log1p(roots).sum()
        value, pvalue = np.exp(-minus_log), log_wilks_tail(minus_log, *shape)
    return HypothesisTestResult(float(value), pvalue, dimension=shape[0], **df)
