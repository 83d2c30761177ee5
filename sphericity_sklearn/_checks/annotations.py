"""Checks of what comes with each sample: a target or covariates."""

import re
from collections import Counter
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype, is_bool_dtype, is_hashable, is_numeric_dtype
from scipy import sparse

from .._linalg.covariates import Covariates
from .._messages import counted, few, warn_of_input
from .._typing import FloatArray, IntArray, TableLike
from .containers import collected, is_polars, polars_to_pandas
from .labels import folded, is_blank, label_text
from .matrix import Table
from .row_order import check_row_order, explain_other_length

#: Numbers with more distinct values than this are not taken for labels.
MAX_NUMBERED_GROUPS = 10
#: A number, perhaps after the name of its field or before a unit: "age: 45 years".
_NUMBER_IN_TEXT = re.compile(
    r"\s*(.*[:=]|age|)[\s<>≤≥]*[-+]?\d*[.,]?\d+(?:e[-+]\d+)?\s*([^\W\d_]\D*|%|)",
    re.IGNORECASE,
)
#: Text is a column of numbers if more than this share of its values are.
MOSTLY = 0.8
#: What pandas calls an object column that holds numbers and nothing else.
_NUMERIC_CONTENTS = ("integer", "floating", "mixed-integer-float", "decimal", "empty")
#: What pandas calls an object column of Python's or NumPy's dates or durations.
_TIME_CONTENTS = ("date", "datetime", "datetime64", "timedelta", "timedelta64")

#: The remedy for missing survival times.
KEEP_THE_CENSORED = (
    "Living patients without a time to death are censored and must be kept. Use their "
    "last follow-up time, as in days_to_death.fillna(days_to_last_follow_up)."
)
#: The IDs of subjects and batches may spell numbers too, but they leave at most this
#: share of the samples alone in their level.
_MOST_ALONE = 0.15
#: A label that stands for a missing value.
_MISSING_WORD = re.compile(
    r"(.*:)?\s*("  # GEO puts the name of the field first.
    r"[-.?'_]*|#\w+[!?]|\[discrepancy\]"  # Punctuation, Excel's errors, and TCGA's.
    r"|\W*((?-i:NaT|NA|na|NULL)"  # NAT is a tissue, Na sodium, null a mutant.
    r"|nan|n[./][ad]|missing|unk|unknown|unspecified|no[ _]data"
    r"|not[\W_]?(available|applicable|reported|evaluated|assessed|known|done"
    r"|specified|collected|provided|determined|recorded|allowed.*))\W*)",
    re.IGNORECASE,
)
#: Numbers that stand for a missing value. A plain 9 is as often a class or a dose.
_CODES = (-99999, -9999, -999, -99, -9, 99, 999, 9999, 99999)
#: A code for a missing value is at least this many times as large as any real value.
_CODE_RATIO = 3


class Factor(NamedTuple):
    """The level of each sample, and the levels that occur, in sorted order."""

    codes: IntArray
    levels: list[Any]


def check_annotation(data: TableLike, table: Table, name: str) -> pd.DataFrame:
    """Return `data` as a complete data frame with one row for each row of X."""
    frame = check_rows(data, table, name)
    for _, column in frame.items():
        if column.dtype.kind == "O" and not all(map(is_hashable, column)):
            raise ValueError(
                f"{name} has a list or set of labels for each sample. Make one column "
                f"of 0 and 1 for each label: MultiLabelBinarizer().fit_transform({name}"
                "). To compare the samples with and without a label, pass its column."
            )
    _check_complete(frame, name)
    for label, column in frame.items():
        if is_numeric(column):
            where = f"{name} ({label!r})" if frame.shape[1] > 1 else name
            _warn_if_missing_codes(column.to_numpy(np.float64), where)
    return frame


def check_rows(data: TableLike, table: Table, name: str) -> pd.DataFrame:
    """Return `data` as a data frame with the rows of X, whatever its values are."""
    frame = as_frame(data, name)
    n_samples, n_features = table.values.shape
    if len(frame) != n_samples:
        hint = explain_other_length(data, table.names.rows, name)
        if len(frame) == n_features:
            hint = "X seems to have genes in rows; transpose it: X.T."
        elif not hint or abs(len(frame) - n_features) < abs(len(frame) - n_samples):
            hint = "If X has genes in rows, transpose it: X.T."
        if name == "covariates" and not isinstance(data, pd.Series | pd.DataFrame):
            hint = f"Pass a table such as samples[['age', 'batch']]. {hint}"
        raise ValueError(
            f"X and {name} have inconsistent numbers of samples: X has {n_samples} "
            f"rows and {n_features} columns, {name} has {len(frame)} rows. {hint}"
        )
    check_row_order(data, table.names.rows, name)
    return frame


