"""What the plots have in common."""

from typing import Any

import numpy as np

from ..._checks.annotations import (
    MAX_NUMBERED_GROUPS,
    as_factor,
    check_annotation,
    is_numeric,
)
from ..._checks.matrix import unchecked_table
from ..._typing import FloatArray, TableLike


def plotted_target(
    X: TableLike, y: TableLike, kind: str
) -> tuple[FloatArray, list[Any] | None, str]:
    """Return y as numbers, the groups that they encode (if any), and its name."""
    table = unchecked_table(X)
    if y is None:
        return np.zeros(table.values.shape[0]), ["All samples"], ""
    frame = check_annotation(y, table, "y")
    if frame.shape[1] != 1:
        raise ValueError(f"y has {frame.shape[1]} columns. Pass the one to plot.")
    column = frame.iloc[:, 0]
    name = column.name if isinstance(column.name, str) else ""
    has_many_values = kind != "groups" and column.nunique() > MAX_NUMBERED_GROUPS
    if is_numeric(column) and (kind == "correlation" or has_many_values):
        return column.to_numpy(np.float64), None, name or "target"
    codes, groups = as_factor(column, "y")
    return codes.astype(np.float64), groups, name
