"""Checks of what comes with each sample: a target or covariates."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype, is_bool_dtype, is_numeric_dtype

from .._typing import IntArray, TableLike
from ..exceptions import AmbiguousInputWarning, warn
from .containers import is_polars, polars_to_pandas
from .matrix import NUMERIC_CONTENTS, Table
from .messages import counted, few
from .row_order import check_row_order

#: Numbers with more distinct values than this are not taken for labels.
MAX_NUMBERED_GROUPS = 10
#: What missing values turn into when a column is converted to text.
_MISSING_WORDS = ("nan", "na", "n/a", "<na>")
#: What pandas calls an object column of Python's or NumPy's dates or durations.
_TIME_CONTENTS = ("date", "datetime", "datetime64", "timedelta", "timedelta64")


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


def as_frame(data: TableLike, name: str) -> pd.DataFrame:
    """Return a vector or table as a data frame, keeping each column's type."""
    if isinstance(data, pd.DataFrame):
        return data
    if isinstance(data, pd.Series | pd.Index | pd.api.extensions.ExtensionArray):
        return pd.Series(data).to_frame()
    if is_polars(data):
        return polars_to_pandas(data)
    if isinstance(data, np.ndarray) and data.dtype.names:
        return _fields_as_columns(data, name)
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


def _fields_as_columns(records: Any, name: str) -> pd.DataFrame:
    fields = {field: as_frame(records[field], name) for field in records.dtype.names}
    if any(frame.shape[1] != 1 for frame in fields.values()):
        raise ValueError(
            f"{name} is a structured array with several values a sample in one field. "
            "Pass a data frame with one column for each."
        )
    return pd.DataFrame({field: frame.iloc[:, 0] for field, frame in fields.items()})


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
    if column.dtype.kind in "mM" or infer_dtype(column) in _TIME_CONTENTS:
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
