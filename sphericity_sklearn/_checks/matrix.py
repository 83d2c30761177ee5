"""Turning the X that users bring into a numeric matrix and its names."""

from collections.abc import Sequence
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype
from scipy import sparse
from sklearn.utils import check_array

from .._linalg.blocks import block_slices
from .._messages import counted, few, is_muted
from .._typing import Matrix, NameArray, TableLike
from ..exceptions import AmbiguousInputWarning
from .containers import collected, is_anndata, is_polars, matrix_of, polars_to_pandas
from .labels import label_text
from .unprepared import refuse_lost_names, warn_if_not_genes, warn_if_wrong_scale

#: The types of the cells that count as numbers.
_NUMBER = Real | Decimal | np.bool_

#: The default remedy for NaN.
_MISSING = (
    "FamilyWiseSelector and FalseDiscoverySelector accept NaN if they have no scorer, "
    "and test each column on its observed values. To use a scorer, impute without the "
    "labels, as KNNImputer() does: permutations of the labels then stay exact."
)
#: The remedy for plus infinity.
_INFINITE = "Correct the infinite values, or drop those samples or columns."
#: The remedy for minus infinity.
_LOG_OF_ZERO = (
    "Minus infinity is the log of zero. Take numpy.log2(X + 1) of counts or TPM, and "
    "clip beta values, as in X.clip(0.001, 0.999), before taking M values. Zeros that "
    "stand for missing intensities should be NaN: X.replace(0, numpy.nan)."
)
#: The most columns that are read to explain why a table has text in it.
_MOST_COLUMNS = 500


class AxisNames(NamedTuple):
    """The column labels of X as text, and its pandas index; None where absent."""

    columns: NameArray | None
    rows: Any


class Table(NamedTuple):
    """Values in their own dtype, with the names that they came with."""

    values: Matrix
    names: AxisNames
    #: Whether some values are NaN. All others are finite.
    has_missing: bool = False


def check_matrix(
    X: TableLike,
    name: str = "X",
    *,
    allow_nan: bool = False,
    if_missing: str = _MISSING,
) -> Table:
    """Validate a samples × variables table, copying it only if it is not numeric.

    `if_missing` is the remedy for NaN, unless that is allowed.
    """
    X = collected(X)
    names = axis_names(X, name)
    values = _values(matrix_of(X, name), name)
    # check_array swaps the warning filters, which threads can leave changed. It is
    # needed only to convert or to refuse.
    is_table = type(values) is np.ndarray and values.ndim == 2 and values.size > 0
    if not (is_table and values.dtype.kind in "biuf"):
        values = check_array(
            values,
            accept_sparse=("csc", "csr"),
            dtype="numeric",
            ensure_all_finite=False,
            input_name=name,
        )
    is_converted_later = sparse.issparse(values) and values.dtype != np.float64
    if is_converted_later and not values.has_canonical_format:
        # Merge repeated entries in their own dtype, as `toarray` does: True and True
        # make True, not 2.
        values = values.copy()
        values.sum_duplicates()
    has_missing = _check_finite(values, names, name, None if allow_nan else if_missing)
    return Table(values, names, has_missing)


def warn_if_unprepared(table: Table, scorers: Sequence[Any] = ()) -> None:
    """Warn if a table that is about to be scored or tested is as a tool wrote it."""
    if not is_muted(AmbiguousInputWarning):
        warn_if_not_genes(table.names.columns)
        # Scorers rank the columns by variance, and tests take them in any units.
        needs_units = not all(getattr(each, "standardize", False) for each in scorers)
        warn_if_wrong_scale(table.values, needs_common_units=needs_units)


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
        refuse_lost_names(list(map(label_text, labels)), name)
        repeated = labels[labels.duplicated()].unique()
        frame = f"{name}.to_df()" if is_anndata(X) else name
        raise ValueError(
            f"{name} has {counted(len(repeated), 'repeated column name')} "
            f"({few(repeated)}), so a name does not identify a variable. Collapse "
            f"them, for example with {frame}.T.groupby(level=0).mean().T for their "
            "mean. If they are different variables, rename them."
        )
    if labels.inferred_type != "string" or labels.hasnans:
        labels = pd.Index([label_text(label) for label in labels])
    return AxisNames(np.asarray(labels, dtype=object), rows)


def _values(X: TableLike, name: str) -> Matrix:
    if is_polars(X) and hasattr(X, "columns"):
        if all(dtype.is_numeric() or str(dtype) == "Boolean" for dtype in X.dtypes):
            return X.to_numpy()
        X = polars_to_pandas(X)
    if isinstance(X, pd.DataFrame):
        return _pandas_values(X, name)
    if isinstance(X, np.ma.MaskedArray):
        return np.ma.filled(X.astype(np.float64), np.nan)
    return X if sparse.issparse(X) else _array_values(X, name)


def _pandas_values(frame: pd.DataFrame, name: str) -> Matrix:
    # Wide frames have many columns but few dtypes.
    dtypes = set(frame.dtypes.to_numpy())
    if all(isinstance(dtype, np.dtype) and dtype.kind in "iufc" for dtype in dtypes):
        return frame.to_numpy()
    if all(isinstance(d, pd.SparseDtype) and d.fill_value == 0 for d in dtypes):
        return frame.sparse.to_coo()
    if not all(map(is_numeric_dtype, dtypes)):
        columns = [_as_numbers(column) for _, column in frame.items()]
        if any(is_text := [column is None for column in columns]):
            raise ValueError(_explain_text(frame.loc[:, is_text], name))
        return np.column_stack(columns)
    single = all(getattr(d, "numpy_dtype", d) == np.float32 for d in dtypes)
    return frame.to_numpy(dtype=np.float32 if single else np.float64, na_value=np.nan)