def as_frame(data: TableLike, name: str) -> pd.DataFrame:
    """Return a vector or table as a data frame, keeping each column's type."""
    data = collected(data)
    if isinstance(data, pd.DataFrame):
        return data
    if isinstance(data, pd.Series | pd.Index | pd.api.extensions.ExtensionArray):
        return pd.Series(data).to_frame()
    if is_polars(data):
        return polars_to_pandas(data)
    if isinstance(data, np.ndarray) and data.dtype.names:
        return _fields_as_columns(data, name)
    if sparse.issparse(data):
        data = data.toarray()
    if isinstance(data, np.ma.MaskedArray):
        data = data.tolist()
    values = np.asarray(data, dtype=object if isinstance(data, list | tuple) else None)
    if values.ndim not in (1, 2):
        raise ValueError(
            f"{name} must be a vector or a table with one row per sample, such as a "
            f"column of the sample sheet, not {values.ndim}-dimensional data of type "
            f"{type(data).__name__}."
        )
    frame = pd.DataFrame(values)
    is_text_table = values.dtype.kind in "US" and frame.shape[1] > 1
    if is_text_table and any(spells_numbers(column) for _, column in frame.items()):
        raise ValueError(
            f"{name} is an array of text in which some columns hold numbers, which "
            "would be treated as factors. Pass a data frame, so that each column keeps "
            "its type."
        )
    return frame


def _fields_as_columns(records: Any, name: str) -> pd.DataFrame:
    fields = {field: as_frame(records[field], name) for field in records.dtype.names}
    if any(frame.shape[1] != 1 for frame in fields.values()):
        raise ValueError(
            f"{name} is a structured array with several values per sample in one "
            "field. Pass a data frame with one column per value."
        )
    return pd.DataFrame({field: frame.iloc[:, 0] for field, frame in fields.items()})


def spells_numbers(column: pd.Series) -> bool:
    """Tell whether text is a column of numbers, apart from a few words."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return False
    values = pd.to_numeric(column.astype(object).drop_duplicates(), errors="coerce")
    return bool(values.notna().mean() > MOSTLY)


def numbers_in_text(column: pd.Series) -> bool:
    """Tell whether text is mostly numbers with the same words, such as "age: 45"."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return False
    levels = column.astype(object).unique()
    matches = [_NUMBER_IN_TEXT.fullmatch(label_text(level)) for level in levels]
    forms = Counter((m[1].rstrip(":= "), m[2].strip()) for m in matches if m)
    # Allow for one level such as "unknown", which would be a large share of a few.
    return max(forms.values(), default=0) > MOSTLY * (len(levels) - 1)


def how_to_convert(column: pd.Series) -> str:
    """Return the remedy for text that holds numbers."""
    example = few(column.iloc[:1])
    if re.fullmatch(r"'[-\d.]+,[\d.,]+'", example):
        return f"Read values such as {example} with decimal=',' or thousands=','"
    return (
        f"Convert values such as {example} with pandas.to_numeric(column.astype(str)"
        r".str.replace(r'^(.*[:=])?[^\d.-]*|\D+$', '', regex=True), errors='coerce'), "
        "and drop the samples that have no number"
    )


def is_numeric(column: pd.Series) -> bool:
    """Tell numbers from text, booleans and categories."""
    if column.dtype == object:
        return infer_dtype(column) in _NUMERIC_CONTENTS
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
    _warn_if_spelled_twice(levels, name)
    _warn_if_missing_words(levels, name)
    return Factor(codes, levels)


