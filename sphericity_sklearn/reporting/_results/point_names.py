"""The names of a few points, in a band above or below all points.

The first names run to the left of their lines and the others to the right, in steps
that rise towards each other. So no two can overlap, however the limits change. They are
plain annotations, which the user can move.
"""

from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from ..._checks.parameters import check_count
from ..._typing import FloatArray, IntArray
from .._pipelines.analysis import Analysis
from .style import STRONG, ink, size_in_lines, small_font, spread
from .wording import with_size, wrap

#: In units of the font size: the gap between the points and the band, the height of a
#: line of text, the distance between two leader lines, and the width of a capital.
_GAP, _LINE, _APART, _CAPITAL = 2, 1.3, 1.2, 0.68
#: Names that need no more height than this, in font sizes, may all run one way.
_FEW_LINES = 7
#: The names take at most this share of the height.
_TALLEST_SHARE = 0.45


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
    ax: Any, points: FloatArray, labels: dict[int, str], side: int = 1, spare: float = 0
) -> None:
    """Name some rows of `points`, above or below all of them as `side` is 1 or −1.

    The first names that fit are written. The vertical axis grows to hold them, and
    beyond them `spare` times the font size.
    """
    from matplotlib.transforms import offset_copy

    is_drawn = np.isfinite(points.sum(axis=1))
    if not is_drawn.any():
        return
    labels = {row: name for row, name in labels.items() if is_drawn[row]}
    names = [wrap(name, 22, 2) for name in labels.values()]
    step = _LINE * (1 + any("\n" in name for name in names))
    size, font = size_in_lines(ax), small_font(ax)
    rows = list(labels)[: 2 * int(_TALLEST_SHARE * size[1] / step)]
    ax.autoscale_view()
    to_axes = ax.transData - ax.transAxes
    n_left = _count_left(to_axes.transform(points[rows])[:, 0], step)
    height = max(n_left, len(rows) - n_left) * step + _GAP * bool(rows)
    edge = side * float(np.max(side * points[is_drawn, 1]))
    _make_room(ax, edge, side, height + spare)
    if not rows:
        return

    # From here on, places are in units of the font size.
    places = to_axes.transform(points[rows]) * size
    width = _CAPITAL * max(map(len, "\n".join(names).splitlines()))
    margin = min(width, (size[0] - _APART * len(rows)) / 2)
    low, high = margin * (n_left > 0), size[0] - margin * (n_left < len(rows))
    across = spread(np.sort(places[:, 0]), _APART, low, high)
    base = to_axes.transform((points[rows[0], 0], edge))[1] * size[1] + side * _GAP
    bends = np.column_stack([across, np.full(len(rows), base)])
    anchors = to_axes.inverted().transform(bends / size)[:, 0]
    band = offset_copy(ax.transData, ax.figure.figure, 0, side * _GAP * font, "points")

    line = {"arrowstyle": "-", "linewidth": 0.5, "color": ink(ax, STRONG)}
    # The lines of least total length do not cross.
    for number, slot in zip(*linear_sum_assignment(cdist(places, bends)), strict=True):
        is_left, anchor = slot < n_left, (anchors[slot], edge)
        rise = side * font * step * (slot if is_left else len(rows) - 1 - slot)
        course = partial(_bent_line, band, anchor)
        ax.annotate(
            names[number],
            tuple(points[rows[number]]),
            xytext=anchor,
            textcoords=offset_copy(band, ax.figure.figure, 0, rise, "points"),
            arrowprops=line
            | {"relpos": (int(is_left), 0.5), "connectionstyle": course},
            ha="right" if is_left else "left",
            va="bottom" if side > 0 else "top",
            fontsize=font,
            linespacing=1.1,
            bbox={"facecolor": ax.get_facecolor(), "linewidth": 0, "pad": 0.5},
            zorder=6,  # Above the legend, if that finds no free place.
        )


def _count_left(places: FloatArray, step: float) -> int:
    """Return how many names run to the left: half, unless a few are all on one side."""
    n_right_of_middle = int(np.sum(places > 0.5))
    if n_right_of_middle in (0, len(places)) and len(places) * step <= _FEW_LINES:
        return n_right_of_middle
    return len(places) // 2


def _bent_line(band: Any, anchor: Any, name: Any, point: Any, **_: Any) -> Any:
    """Join a name to its point: upright within the band, so as to cross no name."""
    from matplotlib.path import Path

    return Path([name, (name[0], band.transform(anchor)[1]), point])


def _make_room(ax: Any, edge: float, side: int, height: float) -> None:
    """Extend the vertical axis beyond `edge`, by `height` times the font size."""
    scale = ax.yaxis.get_transform()
    start, far_end = scale.transform([edge, ax.dataLim.intervaly[int(side < 0)]])
    share = min(height / size_in_lines(ax)[1], 0.6)
    end = far_end + (start - far_end) / (1 - share)
    ax.update_datalim([(1, scale.inverted().transform([end])[0])], updatex=False)
    ax.autoscale_view()
