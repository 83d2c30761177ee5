"""What a selector does with the columns that it has chosen."""

from copy import copy
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.feature_selection import SelectorMixin
from sklearn.utils import check_array
from sklearn.utils.validation import check_is_fitted, validate_data

from .._checks.estimators import check_new_samples, input_names
from .._messages import warn
from .._typing import BoolArray, NameArray, TableLike


class SupportMixin(SelectorMixin):
    """Passes on the columns in `support_`, from any container that `fit` takes."""

    support_: BoolArray

    def _get_support_mask(self) -> BoolArray:
        check_is_fitted(self)
        return self.support_

    def transform(self, X: TableLike) -> Any:
        """Reduce X to the selected columns.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            Training samples or new ones.

        Returns
        -------
        selected : {array-like, sparse matrix} of shape (n_samples, n_selected)
            The selected columns, in their original order.
        """
        values = check_new_samples(self, X)
        if isinstance(X, pd.DataFrame):
            dtypes = set(X.dtypes.to_numpy())
            # scikit-learn reads sparse columns only where all make one sparse matrix.
            has_sparse = any(isinstance(dtype, pd.SparseDtype) for dtype in dtypes)
            if dtypes != {values.dtype} and has_sparse == sparse.issparse(values):
                selected = self._transform_mixed_frame(X)
                # An array of objects could still hold text or pandas.NA.
                if not isinstance(selected, np.ndarray) or selected.dtype != object:
                    return selected
        support = self.get_support()
        if not support.any():
            # The words and the category are those of scikit-learn's selectors.
            warn(
                "No features were selected: either the data is too noisy or the "
                "selection test too strict.",
                UserWarning,
            )
            return np.empty((values.shape[0], 0), dtype=values.dtype)
        return (values.tocsr() if sparse.issparse(values) else values)[:, support]

    def _transform_mixed_frame(self, X: pd.DataFrame) -> Any:
        """Leave X to scikit-learn, which keeps each column's dtype in pandas output."""
        # A copy that has seen the names of X does not warn about them a second time.
        informed = copy(self)
        validate_data(informed, X, skip_check_array=True)
        return SelectorMixin.transform(informed, X)

    def inverse_transform(self, X: TableLike) -> Any:
        """Put the selected columns back in their places, with zeros in between.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_selected)
            The selected columns, of which there may be none.

        Returns
        -------
        padded : {ndarray, sparse matrix} of shape (n_samples, n_features)
            X with a column of zeros for each column that was not selected.
        """
        support = self.get_support()
        if sparse.issparse(X) and support.any():
            return super().inverse_transform(X)
        if not support.any() and np.shape(X)[1:] == (0,):
            return np.zeros((np.shape(X)[0], len(support)))
        # scikit-learn's own method refuses the NaN that transform has passed on.
        values = check_array(X, dtype=None, ensure_all_finite="allow-nan")
        if values.shape[1] != support.sum():
            raise ValueError(
                f"X has a different shape than during fitting: {values.shape[1]} "
                f"columns, where {support.sum()} were selected."
            )
        padded = np.zeros((len(values), len(support)), dtype=values.dtype)
        padded[:, support] = values
        return padded

    def get_feature_names_out(self, input_features: Any = None) -> NameArray:
        """Return the names of the selected columns.

        Parameters
        ----------
        input_features : array-like of str, default=None
            The names of the input columns, if `fit` did not see them.

        Returns
        -------
        names : ndarray of str of shape (n_selected,)
            The name of each selected column.
        """
        return input_names(self, input_features)[self.get_support()]
