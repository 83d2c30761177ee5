"""What the plots have in common."""

import re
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

#: Okabe and Ito's colours, which stay distinct under colour blindness.
COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
BLUE, VERMILION = COLORS[:2]
DARK_GREY, LIGHT_GREY = "#555555", "#BBBBBB"


def new_axes(size: tuple[float, float], n_panels: int = 1) -> list[Any]:
    """Return the stacked panels of a new figure."""
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError(
            "Plots need Matplotlib. Install it with: pip install matplotlib"
        ) from error
    axes = plt.subplots(n_panels, figsize=size, layout="constrained", squeeze=False)[1]
    return list(axes.ravel())


def wrap(label: Any, width: int, max_lines: int) -> str:
    """Break a long name into lines; of one that is too long, leave out the middle."""
    text, lines = str(label), [""]
    for word in re.findall(rf"\(.*?\)$|[^_ ]{{1,{width}}}[_ ]?|[_ ]", text):
        if lines[-1] and len(lines[-1] + word.rstrip()) > width:
            lines.append("")
        lines[-1] += word
    if len(lines) > max_lines:
        rest, half = "".join(lines[max_lines - 1 :]), width // 2
        lines[max_lines - 1 :] = [f"{rest[:half]}…{rest[-half:]}"]
    # Matplotlib would read the text between two dollar signs as mathematics.
    return "\n".join(line.rstrip() for line in lines).replace("$", r"\$")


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
