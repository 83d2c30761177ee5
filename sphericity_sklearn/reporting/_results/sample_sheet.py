"""The columns of a sample sheet, which may have missing values, and their tests."""

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype
from scipy import special

from ..._checks.annotations import MAX_NUMBERED_GROUPS, MOSTLY, check_rows, is_numeric
from ..._checks.labels import is_blank, label_text
from ..._checks.matrix import Table
from ..._checks.row_order import check_row_order
from ..._linalg.projection import Projection
from ..._messages import warn_of_input
from ..._typing import FloatArray, TableLike
from .samples import Annotation

#: More recurring numbers than this are better told apart by a colour bar.
_MOST_COLORS = 24
#: A year after this one may be of the last century, and written with two digits.
_LAST_YEAR = 2029
#: The spellings of a date that are tried after ISO 8601, with "/" for any separator.
_DATE_FORMATS = [
    form.replace("Y", year)
    for form in ("%m/%d/%Y", "%d/%m/%Y", "%d/%b/%Y", "%b/%d/%Y", "%d/%B/%Y", "%B/%d/%Y")
    for year in "Yy"
] + ["%Y/%m/%d", "%y/%m/%d"]


def read_target(y: TableLike, table: Table) -> Annotation:
    """Read the one column that colours the samples."""
    frame = check_rows(y, table, "y")
    if frame.shape[1] != 1:
        raise ValueError(
            f"y has {frame.shape[1]} columns. Pass the column to colour by as y, and "
            "the whole sample sheet as annotations."
        )
    return _read_column(frame.iloc[:, 0], _MOST_COLORS)


def sheet_pvalues(scores: FloatArray, sheet: TableLike, table: Table) -> pd.DataFrame:
    """Test every score against each column of `sheet`, which gets a row."""
    frame = check_rows(sheet, table, "annotations")
    _check_id_columns(frame, table.names.rows)
    pvalues = [_beta_test(scores, _read_column(column)) for _, column in frame.items()]
    names = [f"PC{rank + 1}" for rank in range(scores.shape[1])]
    return pd.DataFrame(pvalues, index=frame.columns, columns=names, dtype=np.float64)


def _check_id_columns(frame: pd.DataFrame, rows: pd.Index | None) -> None:
    """Refuse a sheet whose IDs, in a column and not the index, are in another order."""
    if rows is None or frame.index.equals(rows):
        return
    for name, column in frame.items():
        # Other numbers, such as the order of the runs, can equal the IDs by chance.
        if name == rows.name or not is_numeric(column):
            ids = pd.Index(map(label_text, column))
            if set(ids) == set(map(label_text, rows)):
                indexed = f"annotations.set_index({name!r})"
                check_row_order(frame.set_axis(ids), rows, indexed)


def _read_column(column: pd.Series, most_groups: float = np.inf) -> Annotation:
    """Read numbers and dates as such, unless they recur as those of batches do."""
    name = column.name if isinstance(column.name, str) else ""
    known = np.array([not is_blank(label) for label in column])
    if is_numeric(column):
        known = np.isfinite(column.to_numpy(np.float64, na_value=np.nan))
    values, column = np.full(len(known), np.nan), column[known]
    # Lists, or labels of several types, cannot be sorted as they are.
    if not is_numeric(column) and infer_dtype(column).startswith("mixed"):
        column = column.map(label_text)
    codes, groups = pd.factorize(column, sort=True)
    recurring = max(2, min(len(column) / 2, MAX_NUMBERED_GROUPS), len(column) / 3)
    if len(groups) > min(recurring, most_groups):
        numbers, unit = _as_numbers(column)
        if np.isfinite(numbers).mean() > MOSTLY:
            values[known] = np.where(np.isfinite(numbers), numbers, np.nan)
            return Annotation(values, None, name + unit)
    values[known] = codes
    return Annotation(values, groups.tolist(), name)


def _as_numbers(column: pd.Series) -> tuple[FloatArray, str]:
    """Return numbers or dates, also in text, with their unit; NaN for anything else."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        # AnnData stores text as categories. Categories of numbers are meant as labels.
        if is_numeric(column.cat.categories.to_series()):
            return np.full(len(column), np.nan), ""
        column = column.astype(object)
    kind = infer_dtype(column)
    if is_numeric(column) or kind == "string":
        numbers = pd.to_numeric(column.astype(object), errors="coerce")
        if numbers.notna().mean() > MOSTLY:
            return numbers.to_numpy(np.float64), ""
    if kind == "string" or kind.startswith("date"):
        column = _as_dates(column)
    elif not kind.startswith("timedelta"):
        return np.full(len(column), np.nan), ""
    days = pd.to_timedelta(column - column.min()) / pd.Timedelta(days=1)
    return days.to_numpy(np.float64, na_value=np.nan), " (days after first)"


def _as_dates(column: pd.Series) -> pd.Series:
    """Read dates in the one spelling that fits most of them."""
    dates = pd.to_datetime(column, errors="coerce", format="ISO8601", utc=True)
    if dates.notna().mean() > MOSTLY:
        return dates
    parts = column.astype(str).str.strip().str.split(r"[\s./,-]+", regex=True)
    days = parts.str[:3].str.join("/")
    readings = [pd.to_datetime(days, errors="coerce", format=f) for f in _DATE_FORMATS]
    dates, *others = sorted(readings, key=pd.Series.count, reverse=True)
    rivals = [each for each in others if each.count() > MOSTLY * len(column)]
    differs = np.any([abs(dates - each).dt.days > 0 for each in rivals], axis=0)
    if differs.any():
        first = int(np.argmax(differs))
        warn_of_input(
            f"The dates in {column.name!r} can be read in several ways, and "
            f"{column.iloc[first]!r} was read as {dates.iloc[first]:%d %B %Y}. Convert "
            "them with pandas.to_datetime(column, format=...)."
        )
    # pandas takes the years "68" and "69" to be 99 years apart.
    earlier = dates.mask(dates.dt.year > _LAST_YEAR, dates - pd.DateOffset(years=100))
    return (
        earlier if earlier.max() - earlier.min() < dates.max() - dates.min() else dates
    )


def _beta_test(scores: FloatArray, column: Annotation) -> FloatArray:
    """Return each score's P value on the complete rows, or NaN if there is no test."""
    known = ~np.isnan(column.values)
    values, scores = column.values[known], scores[known]
    n_distinct = len(np.unique(values))
    df_hypothesis = 1 if column.groups is None else n_distinct - 1
    df_error = len(values) - 1 - df_hypothesis
    pvalues = np.full(scores.shape[1], np.nan)
    if n_distinct < 2 or df_error < 1:
        return pvalues
    if column.groups is None:
        slope = (values - values.mean())[:, None]
        projection = Projection(center=True, basis=slope / np.linalg.norm(slope))
    else:
        projection = Projection.of_means(len(values), values.astype(np.intp))
    varies = np.ptp(scores, axis=0) > 0
    scores = scores[:, varies]
    unexplained = np.minimum(projection.apply(scores).var(0) / scores.var(0), 1)
    pvalues[varies] = special.betainc(df_error / 2, df_hypothesis / 2, unexplained)
    return pvalues
