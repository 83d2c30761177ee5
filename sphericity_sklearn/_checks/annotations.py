"""Checks of what comes with each sample: a target or covariates."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype, is_bool_dtype, is_numeric_dtype

from .._typing import IntArray, TableLike
from ..exceptions import AmbiguousInputWarning, warn
from .matrix import NUMERIC_CONTENTS, Table, is_polars
from .messages import counted, few

#: Numbers with more distinct values than this are not taken for labels.
MAX_NUMBERED_GROUPS = 10
#: What missing values turn into when a column is converted to text.
_MISSING_WORDS = ("nan", "na", "n/a", "<na>")


class Factor(NamedTuple):
    """The level of each sample, and the levels that occur, in sorted order."""

    codes: IntArray
    levels: list[Any]


def check_annotation(data: TableLike, table: Table, name: str) -> pd.DataFrame:
    """Return `data` as a complete data frame with one row for each row of X."""
    frame = as_frame(data, name)
    n_samples, n_features = table.values.shape
    if len(frame) != n_samples:
        hint = "If X has genes in rows, transpose it: X.T."
        if len(frame) == n_features:
            hint = "X seems to have genes in rows; transpose it: X.T."
        elif name == "covariates":
            hint = f"Pass a table such as samples[['age', 'batch']]. {hint}"
        raise ValueError(
            f"X and {name} have inconsistent numbers of samples: X has {n_samples} "
            f"rows and {n_features} columns, {name} has {len(frame)} rows. {hint}"
        )
    check_row_order(data, table.names.rows, name)
    _check_complete(frame, name)
    return frame


def check_row_order(data: TableLike, rows: Any, name: str) -> None:
    """Refuse a pandas object whose index has the labels `rows` in another order.

    Only the index is read.
    """
    if rows is None or not isinstance(data, pd.Series | pd.DataFrame):
        return
    if len(data) != len(rows) or rows.equals(data.index):
        return
    ours, theirs = (index.to_numpy().astype(object) for index in (rows, data.index))
    known = set(ours)
    shared = np.array([label in known for label in theirs])
    has_names = not is_numeric_dtype(rows.dtype)
    examples = f"(X: {few(ours)}; {name}: {few(theirs)})"
    remedy = f"{name}.loc[X.index], or pass {name}.to_numpy() to match by position."
    # Row numbers of unrelated tables overlap by chance, but names do not.
    if (shared.all() or has_names) and (shared & (ours != theirs)).any():
        unknown = "" if shared.all() else f", and others: {few(theirs[~shared])}"
        raise ValueError(
            f"The index of {name} has the labels of X in another order {examples}"
            f"{unknown}. Align them with {remedy}"
        )
    if has_names and not shared.any() and not is_numeric_dtype(data.index.dtype):
        warn(
            f"X and {name} have no sample name in common {examples}, and are matched "
            f"by position. Spell the names alike and use {remedy}",
            AmbiguousInputWarning,
        )


def as_frame(data: TableLike, name: str) -> pd.DataFrame:
    """Return a vector or table as a data frame, keeping each column's type."""
    if isinstance(data, pd.DataFrame):
        return data
    if isinstance(data, pd.Series | pd.Index | pd.api.extensions.ExtensionArray):
        return pd.Series(data).to_frame()
    if is_polars(data):
        columns = data.get_columns() if hasattr(data, "get_columns") else [data]
        return pd.DataFrame(
            {
                c.name: c.to_numpy() if c.dtype.is_float() else c.to_list()
                for c in columns
            }
        )
    if fields := getattr(getattr(data, "dtype", None), "names", None):
        return pd.DataFrame({f: as_frame(data[f], name).iloc[:, 0] for f in fields})
    if isinstance(data, np.ma.MaskedArray):
        data = data.tolist()
    values = np.asarray(data, dtype=object if isinstance(data, list | tuple) else None)
    if values.ndim not in (1, 2):
        raise ValueError(
            f"{name} must be a vector or a table with one row a sample, such as a "
            f"column of the sample sheet, not {values.ndim}-dimensional data of type "
            f"{type(data).__name__}."
        )
    frame = pd.DataFrame(values)
    is_text_table = values.dtype.kind in "US" and frame.shape[1] > 1
    if is_text_table and any(spells_numbers(column) for _, column in frame.items()):
        raise ValueError(
            f"{name} is an array of text in which some columns spell numbers, and "
            "these would become factors. Pass a data frame, so that each column "
            "keeps its type."
        )
    return frame


def spells_numbers(column: pd.Series) -> bool:
    """Tell whether text is a column of numbers, but for a stray word or two."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return False
    values = pd.to_numeric(column.astype(object).drop_duplicates(), errors="coerce")
    return bool(values.notna().mean() > 0.8)


def is_numeric(column: pd.Series) -> bool:
    """Tell numbers from text, booleans and categories."""
    if column.dtype == object:
        return infer_dtype(column) in NUMERIC_CONTENTS
    return is_numeric_dtype(column.dtype) and not is_bool_dtype(column.dtype)


def is_single(column: pd.Series) -> bool:
    """Tell whether a numeric column has only the precision of float32."""
    dtype = getattr(column.dtype, "numpy_dtype", column.dtype)
    return dtype in (np.float32, np.float16)


def as_factor(column: pd.Series, name: str) -> Factor:
    """Encode labels; unused categories are dropped."""
    if column.dtype.kind in "mM":
        raise ValueError(
            f"{name} holds dates or durations. Convert them to numbers for a trend, "
            "or to text for a factor."
        )
    codes, uniques = pd.factorize(column, sort=True)
    levels = uniques.tolist()
    spellings: dict[str, list[Any]] = {}
    for level in levels:
        spellings.setdefault("".join(str(level).split()).casefold(), []).append(level)
    for alike in spellings.values():
        if len(alike) > 1:
            warn(
                f"The labels {few(alike)} in {name} differ only in case or spaces, "
                "and are treated as different groups. If they are one group, clean "
                "them with .str.strip().str.lower().",
                AmbiguousInputWarning,
            )
    if absent := [level for level in levels if str(level).lower() in _MISSING_WORDS]:
        warn(
            f"The label {few(absent)} in {name} is treated as a group. If it stands "
            "for a missing value, drop those samples.",
            AmbiguousInputWarning,
        )
    return Factor(codes, levels)


def _check_complete(frame: pd.DataFrame, name: str) -> None:
    missing = np.zeros(frame.shape, dtype=bool)
    for position, (_, column) in enumerate(frame.items()):
        absent = missing[:, position] = pd.isna(column.array)
        present = column[~absent] if absent.any() else column
        if is_numeric(present):
            missing[~absent, position] = ~np.isfinite(present.to_numpy(np.float64))
        else:
            missing[~absent, position] = [not str(v).strip() for v in present.tolist()]
    if missing.any():
        where = f"rows {few(frame.index[missing.any(axis=1)])}"
        if frame.shape[1] > 1:
            where += f" of columns {few(frame.columns[missing.any(axis=0)])}"
        raise ValueError(
            f"{name} has {counted(int(missing.sum()), 'missing or infinite value')} "
            f"(NaN, None, blank or infinity), in {where}. Drop those samples from X, "
            "y and the covariates."
        )
