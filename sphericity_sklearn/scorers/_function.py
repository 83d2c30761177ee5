"""A rule of the user's own."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from .._checks.matrix import AxisNames, check_matrix
from .._linalg.blocks import MAX_SQUARE
from .._linalg.residuals import Residuals
from .._typing import FloatArray, Matrix
from ._base import BaseScorer

#: The remedy for NaN among the weights.
_UNDEFINED_WEIGHT = "Let func give the weight 0 to a column that does not vary."


class FunctionScorer(BaseScorer):
    """Build scores with weights that your own function computes.

    The function receives only the matrix W, so the weights do not depend on the labels
    (section 3.4 of Läuter et al. 2012). Here W = X'QX is the matrix of sums of squares
    and products of the columns, and the projection Q removes the mean and any
    covariates.

    W has the shape (n_features, n_features) and is held in memory, so X may have at
    most 10,000 columns. The scores are named "score1", "score2" and so on.

    Parameters
    ----------
    func : callable
        ``func(W)`` returns the weights: a matrix of shape (n_features, n_scores) with
        the scores in testing order, or a vector of shape (n_features,) for one score.
        The tests are exact only if `func` uses no other information that depends on the
        labels.
    center : bool, default=True
        Whether to remove the mean of each column. Use False for the one-group design,
        which tests whether the means are zero.

    See Also
    --------
    BaseScorer : The methods and attributes that all scorers share.

    References
    ----------
    Läuter, J., Rosołowski, M. and Glimm, E. (2012). Exact multivariate tests - a new
    effective principle of controlled model choice. arXiv:1202.2045.

    Examples
    --------
    >>> from sphericity_sklearn import FunctionScorer
    >>> def standardized_sum(W):
    ...     return W.diagonal() ** -0.5
    >>> X = [[0, 0], [0, 4], [2, 0], [2, 4]]
    >>> FunctionScorer(standardized_sum).fit(X).components_
    array([[0.5 , 0.25]])
    """

    def __init__(
        self, func: Callable[[FloatArray], Any], *, center: bool = True
    ) -> None:
        self.func = func
        self.center = center

    def _check_parameters(self, n_features: int) -> None:
        if not callable(self.func):
            raise ValueError(f"func must be a function of W, not {self.func!r}.")
        if n_features > MAX_SQUARE:
            raise ValueError(
                f"FunctionScorer forms the p × p matrix W, and its limit is "
                f"{MAX_SQUARE:,} columns; X has {n_features:,}, which would take "
                f"{8e-9 * n_features**2:.1f} GB. Filter the columns without the labels "
                "(VarianceThreshold), or subclass BaseScorer, which works in blocks."
            )

    def _fit_weights(self, data: Residuals, names: AxisNames) -> Matrix:
        result = self.func(data.cross_products())
        if not sparse.issparse(result) and np.ndim(result) == 1:
            result = np.asarray(result)[:, None]
        shape = np.shape(result)
        if len(shape) != 2 or shape[0] != data.shape[1] or shape[1] == 0:
            raise ValueError(
                f"func(W) must return a matrix with {data.shape[1]} rows, one for each "
                f"column of X, and one column per score, but returned shape {shape}."
            )
        table = check_matrix(result, "func(W)", if_missing=_UNDEFINED_WEIGHT)
        weights = table.values.T.astype(np.float64)
        if sparse.issparse(weights):
            weights = sparse.csr_array(weights)
        return data.without_cancelled(weights)
