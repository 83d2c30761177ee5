"""The state that every estimator keeps about its input."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import OneToOneFeatureMixin
from sklearn.utils import get_tags
from sklearn.utils.validation import check_is_fitted, validate_data

from .._messages import few
from .._typing import Matrix, NameArray, TableLike
from .containers import collected, is_arrow, is_polars
from .labels import label_value
from .matrix import Table, axis_names, check_matrix
from .unprepared import refuse_lost_names

#: scikit-learn's record or check of the columns, which does not read the values.
_validate_columns = partial(validate_data, skip_check_array=True)
#: The default remedy for new samples that lack values or columns.
_FILL_WITH_MEANS = (
    "Fill missing values and columns with the training means, as in "
    "X.reindex(columns=X_train.columns).fillna(X_train.mean()). For an array with NaN "
    "in those places, use SimpleImputer().fit(X_train).transform(X)."
)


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
    if is_polars(X) or is_arrow(X):
        X = _header(columns)
    elif isinstance(X, pd.DataFrame) and columns is not None:
        # scikit-learn refuses a mixture of text and other names, and advises astype.
        kinds = set(map(type, X.columns.tolist()))
        if str in kinds and len(kinds) > 1:
            refuse_lost_names(columns.tolist(), "X")
    _validate_columns(estimator, X if hasattr(X, "columns") else table.values)
    estimator._columns_are_numbered = _are_numbered(columns)
    has_no_ids = hasattr(estimator, "feature_names_in_") or _are_numbered(columns)
    estimator._column_ids = None if has_no_ids else columns


def takes_nan(estimator: Any) -> bool:
    """Tell whether X may have missing values."""
    return bool(get_tags(estimator).input_tags.allow_nan)


def check_new_samples(estimator: Any, X: TableLike) -> Matrix:
    """Return the values of X, which must have the columns that `fit` saw."""
    return check_new_table(estimator, X).values


def check_new_table(
    estimator: Any, X: TableLike, if_missing: str = _FILL_WITH_MEANS
) -> Table:
    """Return X with its names; `if_missing` is the remedy for NaN or absent columns."""
    check_is_fitted(estimator)
    X = collected(X)
    # Wrong names come first, since they often explain wrong values.
    are_compared = _check_column_names(estimator, axis_names(X).columns, if_missing)
    # Otherwise scikit-learn counts the columns, and warns if one side alone has names.
    if not are_compared and hasattr(X, "columns"):
        _validate_columns(estimator, X, reset=False)
    table = check_matrix(X, allow_nan=takes_nan(estimator), if_missing=if_missing)
    if not are_compared and not hasattr(X, "columns"):
        _validate_columns(estimator, table.values, reset=False)
    return table


def _check_column_names(
    estimator: Any, columns: NameArray | None, if_missing: str
) -> bool:
    """Refuse other names than `fit` saw, and tell whether any could be compared."""
    if columns is None:
        return False
    seen = getattr(estimator, "feature_names_in_", estimator._column_ids)
    if seen is None and estimator._columns_are_numbered:
        numbers = np.arange(estimator.n_features_in_).astype(str)
        seen = numbers if set(numbers) == set(map(label_value, columns)) else None
    if seen is None:
        return False
    if np.array_equal(columns, seen) or _have_same_values(columns, seen):
        return True
    message = (
        f"The columns of X ({few(columns)}) are not those seen in fit ({few(seen)}). "
    )
    if hasattr(estimator, "feature_names_in_"):
        if _are_numbered(columns) and set(columns) != set(seen):
            return False
        try:
            _validate_columns(estimator, _header(columns), reset=False)
        except ValueError as error:
            # Users and the estimator checks expect scikit-learn's own message.
            message = str(error)
    n_absent = len(set(map(label_value, seen)) - set(map(label_value, columns)))
    lack = f"X lacks {n_absent:,} of the {len(seen):,} columns."
    if n_absent < len(set(seen) - set(columns)):
        remedy = "Write the names as they were in fit, and pass them in the same order."
    elif not n_absent:
        remedy = "Pass the same columns in the same order: X[X_train.columns]."
    elif 2 * n_absent <= len(seen):
        remedy = f"{lack} {if_missing}"
    else:
        remedy = (
            f"{lack} If X uses another kind of ID, rename its columns and pass them in "
            "the same order. Otherwise fit again on the shared columns."
        )
    raise ValueError(message + remedy)


def _have_same_values(columns: NameArray, seen: NameArray) -> bool:
    """Tell whether names differ only in notation, which no two of them do."""
    values = list(map(label_value, columns))
    return values == list(map(label_value, seen)) and len(set(values)) == len(values)


def _are_numbered(columns: NameArray | None) -> bool:
    """Tell whether names are the default ones of pandas or AnnData: 0, 1, 2, ..."""
    return columns is not None and all(c == str(i) for i, c in enumerate(columns))


def _header(columns: Any) -> pd.DataFrame:
    """Return a table without rows, in which scikit-learn can read these names."""
    return pd.DataFrame(np.empty((0, len(columns))), columns=list(map(str, columns)))


def input_names(estimator: Any, input_features: Any = None) -> NameArray:
    """Return the names of the input columns, by scikit-learn's rules."""
    check_is_fitted(estimator)
    if input_features is None:
        input_features = estimator._column_ids
    return OneToOneFeatureMixin.get_feature_names_out(estimator, input_features)
