"""The names of the leading findings, in a column beside their points.

The names are plain annotations at fixed heights in the axes, so they stay apart when
the limits change, and the user can move them.
"""

from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from ..._checks.parameters import check_count
from ..._typing import FloatArray, IntArray
from .._pipelines.analysis import Analysis
from .style import STRONG, ink, size_in_lines, small_font, spread
from .wording import with_size, wrap

#: The gap between the points and their names, in units of the font size.
_GAP = 1.5
#: The horizontal axis grows to hold the names, but gives a column at most this share.
_LARGEST_SHARE = 0.4
#: A column takes at most this share of the height, which leaves room for the legend.
_TALLEST_SHARE = 0.7


def leading_names(
    analysis: Analysis, max_labels: int, panels: IntArray
) -> dict[int, str]:
    """Name the strongest findings of each panel, by position, the strongest first."""
    check_count("max_labels", max_labels, 0)
    order = analysis.result.evidence_order()
    order = order[analysis.result.rejected[order]]
    names, labels = analysis.names, {}
    for panel in np.unique(panels):
        for position in order[panels[order] == panel][:max_labels].tolist():
            column, name = analysis.columns[position], names[position]
            # A set that is named after a member could be taken for that gene.
            is_gene = column.name.endswith(tuple(column.members))
            labels[position] = with_size(name, column.members) if is_gene else name
    return labels


def name_points(
    ax: Any, points: FloatArray, labels: dict[int, str], sides: IntArray
) -> None:
    """Name some rows of `points`, on the left or right as `sides` is −1 or 1."""
    ax.autoscale_view()
    columns = {}
    for side in (-1, 1):
        names = {row: name for row, name in labels.items() if sides[row] == side}
        columns[side] = _write_column(ax, points, names, side)
    # Room on one side takes some from the other, so each gets a second turn.
    for side in (-1, 1, -1, 1):
        if columns[side]:
            _make_room(ax, columns[side], side)


def _write_column(
    ax: Any, points: FloatArray, labels: dict[int, str], side: int
) -> list[Any]:
    """Write the first names that fit, each near the height of its point."""
    from matplotlib.transforms import offset_copy

    names = [wrap(name, 20, 2) for name in labels.values()]
    size = size_in_lines(ax)
    # The spacing is generous, since the figure's layout may yet shrink the axes.
    step = (3 if any("\n" in name for name in names) else 1.5) / size[1]
    rows = list(labels)[: int(_TALLEST_SHARE / step)]
    if not rows:
        return []
    places = (ax.transData - ax.transAxes).transform(points)
    top = np.clip(places[rows, 1].max() + step / 2, len(rows) * step, 1)
    heights = spread(np.sort(places[rows, 1]), step, 0, top)

    # The column stands beyond all points that reach its height.
    is_beside = np.isfinite(places[:, 0]) & (places[:, 1] >= heights[0] - step)
    beside = np.union1d(np.flatnonzero(is_beside), rows)
    outermost = beside[np.argmax(side * places[beside, 0])]
    gap = side * _GAP * small_font(ax)
    column = offset_copy(ax.get_xaxis_transform(), ax.figure.figure, gap, 0, "points")

    # The lines of least total length do not cross.
    across = np.full(len(rows), places[outermost, 0] + side * _GAP / size[0])
    lengths = cdist(places[rows] * size, np.column_stack([across, heights]) * size)
    grey = ink(ax, STRONG)
    line = {"arrowstyle": "-", "linewidth": 0.5, "color": grey, "patchA": None}
    return [
        ax.annotate(
            names[number],
            tuple(points[rows[number]]),
            xytext=(points[outermost, 0], heights[slot]),
            textcoords=column,
            arrowprops=line | {"relpos": (float(side < 0), 0.5), "shrinkB": 1},
            ha="left" if side > 0 else "right",
            va="center",
            fontsize=small_font(ax),
            bbox={"facecolor": ax.get_facecolor(), "linewidth": 0, "pad": 0.5},
            zorder=6,  # Above the legend, if that finds no free place.
        )
        for number, slot in zip(*linear_sum_assignment(lengths), strict=True)
    ]


def _make_room(ax: Any, texts: list[Any], side: int) -> None:
    """Extend the horizontal axis until it holds a column of names."""
    from matplotlib.text import Text

    # An annotation's own extent would include its line.
    width = max(Text.get_window_extent(text).width for text in texts) / ax.bbox.width
    share = min(width + _GAP / size_in_lines(ax)[0], _LARGEST_SHARE)
    to_axes = ax.transData - ax.transAxes
    start, far_end = to_axes.transform(texts[0].xyann)[0], float(side < 0)
    end = far_end + (start - far_end) / (1 - share)
    ax.update_datalim(to_axes.inverted().transform([(end, 0)]), updatey=False)
    ax.autoscale_view()
