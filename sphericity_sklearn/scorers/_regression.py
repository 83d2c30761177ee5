"""Residuals of a regression on base columns."""

from typing import Any

import numpy as np
from scipy import sparse

from .._checks.columns import ABSENT, ColumnFinder
from .._checks.labels import label_text
from .._checks.matrix import AxisNames
from .._linalg.residuals import Residuals
from .._messages import counted, few
from .._typing import IntArray, Matrix, NameArray
from ._base import BaseScorer


class RegressionScorer(BaseScorer):
    """Score each column by its residual from a regression on the base columns.

    A score measures what its column adds to the base columns (section 3.2, example 3,
    of Läuter et al. 2012). The score of a column x is x − X₁(X₁'QX₁)⁻¹X₁'Qx, where X₁
    holds the base columns and the projection Q removes the mean and any covariates. The
    scores keep the order and the names of their columns. A column that the base columns
    explain entirely gets zero weights, so its score is constant.

    Parameters
    ----------
    base : str, int or list of them
        The names or positions of the base columns.
    center : bool, default=True
        Whether to remove the mean of each column. Use False for the one-group design,
        which tests whether the means are zero.

    Attributes
    ----------
    base_ : ndarray of shape (n_base,)
        The indices of the base columns.
    columns_ : ndarray of shape (n_features - n_base,)
        The column index of each score.

    See Also
    --------
    redundancy_test : Test these scores.
    BaseScorer : The methods and attributes that all scorers share.

    References
    ----------
    Läuter, J., Rosołowski, M. and Glimm, E. (2012). Exact multivariate tests - a new
    effective principle of controlled model choice. arXiv:1202.2045.

    Examples
    --------
    >>> from sphericity_sklearn import RegressionScorer
    >>> X = [[0, 1], [1, 2], [2, 5], [3, 6]]
    >>> RegressionScorer(base=0).fit(X).components_.toarray().round(2)
    array([[-1.8,  1. ]])
    """

    def __init__(self, base: Any, *, center: bool = True) -> None:
        self.base = base
        self.center = center

    def _fit_weights(self, data: Residuals, names: AxisNames) -> Matrix:
        n_features = data.shape[1]
        base = self.base_ = _find_base(self.base, names, n_features)
        others = self.columns_ = np.setdiff1d(np.arange(n_features), base)

        left, singular, right = data.decompose(base)
        if len(singular) >= data.projection.rank:
            raise ValueError(
                f"Too few samples: {counted(len(base), 'base column')} explain every "
                f"other column of {data.shape[0]} samples. Use fewer base columns."
            )
        inverse = data.inverse_norms[base, None] * right.T / singular
        slopes = inverse @ data.inner_products(left)[:, others]

        values = np.column_stack([np.ones(len(others)), -slopes.T])
        columns = np.column_stack([others, np.tile(base, (len(others), 1))])
        rows = np.repeat(np.arange(len(others)), len(base) + 1)
        entries = (values.ravel(), (rows, columns.ravel()))
        weights = sparse.csr_array(entries, shape=(len(others), n_features))
        return data.without_cancelled(weights)

    def _score_names(self, column_names: NameArray) -> NameArray:
        return column_names[self.columns_]


def _find_base(base: Any, names: AxisNames, n_features: int) -> IntArray:
    references = [base] if np.ndim(base) == 0 else list(base)
    if base is None or not references:
        raise ValueError("base is empty. Give the name or position of a column.")
    finder = ColumnFinder(names.columns, n_features)
    found = finder.find(references)
    if unknown := [references[i] for i in np.flatnonzero(found == ABSENT)]:
        cause = finder.explain_absence(list(map(label_text, unknown)), names.rows)
        raise ValueError(
            f"base names columns that X does not have: {few(unknown)}. X has "
            f"{few(finder.names)}. {cause}"
        )
    positions = np.unique(found)
    if len(positions) == n_features:
        raise ValueError(
            f"X has {n_features} feature(s), all of them in base, so none is left to "
            "score. Leave at least one column out of base."
        )
    return positions
