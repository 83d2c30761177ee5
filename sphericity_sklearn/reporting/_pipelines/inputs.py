"""The input of a pipeline: the names to show for its columns, and its rows."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_integer_dtype

from ..._checks.columns import KEEP_NUMERIC_IDS
from ..._checks.containers import collected, is_anndata
from ..._checks.labels import label_text
from ..._checks.matrix import AxisNames, Table
from ..._messages import few, warn_of_input
from ..._typing import NameArray, TableLike
from .provenance import are_default_names, original_names


def shown_names(feature_names: Any, steps: list[Any]) -> dict[str, str]:
    """Map the input columns of `steps` to the names to show, where they have any."""
    if feature_names is None:
        return {}
    columns, feature_names = original_names(steps), collected(feature_names)
    if isinstance(feature_names, pd.DataFrame) and feature_names.shape[1] == 1:
        feature_names = feature_names.iloc[:, 0]
    if isinstance(feature_names, pd.DataFrame | set | frozenset):
        raise ValueError(
            "feature_names must be a list, a mapping or a Series, not a "
            f"{type(feature_names).__name__}. For a table, pass its column of names."
        )
    is_series = isinstance(feature_names, pd.Series)
    is_lookup_table = is_series and _is_lookup_table(feature_names.index, columns)
    if is_lookup_table or isinstance(feature_names, Mapping):
        return _by_label(feature_names.items(), columns)
    if len(feature_names) != len(columns):
        raise ValueError(
            f"feature_names has {len(feature_names)} names, but X had {len(columns)} "
            f"columns ({few(columns)}). Give one name for each, or a mapping from "
            "these columns to the names to show."
        )
    if doubt := _doubt_about_order(feature_names, columns):
        warn_of_input(
            f"feature_names is matched to the columns of X by position, but {doubt}"
        )
    if is_series and are_default_names(columns):
        # Where a name is missing, its label says more than the column's number.
        feature_names = [
            label if isinstance(label, str) and not _is_name(name) else name
            for label, name in feature_names.items()
        ]
    pairs = zip(columns, feature_names, strict=True)
    return {column: label_text(name) for column, name in pairs if _is_name(name)}


def rename(names: list[str], shown: dict[str, str]) -> list[str]:
    """Replace the names of input columns by those to show, also behind a prefix."""
    if not shown:
        return names
    return [shown.get(name) or _rename_in_branch(name, shown) for name in names]


def _rename_in_branch(name: str, shown: dict[str, str]) -> str:
    branch, separator, column = name.rpartition("__")
    return branch + separator + shown.get(column, column)


def _is_lookup_table(index: pd.Index, columns: NameArray) -> bool:
    """Tell whether a Series is indexed by the columns, or merely lists their names."""
    labels = set(map(label_text, index))
    n_found = sum(column in labels for column in columns)
    could_count_rows = is_integer_dtype(index) and len(index) == len(columns)
    if not (could_count_rows and 0 < n_found < len(columns)):
        return n_found > 0
    if index.equals(pd.RangeIndex(len(index))):
        return False
    raise ValueError(
        f"The index of feature_names holds {n_found} of the {len(columns)} numeric "
        "column names of X, but could also be row numbers. Pass .to_dict() to match by "
        "label, or .tolist() to match by position."
    )


def _doubt_about_order(names: Any, columns: NameArray) -> str:
    """Say why `names` may not be in the order of the columns, if there is a reason."""
    texts = list(map(label_text, names))
    if set(texts) == set(columns) and texts != list(columns):
        return (
            "it holds the column names in another order. Pass a mapping from each "
            "column to the name to show, or leave it out."
        )
    row_numbers = pd.RangeIndex(len(names))
    if not isinstance(names, pd.Series) or names.index.equals(row_numbers):
        return ""
    is_numbered, is_unnamed = is_integer_dtype(names.index), are_default_names(columns)
    if is_numbered and is_unnamed:
        return (
            "its index is not 0, 1, 2, and so on. Pass .tolist() to confirm the order, "
            f"or .to_dict() to match by the index. {KEEP_NUMERIC_IDS}"
        )
    if not is_numbered and not is_unnamed:
        return (
            f"its index ({few(names.index)}) has none of them ({few(columns)}). Index "
            "it by the columns of X, or pass .tolist() to confirm the order."
        )
    return ""


def _by_label(pairs: Iterable[tuple[Any, Any]], columns: NameArray) -> dict[str, str]:
    """Map columns to the names to show, given pairs of a column's label and a name."""
    known = {column: column for column in columns}
    labelled = [(label_text(key), name) for key, name in pairs]
    if are_default_names(columns):
        known |= {str(number): column for number, column in enumerate(columns)}
        if ids := [key for key, _ in labelled if key.isdigit() and key not in known]:
            raise ValueError(
                f"feature_names has numeric IDs ({few(ids)}), but the columns of X "
                f"have only positions. {KEEP_NUMERIC_IDS}"
            )
    found = [(known[label], name) for label, name in labelled if label in known]
    if not found:
        raise ValueError(
            f"No key of feature_names is a column of X ({few(columns)}). Map these "
            "columns to the names to show, or give a list with one name for each."
        )
    shown: dict[str, str] = {}
    for column, name in found:
        text = label_text(name)
        if _is_name(name) and shown.setdefault(column, text) != text:
            raise ValueError(
                f"feature_names calls the column {column!r} both {shown[column]!r} "
                f"and {text!r}. Keep one name for each column."
            )
    return shown


def _is_name(name: Any) -> bool:
    return pd.isna(name) is not True and bool(label_text(name).strip())


def rereadable(X: TableLike) -> TableLike:
    """Return X, or the items of an iterator, which would serve only once."""
    return list(X) if isinstance(X, Iterator) else X


def rows_of(X: TableLike) -> Table:
    """Return a table without content, to match y and the covariates to X."""
    X = collected(X)
    if isinstance(X, Mapping) and X and not hasattr(X, "shape"):
        return rows_of(next(iter(X.values())))
    shape: tuple[int, ...] = X.shape if hasattr(X, "shape") else (len(X),)
    names = X.index if isinstance(X, pd.Series | pd.DataFrame) else None
    # The width lets an error point out that X is transposed.
    blank = np.broadcast_to(0.0, (shape[0], shape[1] if len(shape) == 2 else 1))
    return Table(blank, AxisNames(None, X.obs_names if is_anndata(X) else names))
