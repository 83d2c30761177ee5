"""The test of each column on its own."""

from typing import Any

import numpy as np

from .._checks.matrix import check_matrix, warn_if_unprepared
from .._checks.parameters import check_flag
from .._linalg.scores import ScoreFamily
from .._typing import TableLike
from ._design import Design, build_design
from ._diagnostics.dependence import warn_if_visits_are_correlated
from ._diagnostics.spread import warn_if_spreads_differ
from ._null.model import f_pvalues
from ._result import HypothesisTestResult
from ._statistic.methods import choose_statistic

#: The warnings judge the harm to a selection among the columns at this error rate.
_USUAL_ALPHA = 0.05


def beta_test(
    Z: TableLike,
    y: TableLike = None,
    *,
    design: str | Design = "auto",
    covariates: TableLike = None,
    subjects: TableLike = None,
    contrast: Any = None,
    equal_var: bool = True,
) -> HypothesisTestResult:
    """Test each column with the beta test of sphericity.

    The statistic B is the fraction of a column's sum of squares that the hypothesis
    explains. For a column z, B = z'Q_H z / z'Qz, where the projection Q removes the
    mean and any covariates, and Q_H projects onto the hypothesis. The null distribution
    of B is Beta(df_hypothesis / 2, df_error / 2). See sections 3.2 to 3.4 of Läuter et
    al. (2012).

    A constant column has B = 0 and P = 1. This function can be used as the `score_func`
    of `SelectKBest` and `SelectFwe`.

    Parameters
    ----------
    Z : {array-like, sparse matrix} of shape (n_samples, n_scores) or (n_samples,)
        Variables, or scores whose weights were computed without the labels.
    y : array-like of shape (n_samples,) or (n_samples, n_targets), default=None
        Group labels or numeric targets.
    design, contrast, equal_var
        As in :class:`SphericityTestSelector`.
    covariates, subjects
        As in :meth:`SphericityTestSelector.fit`.

    Returns
    -------
    result : HypothesisTestResult
        B and the unadjusted P value of each column, as scalars if Z is a vector. For
        Welch's test, `df_error` also has one value for each column, and B is
        ``df_hypothesis * F / (df_hypothesis * F + df_error)``, where F is Welch's
        statistic.

    References
    ----------
    Läuter, J., Rosołowski, M. and Glimm, E. (2012). Exact multivariate tests - a new
    effective principle of controlled model choice. arXiv:1202.2045.

    Examples
    --------
    >>> from sphericity_sklearn import beta_test
    >>> B, P = beta_test([1, 2, 3, 6, 7, 8], ["a", "a", "a", "b", "b", "b"])
    >>> print(f"{B:.4f} {P:.4f}")
    0.9036 0.0036
    """
    is_vector = len(Z.shape if hasattr(Z, "shape") else np.shape(Z)) == 1
    if is_vector:
        Z = Z.to_frame() if hasattr(Z, "to_frame") else np.reshape(Z, (-1, 1))
    table = check_matrix(Z, "Z")
    built = build_design(design, table, y, covariates, subjects, contrast)
    warn_if_unprepared(table)
    scores = ScoreFamily(built.residuals(table.values))
    return column_tests(scores, built, equal_var=equal_var, is_vector=is_vector)


def column_tests(
    scores: ScoreFamily, design: Design, *, equal_var: bool, is_vector: bool = False
) -> HypothesisTestResult:
    """Test each score for normal data; `is_vector` unpacks the results of one."""
    check_flag("equal_var", equal_var)
    observed = choose_statistic(design, equal_var=equal_var).observe(scores)
    pvalues = f_pvalues(observed)
    if equal_var:
        findings = observed.fit.f_statistics()[pvalues <= _USUAL_ALPHA]
        warn_if_spreads_differ(
            scores, design, findings, _USUAL_ALPHA, rests_on_model=True
        )
    warn_if_visits_are_correlated(scores, design, _USUAL_ALPHA)
    fields: list[Any] = [observed.b_values, pvalues, observed.df_error]
    b_value, pvalue, df_error = [float(f[0]) for f in fields] if is_vector else fields
    return HypothesisTestResult(
        b_value,
        pvalue,
        df_hypothesis=design.df_hypothesis,
        df_error=design.df_error if equal_var else df_error,
        dimension=1,
    )
