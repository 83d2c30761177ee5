"""Samples as points, coloured by their groups or by a number."""

import re
from typing import Any

import numpy as np

from ..._checks.labels import label_text
from ..._typing import FloatArray
from .pvalues import CROWD, draw_points
from .sample_sheet import Annotation
from .style import BLUE, COLORS, FAINT, add_legend, ink, small_font
from .wording import wrap

#: The area of all marks together, and the limits for one, in square points.
_TOTAL, _SMALLEST, _LARGEST = 4000, 5, 36
#: Seven colours and eight markers go round together, and so meet in every pairing.
_MARKERS = "o^sDvPX*"
#: These shapes look smaller than the others, and get this many times their area.
_ENLARGED = {"^": 1.3, "v": 1.3, "P": 1.5, "X": 1.5, "*": 2.4}
#: A legend with more entries stands beside the axes, with up to this many in a column.
_FEW_GROUPS, _LONGEST_COLUMN = 4, 24


def draw_samples(ax: Any, points: FloatArray, target: Annotation | None) -> None:
    """Draw the points, with a legend or a colour bar. Gaps in `target` are grey."""
    size = float(np.clip(_TOTAL / len(points), _SMALLEST, _LARGEST))
    style = {"s": size, "linewidths": 0, "rasterized": len(points) > CROWD}
    if target is None:
        ax.scatter(*points.T, c=BLUE, **style)
        return
    is_missing = np.isnan(target.values)
    draw_points(ax, points[is_missing], "Missing", ink(ax, FAINT), "o", size)
    if target.groups is None:
        values = target.values[~is_missing]
        dots = ax.scatter(*points[~is_missing].T, c=values, cmap="viridis", **style)
        _add_color_bar(ax, dots, target.name)
        add_legend(ax, "")
    else:
        _draw_groups(ax, points, target, target.groups, size)
    if legend := ax.get_legend():
        # Without a frame, its marks could be taken for samples.
        legend.get_frame().set_edgecolor(ink(ax, FAINT))
        for handle in legend.legend_handles:
            if hasattr(handle, "set_sizes"):  # The axes may hold the user's lines.
                handle.set_sizes(handle.get_sizes() * _LARGEST / size)


def _add_color_bar(ax: Any, dots: Any, name: str) -> None:
    # An inset takes no room from `ax`.
    bar = ax.figure.colorbar(dots, cax=ax.inset_axes((1.02, 0.2, 0.03, 0.6)))
    bar.set_label(wrap(name, 40, 2), fontsize=small_font(ax))
    bar.ax.tick_params(labelsize=small_font(ax))


def _draw_groups(
    ax: Any, points: FloatArray, target: Annotation, groups: list[Any], size: float
) -> None:
    colors = (*COLORS, ink(ax))
    if len(groups) > (most := len(colors) * len(_MARKERS)):
        raise ValueError(
            f"y has {len(groups):,} groups, and at most {most} can be told apart. Pass "
            "it as annotations instead."
        )
    for code, group in enumerate(groups):
        color, marker = colors[code % len(colors)], _MARKERS[code % len(_MARKERS)]
        # Matplotlib leaves a label that starts with an underscore out of the legend.
        label = re.sub("^_", " _", wrap(label_text(group), 24, 1))
        area = size * _ENLARGED.get(marker, 1)
        draw_points(ax, points[target.values == code], label, color, marker, area)
    n_columns = 1 + len(groups) // _LONGEST_COLUMN
    add_legend(ax, target.name, n_columns, beside=len(groups) > _FEW_GROUPS)
