"""Principal components."""

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._checks.matrix import AxisNames, check_matrix
from .._checks.parameters import check_count, check_flag, check_fraction
from .._linalg.eigen import principal_axes, trace, vector_tolerance
from .._linalg.residuals import Residuals
from .._linalg.tolerances import first_largest
from .._typing import FloatArray, NameArray, TableLike
from ._base import BaseScorer

#: The remedy for NaN among the scores.
_SCORE_AT_MEAN = "Replace an unknown score with its mean, which is 0."


class SphericalPCA(BaseScorer):
    """Principal component analysis whose components can be tested on the same data.

    Use this transformer to reduce many correlated columns to a few principal
    components, and then test which components are related to a target. The components
    are computed without the labels, so the samples that define them also give exact
    tests. Unlike :class:`~sklearn.decomposition.PCA`, this transformer can remove
    covariates before it computes the components.

    The components are named "PC1", "PC2" and so on, in order of decreasing variance.

    Parameters
    ----------
    n_components : int or float, default=None
        The maximum number of components to keep. None keeps all. A fraction between 0
        and 1 keeps the fewest components that explain more than this fraction of the
        variance. That choice does not use the labels, so the tests stay exact. A
        component is never kept if its eigenvalue is below 1e-12 times the largest, or
        within the rounding error of X.
    standardize : bool, default=False
        Whether to scale the columns to equal variance first, which gives the principal
        components of the correlation matrix.
    center : bool, default=True
        Whether to remove the mean of each column. Use False for the one-group design,
        which tests whether the means are zero.

    Attributes
    ----------
    components_ : ndarray of shape (n_scores, n_features)
        The loadings, with one row for each component. The scores are
        ``(X - mean_) @ components_.T``, even with ``standardize=True``. In each row,
        the loading with the largest absolute value is positive.
    eigenvalues_ : ndarray of shape (n_scores,)
        The eigenvalues of the matrix of sums of squares and products (W in the Notes),
        or of the correlation matrix if ``standardize=True``.
    explained_variance_ : ndarray of shape (n_scores,)
        The variance of each component after any covariates are removed, which is its
        eigenvalue divided by the degrees of freedom (n − 1 without covariates).
        ``standardize=True`` scales each column to a sum of
        squares of 1, so the variances are then `n_samples` times smaller than those of
        `PCA` after `StandardScaler`.
    explained_variance_ratio_ : ndarray of shape (n_scores,)
        Each eigenvalue divided by the sum of all eigenvalues, including those of the
        components that are not kept. If an unpickled scorer lacks this attribute and
        `explained_variance_`, fit it again.
    n_components_ : int
        The number of components kept.
    scale_ : ndarray of shape (n_features,)
        The divisor of each column: the square root of its sum of squares if
        ``standardize=True``, and otherwise 1.

    See Also
    --------
    SphericityTestSelector : Test the components and keep the significant ones.
    GeneSetScorer : Build scores from sets of columns, not from all columns.
    BaseScorer : The methods and attributes that all scorers share.
    sklearn.decomposition.PCA : Principal component analysis without covariates.

    Notes
    -----
    To pass the significant components on to a later step, put this scorer *before* the
    selector in a pipeline, as in the example below. A selector that has `SphericalPCA`
    as its `scorer` argument selects columns of X, not components. Every column has a
    loading, so that selector keeps every column as soon as one component is
    significant.

    The loadings d solve W d = λ d with d'd = 1, in order of decreasing λ. Here W = X'QX
    is the matrix of sums of squares and products of the columns, and the projection Q
    removes the mean and any covariates. See section 3.2 (example 1) and section 4.2 of
    Läuter et al. (2012).

    When only a few components of a large sparse float32 matrix are requested, they are
    computed with float32 products and refined in float64. They then satisfy W d = λ d
    to at least five digits. Convert X to float64 for full precision.

    References
    ----------
    Läuter, J., Rosołowski, M. and Glimm, E. (2012). Exact multivariate tests - a new
    effective principle of controlled model choice. arXiv:1202.2045.

    Examples
    --------
    >>> from sphericity_sklearn import SphericalPCA
    >>> from sphericity_sklearn.datasets import load_leukemia
    >>> X, _ = load_leukemia(return_X_y=True)
    >>> SphericalPCA(0.3).fit(X).explained_variance_ratio_.round(3)
    array([0.146, 0.107, 0.071])

    Test the first ten components, and pass on those that differ between two groups:

    >>> from sklearn.pipeline import make_pipeline
    >>> from sphericity_sklearn import SphericityTestSelector
    >>> X, y = load_leukemia(target="bcr_abl", return_X_y=True)
    >>> selector = SphericityTestSelector(procedure="weighted_holm")
    >>> pipeline = make_pipeline(SphericalPCA(10), selector).fit(X, y)
    >>> pipeline.get_feature_names_out().tolist()
    ['PC4']
    """

    def __init__(
        self,
        n_components: float | None = None,
        *,
        standardize: bool = False,
        center: bool = True,
    ) -> None:
        self.n_components = n_components
        self.standardize = standardize
        self.center = center

    def _check_parameters(self, n_features: int) -> None:
        if isinstance(self.n_components, float | np.floating):
            check_fraction("A fraction as n_components", self.n_components)
        else:
            check_count("n_components", self.n_components, 1, optional=True)
        check_flag("standardize", self.standardize)

    def _fit_weights(self, data: Residuals, names: AxisNames) -> FloatArray:
        scale = data.inverse_norms if self.standardize else None
        self.eigenvalues_, weights = principal_axes(data, self.n_components, scale)
        self.explained_variance_ = self.eigenvalues_ / self.df_
        self.explained_variance_ratio_ = self.eigenvalues_ / trace(data, scale)
        self.n_components_ = len(weights)
        self.scale_ = np.ones(data.shape[1])
        if scale is not None:
            self.scale_ = np.sqrt(data.sum_of_squares)
            weights *= scale
        tolerance = vector_tolerance(data)
        for row in weights:
            if row[first_largest(np.abs(row), tolerance)] < 0:
                row *= -1
        return weights

    def _score_names(self, column_names: NameArray) -> list[str]:
        return [f"PC{rank}" for rank in range(1, self.n_components_ + 1)]

    def inverse_transform(self, X: TableLike) -> FloatArray:
        """Map scores back to the space of the variables.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_scores)
            The scores, as :meth:`transform` returns them.

        Returns
        -------
        reconstruction : ndarray of shape (n_samples, n_features)
            The approximation of the data by the components that were kept.
        """
        check_is_fitted(self)
        scores = check_matrix(X, if_missing=_SCORE_AT_MEAN).values
        if scores.shape[1] != self.n_components_:
            raise ValueError(
                f"X has {scores.shape[1]} columns, but there are {self.n_components_} "
                "components. Pass scores as transform returns them."
            )
        return scores @ (self.components_ * self.scale_**2) + self.mean_
