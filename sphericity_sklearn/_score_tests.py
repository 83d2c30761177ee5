"""Tests that build their own scores, and so join a scorer to inference."""

from typing import Any

from ._checks.matrix import check_matrix, warn_if_unprepared
from ._checks.parameters import check_choice
from ._linalg.residuals import Residuals
from ._selector.scoring import fit_scores
from ._typing import Matrix, TableLike
from .inference._column_tests import column_tests
from .inference._design import Design, build_design
from .inference._joint.classical import STATISTICS, joint_test
from .inference._result import HypothesisTestResult
from .scorers._base import BaseScorer
from .scorers._pca import SphericalPCA
from .scorers._regression import RegressionScorer


def spherical_test(
    X: TableLike,
    y: TableLike = None,
    scorer: BaseScorer | str | None = None,
    *,
    statistic: str = "wilks",
    design: str | Design = "auto",
    covariates: TableLike = None,
    subjects: TableLike = None,
    contrast: Any = None,
) -> HypothesisTestResult:
    """Test the means of any number of variables jointly.

    The variables are reduced to a few scores whose weights are computed without the
    labels. The classical multivariate test of these scores is exact for normal data
    (section 2.2 of Läuter et al. 2012).

    Parameters
    ----------
    X : {array-like, sparse matrix} of shape (n_samples, n_features)
        The data.
    y : array-like of shape (n_samples,) or (n_samples, n_targets), default=None
        Group labels or numeric targets.
    scorer : scorer or "standardized_sum", default=None
        The scorer that builds the scores. It must not build more scores than there are
        error degrees of freedom. None uses the first principal component, and
        "standardized_sum" uses the sum of all standardized variables.
    statistic : {"wilks", "roy"}, default="wilks"
        The test statistic: Wilks' Λ or Roy's largest root. For a single score, Λ is 1
        minus the statistic of :func:`beta_test`.
    design, contrast
        As in :class:`SphericityTestSelector`.
    covariates, subjects
        As in :meth:`SphericityTestSelector.fit`.

    Returns
    -------
    result : HypothesisTestResult
        The statistic and its P value.

    References
    ----------
    Läuter, J. (1996). Exact t and F tests for analyzing studies with multiple
    endpoints. Biometrics 52.

    Läuter, J., Rosołowski, M. and Glimm, E. (2012). Exact multivariate tests - a new
    effective principle of controlled model choice. arXiv:1202.2045.

    Examples
    --------
    >>> from sphericity_sklearn import spherical_test
    >>> from sphericity_sklearn.datasets import load_leukemia
    >>> X, y = load_leukemia(return_X_y=True)
    >>> print(f"{spherical_test(X, y).pvalue:.2e}")
    9.99e-06
    """
    check_choice("statistic", statistic, STATISTICS)
    if isinstance(scorer, str):
        check_choice("scorer", scorer, ("standardized_sum",))
        scorer = _StandardizedSum()
    elif scorer is None:
        scorer = SphericalPCA(1)
    table = check_matrix(X)
    built = build_design(design, table, y, covariates, subjects, contrast)
    warn_if_unprepared(table, [scorer])
    family = fit_scores([scorer], X, table, built).family
    (weights,) = family.weights
    if weights.shape[0] > built.df_error:
        raise ValueError(
            f"The scorer gives {weights.shape[0]} scores, but the design leaves only "
            f"{built.df_error} error degrees of freedom. Ask for fewer (n_components, "
            "n_sets), or test them one by one with SphericityTestSelector."
        )
    return joint_test(family.data.combine(weights), built, statistic)


def redundancy_test(
    X: TableLike,
    y: TableLike = None,
    base: Any = 0,
    *,
    design: str | Design = "auto",
    covariates: TableLike = None,
    subjects: TableLike = None,
    contrast: Any = None,
    equal_var: bool = True,
) -> HypothesisTestResult:
    """Test whether each column adds information to the base columns.

    This function applies :func:`beta_test` to the scores of :class:`RegressionScorer`
    (section 3.2, example 3, of Läuter et al. 2012). A small P value is evidence that
    the column is not redundant.

    Parameters
    ----------
    X : {array-like, sparse matrix} of shape (n_samples, n_features)
        The data.
    y : array-like of shape (n_samples,) or (n_samples, n_targets), default=None
        Group labels or numeric targets.
    base : str, int or list of them, default=0
        The names or positions of the base columns.
    design, contrast, equal_var
        As in :class:`SphericityTestSelector`.
    covariates, subjects
        As in :meth:`SphericityTestSelector.fit`.

    Returns
    -------
    result : HypothesisTestResult
        The beta statistic and the unadjusted P value of each column that is not in
        `base`, in column order.

    References
    ----------
    Läuter, J., Rosołowski, M. and Glimm, E. (2012). Exact multivariate tests - a new
    effective principle of controlled model choice. arXiv:1202.2045.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sphericity_sklearn import redundancy_test
    >>> X, y = load_iris(return_X_y=True)
    >>> (redundancy_test(X, y, base=[2, 3]).pvalue < 0.001).tolist()
    [False, True]
    """
    table = check_matrix(X)
    built = build_design(design, table, y, covariates, subjects, contrast)
    warn_if_unprepared(table)
    family = fit_scores([RegressionScorer(base)], X, table, built).family
    return column_tests(family, built, equal_var=equal_var)


class _StandardizedSum(BaseScorer):
    standardize = True

    def _fit_weights(self, data: Residuals, names: Any) -> Matrix:
        return data.inverse_norms[None, :]