def _as_numbers(column: pd.Series) -> Any:
    """Return the values of a column as float64, or None if they are no numbers."""
    if is_numeric_dtype(column.dtype):
        return column.to_numpy(np.float64, na_value=np.nan)
    cells = column.astype(object).to_numpy()
    cells = np.where(pd.isna(cells), np.nan, cells)
    # Digits in plain text are often IDs. But categories are read from files as text.
    kinds = _NUMBER | str if isinstance(column.dtype, pd.CategoricalDtype) else _NUMBER
    if not all(issubclass(kind, kinds) for kind in set(map(type, cells))):
        return None
    return None if _has_text(cells) else cells.astype(np.float64)


def _array_values(X: TableLike, name: str) -> Matrix:
    values = np.asarray(X)
    if values.dtype.kind not in "OUS" or values.ndim != 2:
        return values
    values = np.where(pd.isna(values), np.nan, values.astype(object))
    if text := [i for i, column in enumerate(values.T) if _has_text(column)]:
        raise ValueError(_explain_text(pd.DataFrame(values[:, text], None, text), name))
    return values.astype(np.float64)


def _has_text(column: NameArray) -> bool:
    try:
        column.astype(np.float64)
    except ValueError:
        return True
    return False


def _check_finite(
    values: Matrix, names: AxisNames, name: str, if_missing: str | None
) -> bool:
    """Refuse infinity, and NaN if it has a remedy; tell whether there is NaN."""
    stored = values.data if sparse.issparse(values) else values
    with np.errstate(over="ignore", invalid="ignore"):
        if values.dtype.kind != "f" or np.isfinite(stored.sum()):
            return False
    if np.fmin.reduce(stored, axis=None) == -np.inf:
        remedy = _LOG_OF_ZERO
    elif np.fmax.reduce(stored, axis=None) == np.inf:
        remedy = _INFINITE
    elif not np.isnan(stored.min()):  # Only the sum has overflowed.
        return False
    elif if_missing is None:
        return True
    else:
        remedy = if_missing
    count, places = _find_bad(values, np.isnan if remedy is if_missing else np.isinf)
    where = "; ".join(
        f"row {few([row if names.rows is None else names.rows[row]])}, "
        f"column {few([column if names.columns is None else names.columns[column]])}"
        for row, column in places
    )
    raise ValueError(
        f"{name} has {counted(count, 'missing or infinite value')} (NaN or infinity), "
        f"first at {where}. {remedy}"
    )


def _find_bad(values: Matrix, is_bad: np.ufunc) -> tuple[int, list[tuple[int, int]]]:
    """Count the values of a kind, and locate the first three."""
    if sparse.issparse(values):
        entries = values.tocoo()
        bad = np.flatnonzero(is_bad(entries.data))
        return len(bad), [(entries.row[i], entries.col[i]) for i in bad[:3]]
    count, places = 0, []
    for rows in block_slices(*values.shape):
        found = np.argwhere(is_bad(values[rows]))
        count += len(found)
        places += [(rows.start + row, column) for row, column in found[:3]]
    return count, places[:3]


def _explain_text(columns: pd.DataFrame, name: str) -> str:
    """Say why some columns that should hold numbers have text, and what to do."""
    cells = columns.iloc[:, :_MOST_COLUMNS].to_numpy(object)
    numbers = pd.to_numeric(cells.ravel(), errors="coerce").reshape(cells.shape)
    is_number = pd.notna(numbers)
    is_word = pd.notna(cells) & ~is_number
    start = f"{name} must hold numbers only, but has text or other non-numeric values"
    where = f"in {counted(columns.shape[1], 'column')} ({few(columns.columns)})"
    words = list(dict.fromkeys(map(str, cells[is_word])))

    in_rows = is_word.sum(axis=1) > is_number.sum(axis=1)
    has_rows = in_rows.any() and 2 * in_rows.sum() < min(cells.shape)
    if has_rows and is_word[in_rows].sum() > is_word[~in_rows].sum():
        rows = few(columns.index[in_rows], 10)
        return (
            f"{start} in {counted(int(in_rows.sum()), 'row')} ({rows}), such as "
            f"{few(words[:2])}. Drop the gene annotations before transposing, or "
            f"afterwards with {name}.drop(index=[{rows}]).astype(float)."
        )
    if words and is_number.any(axis=0).all() and len(words) < is_number.sum():
        return (
            f"{start} {where}: {few(words)}. If these stand for missing values, read "
            f"the file with na_values=[{few(words)}], or use "
            f"{name}.apply(pandas.to_numeric, errors='coerce'). If they are numbers "
            "with a comma, read it with decimal=',' or thousands=','."
        )
    return (
        f"{start} {where}, such as {few(words[:2] or cells[0, :1])}. Move identifiers "
        "to the index, drop annotations before transposing, and pass labels as y or "
        "covariates. Encode categories with OneHotEncoder. If these are numbers, "
        "convert them with astype(float), or read the file with decimal=','."
    )
