"""Which design `design="auto"` takes y to ask for."""

import numpy as np
import pandas as pd

from ..._checks.annotations import (
    KEEP_THE_CENSORED,
    MAX_NUMBERED_GROUPS,
    how_to_convert,
    is_numeric,
    numbers_in_text,
    spells_numbers,
)
from ..._messages import few, warn_of_input
from ..._typing import IntArray, TableLike
from .survival import is_record_array, resembles_survival

#: The remedy in messages about a y that resembles a survival target.
_AS_SURVIVAL = (
    "pass design='survival' with the columns (event, time), where the event is True or "
    "False, as in status == 'dead' or, in R's coding, status == 2"
)


def choose_design(
    y: TableLike, frame: pd.DataFrame, *, reads_codes: bool
) -> tuple[str, pd.DataFrame]:
    """Name the design for a y that `frame` holds, and return the y to give it.

    With `reads_codes`, numbers that look like the codes of classes are classes.
    """
    if frame.shape[1] == 1:
        is_coded = reads_codes and _holds_codes(frame.iloc[:, 0])
        return "groups" if is_coded else _choose_for_one(frame.iloc[:, 0]), frame
    has_flag = any(dtype.kind == "b" for dtype in frame.dtypes)
    if is_record_array(y) and (has_flag or resembles_survival(frame)):
        return "survival", frame
    text = [n for n, c in frame.items() if not is_numeric(c) and c.dtype.kind != "b"]
    if text:
        raise ValueError(
            "Several columns of y must be numeric targets, but y has labels in column "
            f"{few(text)}. For groups, pass one column, and the others as covariates. "
            "For multilabel targets, use MultiLabelBinarizer. "
            f"For a status and a time, {_AS_SURVIVAL}. {KEEP_THE_CENSORED}"
        )
    # R codes the status as 1 and 2, and competing events as 0, 1 and 2.
    if resembles_survival(frame, codes={0, 1, 2}):
        warn_of_input(
            "y looks like an event and a time, but is tested as two plain numbers, "
            "ignoring the censoring. Pass design='correlation' if that is intended, or "
            f"{_AS_SURVIVAL}."
        )
    return "correlation", _codes_as_indicators(frame) if reads_codes else frame


def holds_groups(column: pd.Series) -> bool:
    """Tell whether a column has labels, or a few whole numbers that recur."""
    if not is_numeric(column):
        return True
    is_whole = not (column.to_numpy(np.float64) % 1).any()
    return is_whole and column.nunique() <= _most_groups(column)


def _holds_codes(column: pd.Series) -> bool:
    """Tell whether numbers are 0 to k − 1 or 1 to k, with enough samples of each.

    They may be written as text. Ages and counts skip values, or thin out at one end.
    """
    numbers = pd.to_numeric(column.astype(object), errors="coerce")
    codes, sizes = np.unique(numbers.to_numpy(np.float64), return_counts=True)
    is_serial = codes[0] in (0, 1) and (np.diff(codes) == 1).all()
    return bool(
        is_serial and len(codes) == column.nunique() and _are_well_filled(sizes)
    )


def _are_well_filled(sizes: IntArray) -> bool:
    return bool(sizes.min() >= np.clip(sizes.max() / 6, 2, 5))


def _may_be_labels(column: pd.Series) -> bool:
    """Tell whether whole numbers all recur, or are most of the codes from 0 or 1 on."""
    codes, sizes = np.unique(column.to_numpy(np.float64), return_counts=True)
    are_codes = codes[0] in (0, 1) and len(codes) > 0.8 * codes[-1]
    return not (codes % 1).any() and (are_codes or _are_well_filled(sizes))


def _codes_as_indicators(frame: pd.DataFrame) -> pd.DataFrame:
    """Give each class of a column of codes a target of its own."""
    parts = [
        pd.get_dummies(column, dtype=float) if _holds_codes(column) else column
        for _, column in frame.items()
    ]
    return pd.concat(parts, axis=1)


def _most_groups(column: pd.Series) -> int:
    return max(2, min(MAX_NUMBERED_GROUPS, len(column) // 2))


def _choose_for_one(column: pd.Series) -> str:
    n_values = column.nunique()
    if not is_numeric(column):
        is_plain = n_values > MAX_NUMBERED_GROUPS and spells_numbers(column)
        if is_plain or (n_values > _most_groups(column) and numbers_in_text(column)):
            message = (
                f"y is text, and most of its {n_values} values are numbers. "
                f"{how_to_convert(column)}; or pass design='groups' if they are labels."
            )
            if is_plain or n_values == len(column):
                raise ValueError(message)
            warn_of_input(message)
    if holds_groups(column):
        return "groups"
    if not _may_be_labels(column):
        return "correlation"
    warn_of_input(
        f"y has {n_values} different whole numbers in {len(column)} samples, and is "
        "tested as a number, not as groups. Pass design='correlation' to confirm "
        "that, or design='groups' if they are labels."
    )
    return "correlation"
