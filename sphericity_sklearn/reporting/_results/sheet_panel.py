"""The panel that shows which component follows which column of a sample sheet."""

from typing import Any

import numpy as np
import pandas as pd

from .pvalues import minus_log10
from .style import label_axes, size_in_lines, small_font
from .wording import wrap

#: A longer sheet shows the columns with the smallest P values.
_MOST_ROWS = 20
#: Cells up to this P value get their number.
_NUMBERED = 0.05
#: The darkest colour stands for at least this −log10 P, so that chance stays pale.
_DARKEST = 6


def draw_sheet(ax: Any, pvalues: pd.DataFrame) -> None:
    """Draw −log10 P as a table, without the rows that have no test."""
    ranks = pvalues.min(axis=1).rank(method="first")
    shown = pvalues[(ranks <= _MOST_ROWS).to_numpy()]
    title = f"−log10 P, unadjusted; numbers where P ≤ {_NUMBERED}"
    if len(shown) < len(pvalues):
        title += f"\n{len(shown)} of the sheet's {len(pvalues)} columns"
    label_axes(ax, "", "", title if len(shown) else "No column can be tested")
    if shown.empty:
        ax.set_axis_off()
        return
    heights = minus_log10(shown.to_numpy())
    darkest = max(float(np.nanmax(heights)), _DARKEST)
    ax.imshow(heights, cmap="Blues", vmin=0, vmax=darkest, interpolation="nearest")
    # The side of a cell, in units of the font size. A number needs two.
    cell = float(np.min(size_in_lines(ax) / heights.shape[::-1]))
    font = small_font(ax) * min(1, cell / 2)
    for row, column in np.argwhere(shown.to_numpy() <= _NUMBERED):
        height = heights[row, column]
        ax.text(
            column,
            row,
            _number(height),
            color="white" if height > darkest / 2 else "black",
            fontsize=font,
            ha="center",
            va="center",
        )
    ax.set_xticks(range(shown.shape[1]), shown.columns, rotation=90 * (cell < 3))
    ax.set_yticks(range(len(shown)), [wrap(name, 22, 1) for name in shown.index])
    ax.tick_params(labelsize=font, length=0)
    ax.spines[:].set_visible(False)
    ax.grid(visible=False)


def _number(height: float) -> str:
    """Write −log10 P, which underflows a little above 300."""
    return ">300" if height > 300 else f"{height:.{int(height < 10)}f}"
