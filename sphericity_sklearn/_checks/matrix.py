"""Turning the X that users bring into a numeric matrix and its names."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype, is_numeric_dtype
from scipy import sparse
from sklearn.utils import check_array

from .._linalg.blocks import block_slices
from .._typing import Matrix, NameArray, TableLike
from .containers import anndata_values, collected, is_anndata, is_polars
from .messages import counted, few

#: What pandas calls an object column that holds numbers and nothing else.
NUMERIC_CONTENTS = ("integer", "floating", "mixed-integer-float", "decimal", "empty")


class AxisNames(NamedTuple):
    """The column labels of X as text, and its pandas index; None where absent."""

    columns: NameArray | None
    rows: Any


class Table(NamedTuple):
    """Finite values in their own dtype, with the names that they came with."""

    values: Matrix
    names: AxisNames


def check_matrix(X: TableLike, name: str = "X") -> Table:
    """Validate a samples × variables table, copying it only if it is not numeric."""
    X = collected(X)
    names = axis_names(X, name)
    values = _values(anndata_values(X, name) if is_anndata(X) else X, name)
    # check_array swaps the warning filters, which threads can leave changed. It is
    # needed only to convert or to refuse.
    if not _is_numeric_array(values):
        values = check_array(
            values,
            accept_sparse=("csc", "csr"),
            dtype="numeric",
            ensure_all_finite=False,
            input_name=name,
        )
    if sparse.issparse(values):
        values = _summed_in_own_dtype(values)
    _check_finite(values, names, name)
    return Table(values, names)


def unchecked_table(X: TableLike) -> Table:
    """Return the shape and names of X, for a pipeline that may yet clean it."""
    X = collected(X)
    return Table(X if hasattr(X, "shape") else np.asarray(X), axis_names(X))


def axis_names(X: TableLike, name: str = "X") -> AxisNames:
    """Return the names of a data frame, whose columns must be distinct."""
    if isinstance(X, pd.DataFrame):
        labels, rows = X.columns, X.index
    elif is_polars(X) and hasattr(X, "columns"):
        labels, rows = pd.Index(X.columns), None
    elif is_anndata(X):
        labels, rows = X.var_names, X.obs_names
    else:
        return AxisNames(None, None)
    if not labels.is_unique:
        repeated = labels[labels.duplicated()].unique()
        frame = f"{name}.to_df()" if is_anndata(X) else name
        raise ValueError(
            f"{name} has {counted(len(repeated), 'repeated column name')} "
            f"({few(repeated)}), so a name does not identify a variable. Collapse "
            f"them, for example to their mean: {frame}.T.groupby(level=0).mean().T"
        )
    if labels.inferred_type != "string":
        labels = pd.Index([label_text(label) for label in labels])
    return AxisNames(np.asarray(labels, dtype=object), rows)


def label_text(label: Any) -> str:
    """Spell a label so that 7157, 7157.0 and "7157" are the same name."""
    if isinstance(label, float | np.floating) and float(label).is_integer():
        return str(int(label))
    return label.decode(errors="replace") if isinstance(label, bytes) else str(label)


def _values(X: TableLike, name: str) -> Matrix:
    if isinstance(X, pd.DataFrame):
        return _pandas_values(X, name)
    if is_polars(X) and hasattr(X, "columns"):
        return _polars_values(X, name)
    if isinstance(X, np.ma.MaskedArray):
        return np.ma.filled(X.astype(np.float64), np.nan)
    if hasattr(X, "to_memory"):  # The sparse matrix of a backed AnnData file.
        return X.to_memory()
    return X if sparse.issparse(X) else _array_values(X, name)


def _is_numeric_array(values: Matrix) -> bool:
    is_table = type(values) is np.ndarray and values.ndim == 2 and values.size > 0
    return is_table and values.dtype.kind in "biuf"


def _summed_in_own_dtype(values: Matrix) -> Matrix:
    """Merge repeated entries as `toarray` does: True and True make True, not 2."""
    if values.dtype == np.float64 or values.has_canonical_format:
        return values
    values = values.copy()
    values.sum_duplicates()
    return values


def _pandas_values(frame: pd.DataFrame, name: str) -> Matrix:
    # Wide frames have many columns but few dtypes.
    dtypes = set(frame.dtypes.to_numpy())
    if all(isinstance(dtype, np.dtype) and dtype.kind in "iufc" for dtype in dtypes):
        return frame.to_numpy()
    if all(isinstance(d, pd.SparseDtype) and d.fill_value == 0 for d in dtypes):
        return frame.sparse.to_coo()
    if not all(map(is_numeric_dtype, dtypes)):
        _refuse_text(
            [
                label
                for label, column in frame.items()
                if not is_numeric_dtype(column.dtype)
                and infer_dtype(column) not in NUMERIC_CONTENTS
            ],
            name,
        )
        frame = frame.where(frame.notna(), np.nan)
    single = all(getattr(d, "numpy_dtype", d) == np.float32 for d in dtypes)
    return frame.to_numpy(dtype=np.float32 if single else np.float64, na_value=np.nan)


def _polars_values(frame: Any, name: str) -> Matrix:
    _refuse_text(
        [
            label
            for label, dtype in frame.schema.items()
            if not dtype.is_numeric() and str(dtype) != "Boolean"
        ],
        name,
    )
    return frame.to_numpy()


def _array_values(X: TableLike, name: str) -> Matrix:
    values = np.asarray(X)
    if values.dtype.kind not in "OUS" or values.ndim != 2:
        return values
    values = np.where(pd.isna(values), np.nan, values.astype(object))
    _refuse_text([i for i, column in enumerate(values.T) if _has_text(column)], name)
    return values.astype(np.float64)


def _has_text(column: NameArray) -> bool:
    try:
        column.astype(np.float64)
    except ValueError:
        return True
    return False


def _refuse_text(columns: list[Any], name: str) -> None:
    if columns:
        raise ValueError(
            f"{name} must hold numbers only, but has text or other non-numeric "
            f"values in {counted(len(columns), 'column')} ({few(columns)}). Move "
            "identifiers to the index, drop annotations before transposing, and pass "
            "labels as y or covariates."
        )


def _check_finite(values: Matrix, names: AxisNames, name: str) -> None:
    stored = values.data if sparse.issparse(values) else values
    with np.errstate(over="ignore", invalid="ignore"):
        if values.dtype.kind != "f" or np.isfinite(stored.sum()):
            return
    count, places = _find_non_finite(values)
    if not count:  # Only the sum overflowed.
        return
    where = "; ".join(
        f"row {few([row if names.rows is None else names.rows[row]])}, "
        f"column {few([column if names.columns is None else names.columns[column]])}"
        for row, column in places
    )
    raise ValueError(
        f"{name} has {counted(count, 'missing or infinite value')} (NaN or infinity), "
        f"first at {where}. Drop those samples or columns, or impute the values "
        "without using the labels."
    )


def _find_non_finite(values: Matrix) -> tuple[int, list[tuple[int, int]]]:
    """Count the values that are not finite, and locate the first three."""
    if sparse.issparse(values):
        entries = values.tocoo()
        bad = np.flatnonzero(~np.isfinite(entries.data))
        first = zip(entries.row[bad[:3]], entries.col[bad[:3]], strict=True)
        return len(bad), list(first)
    count, places = 0, []
    for rows in block_slices(*values.shape):
        found = np.argwhere(~np.isfinite(values[rows]))
        count += len(found)
        places += [(rows.start + row, column) for row, column in found[:3]]
    return count, places[:3]
