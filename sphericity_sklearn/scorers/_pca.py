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
_SCORE_AT_MEAN = "For a score that is unknown, pass its mean, which is 0."


class SphericalPCA(BaseScorer):
    """Principal components as scores (sections 3.2, example 1, and 4.2).

    The weights solve W d = λ d with d'd = 1, in order of decreasing λ. Scores are
    named "PC1", "PC2" and so on.

    Parameters
    ----------
    n_components : int or float, default=None
        The most components to keep. A fraction between 0 and 1 keeps the fewest that
        explain more than this share of the variance; it depends on W alone, so the
        tests stay exact. Components with an eigenvalue below 1e-12 of the largest, or
        within the rounding error of X, are never kept.
    standardize : bool, default=False
        Whether to scale W to a correlation matrix first.
    center : bool, default=True
        Whether Q removes the mean. Use False for the one-group design.

    Attributes
    ----------
    components_ : ndarray of shape (n_scores, n_features)
        The weights of the unscaled columns; the largest in each row is positive.
    eigenvalues_ : ndarray of shape (n_scores,)
        The eigenvalues of W, or of the correlation matrix with `standardize`.
    explained_variance_ : ndarray of shape (n_scores,)
        The variance of each score, after any covariates: its eigenvalue over `df_`.
        `standardize` gives each column a sum of squares of 1, so these variances are
        then n times smaller than those of `PCA` after `StandardScaler`.
    explained_variance_ratio_ : ndarray of shape (n_scores,)
        Each eigenvalue as a share of the sum of all, also of those not kept. A scorer
        that was pickled without these two attributes needs a new fit to get them.
    n_components_ : int
        The number of components kept.
    scale_ : ndarray of shape (n_features,)
        What each column was divided by: its length with `standardize`, else 1.

    See Also
    --------
    BaseScorer : The methods and attributes of all scorers.

    Notes
    -----
    A few components of a large sparse float32 matrix are found with float32 products,
    and refined in float64. They then satisfy W d = λ d to five digits or more. Convert
    X to float64 for full precision.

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
            Scores.

        Returns
        -------
        reconstruction : ndarray of shape (n_samples, n_features)
            The data as far as the components represent it.
        """
        check_is_fitted(self)
        scores = check_matrix(X, if_missing=_SCORE_AT_MEAN).values
        if scores.shape[1] != self.n_components_:
            raise ValueError(
                f"X has {scores.shape[1]} columns, but there are {self.n_components_} "
                "components. Pass scores as transform returns them."
            )
        return scores @ (self.components_ * self.scale_**2) + self.mean_
