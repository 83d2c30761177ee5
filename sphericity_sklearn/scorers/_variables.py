"""Single variables, in a label-free order."""

from functools import partial

import numpy as np
from scipy import sparse

from .._checks.matrix import AxisNames
from .._checks.parameters import check_choice
from .._linalg.blocks import TILE, slices
from .._linalg.residuals import Residuals
from .._linalg.tolerances import decreasing_order, merge_ties
from .._messages import warn_of_input
from .._parallel import map_tasks
from .._typing import FloatArray, Matrix, NameArray
from ._base import BaseScorer, warn_if_pairs_take_long


class VariableScorer(BaseScorer):
    """Order the columns by their variance, and use each column as a score.

    The order does not depend on the labels, so it can serve as the testing order of
    :class:`SphericityTestSelector` (section 2.2 and section 3.2, example 2, of Läuter
    et al. 2012).

    Parameters
    ----------
    order : {"sum_of_squares", "column_sum"}, default="sum_of_squares"
        The key by which the columns are sorted, in decreasing order. "sum_of_squares"
        is the column's sum of squares (Kropf's order). "column_sum" is the sum of the
        absolute values in its column of the matrix of sums of squares and products.
        Both are computed after the mean and any covariates are removed. Tied columns
        keep their original order.
    center : bool, default=True
        Whether to remove the mean of each column. Use False for the one-group design,
        which tests whether the means are zero.
    n_jobs : int, default=None
        The number of joblib workers for the column sums.
    verbose : bool, default=False
        Whether to show a progress bar for the column sums.

    Attributes
    ----------
    order_ : ndarray of shape (n_features,)
        The column index of each score.
    measures_ : ndarray of shape (n_features,)
        The sort key of each score.

    See Also
    --------
    BaseScorer : The methods and attributes that all scorers share.

    References
    ----------
    Kropf, S. and Läuter, J. (2002). Multiple tests for different sets of variables
    using a data-driven ordering of hypotheses. Biometrical Journal 44.

    Läuter, J., Rosołowski, M. and Glimm, E. (2012). Exact multivariate tests - a new
    effective principle of controlled model choice. arXiv:1202.2045.

    Examples
    --------
    >>> from sphericity_sklearn import VariableScorer
    >>> X = [[1, 10, 0], [2, 30, 5], [3, 20, 9]]
    >>> VariableScorer().fit(X).get_feature_names_out().tolist()
    ['x1', 'x2', 'x0']
    """

    def __init__(
        self,
        order: str = "sum_of_squares",
        *,
        center: bool = True,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.order = order
        self.center = center
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _check_parameters(self, n_features: int) -> None:
        check_choice("order", self.order, ("sum_of_squares", "column_sum"))

    def _fit_weights(self, data: Residuals, names: AxisNames) -> Matrix:
        n_features = data.shape[1]
        if self.order == "column_sum":
            warn_if_pairs_take_long(data, verbose=self.verbose)
            keys = np.zeros(n_features)
            task, bands = partial(_absolute_sums, data), slices(n_features, 2 * TILE)
            progress = "Column sums" if self.verbose else None
            for sums in map_tasks(task, bands, n_jobs=self.n_jobs, progress=progress):
                keys[-len(sums) :] += sums
        else:
            keys = data.sum_of_squares
            _warn_if_all_tie(data)
        self.order_ = decreasing_order(keys, data.tie_tolerance)
        self.measures_ = keys[self.order_]
        parts = (np.ones(n_features), self.order_, np.arange(n_features + 1))
        return sparse.csr_array(parts, shape=(n_features, n_features), copy=True)

    def _score_names(self, column_names: NameArray) -> NameArray:
        return column_names[self.order_]


def _absolute_sums(data: Residuals, band: slice) -> FloatArray:
    """Return what one band of W, from the diagonal on, adds to the column sums."""
    left = data.columns(band)
    sums = [np.abs(left.T @ left).sum(axis=0)]
    for columns in slices(data.shape[1], TILE, start=band.stop):
        tile = left.T @ data.columns(columns)
        np.abs(tile, out=tile)
        # W is symmetric: a tile also stands for its mirror image.
        sums[0] += tile.sum(axis=1)
        sums.append(tile.sum(axis=0))
    return np.concatenate(sums)


def _warn_if_all_tie(data: Residuals) -> None:
    keys = merge_ties(data.sum_of_squares[data.varies], data.tie_tolerance)
    if len(keys) > 1 and keys.min() == keys.max():
        warn_of_input(
            "All columns have the same sum of squares, as after StandardScaler, so "
            "sorting by variance leaves them in their input order. Remove the scaling, "
            "or use order='column_sum'."
        )