def _check_complete(frame: pd.DataFrame, name: str) -> None:
    """Refuse missing and infinite values."""
    missing = np.zeros(frame.shape, dtype=bool)
    for position, (_, column) in enumerate(frame.items()):
        if is_numeric(column):
            numbers = column.to_numpy(np.float64, na_value=np.nan)
            missing[:, position] = ~np.isfinite(numbers)
        else:
            missing[:, position] = list(map(is_blank, column))
    if missing.any():
        where = f"rows {few(frame.index[missing.any(axis=1)])}"
        if frame.shape[1] > 1:
            where += f" of columns {few(frame.columns[missing.any(axis=0)])}"
        remedy = "Drop those samples from X, y and the covariates."
        is_time = frame.shape[1] > 1 or "death" in str(frame.columns[0]).lower()
        if name == "y" and is_time:
            remedy = (
                f"{KEEP_THE_CENSORED} Then use design='survival'. Drop only the "
                "samples whose outcome is unknown."
            )
        raise ValueError(
            f"{name} has {counted(int(missing.sum()), 'missing or infinite value')} "
            f"(NaN, None, blank or infinity), in {where}. {remedy}"
        )


def check_covariates(covariates: TableLike, table: Table) -> Covariates:
    """Split `covariates` into numbers and factors (text, booleans, categories)."""
    numeric, singles, factors = [np.empty((table.values.shape[0], 0))], [], []
    if covariates is not None:
        for name, column in check_annotation(covariates, table, "covariates").items():
            if is_numeric(column):
                numeric.append(column.to_numpy(np.float64)[:, None])
                singles.append(is_single(column))
            else:
                _check_numbers_as_text(column, name)
                factors.append(as_factor(column, "covariates").codes)
    return Covariates(np.hstack(numeric), np.array(singles, dtype=bool), factors)


def _check_numbers_as_text(column: pd.Series, name: object) -> None:
    """Warn of a covariate whose numbers, as text, leave samples alone in a level."""
    counts = np.bincount(pd.factorize(column)[0])
    n_alone = np.count_nonzero(counts == 1)
    are_few = len(counts) <= max(2, min(MAX_NUMBERED_GROUPS, len(column) // 2))
    if are_few or n_alone <= _MOST_ALONE * len(column) or not numbers_in_text(column):
        return
    message = (
        f"Covariate {name!r} holds numbers as text, so it is used as a factor with "
        f"{len(counts)} levels. {n_alone} samples are alone in their level and add "
        f"nothing to the test. {how_to_convert(column)}; or confirm the factor with "
        "astype('category')."
    )
    if n_alone == len(column):
        raise ValueError(message)
    warn_of_input(message)


def _warn_if_spelled_twice(levels: list[Any], name: str) -> None:
    """Warn of labels that are one word in two cases, or differ in outer spaces."""
    spellings: dict[str, list[Any]] = {}
    for level in levels:
        spellings.setdefault(folded(level), []).append(level)
    for alike in spellings.values():
        texts = {label_text(level).strip() for level in alike}
        if len(texts) < len(alike) or (len(texts) > 1 and all(map(_is_word, texts))):
            warn_of_input(
                f"The labels {few(alike)} in {name} differ only in case or spaces, and "
                "are treated as different groups. If they are one group, use one "
                f"spelling, as in .replace({alike[1]!r}, {alike[0]!r}). If they are "
                "not, rename one."
            )


def _is_word(text: str) -> bool:
    """Tell words from genotypes, such as Aa, AaBbCc and Rht/rht, where case counts."""
    has_letters = len(set(filter(str.isalpha, text.casefold()))) > 2
    return has_letters and re.search(r"[a-z][A-Z]|/", text) is None


def _warn_if_missing_words(levels: list[Any], name: str) -> None:
    """Warn of labels that mean "no value"."""
    texts = list(map(label_text, levels))
    found = [text for text in texts if _MISSING_WORD.fullmatch(text.strip())]
    if any("+" in text for text in texts):  # Beside "+", a "-" means negative.
        found = [text for text in found if not text.endswith("-")]
    if found:
        warn_of_input(
            f"The label {few(found)} in {name} is treated as a group. If it stands "
            "for a missing value, drop those samples. If it is a group, rename it."
        )


def _warn_if_missing_codes(values: FloatArray, name: str) -> None:
    """Warn of a number such as 999 or -9 that is far from all the others."""
    is_code = np.isin(values, _CODES)
    others = values[~is_code]
    if len(np.unique(others)) < 2:
        return
    for code in np.unique(values[is_code]):
        if code < 0 <= others.min() or abs(code) > _CODE_RATIO * np.abs(others).max():
            warn_of_input(
                f"The value {code:g} in {name} is far from the others, which range "
                f"from {others.min():g} to {others.max():g}, and is used as it is. If "
                "it stands for a missing value, drop those samples. If it is a real "
                "value, pass group labels as text, or rescale a measurement."
            )
