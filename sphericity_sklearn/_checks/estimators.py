"""The state that every estimator keeps about its input."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from sklearn.base import OneToOneFeatureMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from .._typing import Matrix, NameArray, TableLike
from .matrix import Table, check_matrix
from .messages import few


@contextmanager
def all_or_nothing(estimator: Any) -> Iterator[None]:
    """Forget any earlier fit, and stay unfitted if this one does not finish."""
    _forget(estimator)
    try:
        yield
    except BaseException:
        _forget(estimator)
        raise


def _forget(estimator: Any) -> None:
    for name in list(vars(estimator)):
        if name.endswith("_") and not name.startswith("__"):
            delattr(estimator, name)


def record_columns(estimator: Any, X: TableLike, table: Table) -> None:
    """Set `n_features_in_` and the column names.

    scikit-learn does not see numeric gene IDs or the names of an AnnData object.
    They go to `_column_ids`, unless they merely count the columns.
    """
    columns = table.names.columns
    validate_data(
        estimator, X if hasattr(X, "columns") else table.values, skip_check_array=True
    )
    estimator._column_ids = None
    if columns is not None and not hasattr(estimator, "feature_names_in_"):
        counts = all(label == str(i) for i, label in enumerate(columns))
        estimator._column_ids = None if counts else columns


def check_new_samples(estimator: Any, X: TableLike) -> Matrix:
    """Return the values of X, which must have the columns that `fit` saw."""
    check_is_fitted(estimator)
    is_frame = hasattr(X, "columns")
    if is_frame:  # Wrong names come first, since they often explain wrong values.
        validate_data(estimator, X, reset=False, skip_check_array=True)
    values, (columns, _) = check_matrix(X)
    if not is_frame:
        validate_data(estimator, values, reset=False, skip_check_array=True)
    ids = estimator._column_ids
    if ids is not None and columns is not None and not np.array_equal(columns, ids):
        raise ValueError(
            f"The columns of X ({few(columns)}) are not those seen in fit "
            f"({few(ids)}). Pass the same columns in the same order."
        )
    return values


def input_names(estimator: Any, input_features: Any = None) -> NameArray:
    """Return the names of the input columns, by scikit-learn's rules."""
    check_is_fitted(estimator)
    if input_features is None:
        input_features = estimator._column_ids
    return OneToOneFeatureMixin.get_feature_names_out(estimator, input_features)
