"""The points of a scatter plot: their marks, their names, and the floor of P values."""

from itertools import product
from typing import Any

import numpy as np

from ..._typing import BoolArray, FloatArray
from .style import STRONG, ink, small_font, wrap

#: More points than this are drawn as an image inside a PDF or SVG file.
CROWD = 150
#: The distances from its point at which a name is tried, in units of the font size.
_DISTANCES = (0.5, 1.5, 2.5, 4, 5.5, 7, 9, 12, 15)
#: The directions that are tried at each distance, as angles from the horizontal.
_ANGLES = np.radians([0, 180, 45, 135, -45, -135, 90, -90, 20, 160, 70, 110, -70, -110])
#: The free space around a name, in units of the font size.
_MARGIN = 0.25
#: A name that hides points or crosses a line has a fault, which is as bad as standing
#: this many font sizes further away.
_COST_OF_FAULT = 15.0
#: A place with this many faults is not used for a name.
_TOO_MANY_FAULTS = 7


def minus_log10(pvalues: FloatArray) -> FloatArray:
    """Return −log10 P, which stays finite where P has underflowed to zero."""
    return -np.log10(np.maximum(pvalues, np.finfo(np.float64).tiny))


def draw_points(
    ax: Any, points: FloatArray, label: str, color: str, marker: str, size: float
) -> None:
    """Draw one kind of score, if there are any, with their number in the legend."""
    if len(points):
        ax.scatter(
            *points.T,
            s=size,
            c=color,
            marker=marker,
            linewidths=0,
            label=f"{label} ({len(points):,})",
            rasterized=len(points) > CROWD,
        )


def mark_floor(ax: Any, pvalues: FloatArray, floor: float, note: str = "") -> BoolArray:
    """Draw a line if several scores share the smallest P value that they could have.

    Return which scores do. Their row would otherwise pass for equally strong evidence.
    """
    smallest = pvalues.min()
    is_tied = pvalues == smallest
    if is_tied.sum() < 2 or smallest > floor:
        return np.zeros_like(is_tied)
    ax.axhline(
        minus_log10(smallest),
        color=ink(ax, STRONG),
        linewidth=0.6,
        zorder=0.5,
        label=f"{is_tied.sum():,} tied at the smallest P{note}",
    )
    return is_tied


def name_points(ax: Any, points: FloatArray, labels: dict[int, str]) -> None:
    """Name some rows of `points`, in order, until one finds no room.

    The names are plain annotations at an offset, which follow their points when the
    limits of the axes change, and which the user can move.
    """
    ax.autoscale_view()
    # Long axis labels can shrink the axes. Other panels may not be drawn yet, though.
    figure = ax.figure.figure
    if labels and figure.axes == [ax] and figure.get_layout_engine():
        figure.get_layout_engine().execute(figure)
    room = _Room(ax, points, named=list(labels))
    for row, label in labels.items():
        if not np.isfinite(room.pixels[row]).all():
            continue
        text = ax.annotate(
            wrap(label, 22, 2),
            tuple(points[row]),
            xytext=(0, 0),
            textcoords="offset points",
            fontsize=small_font(ax),
            ha="center",
            va="center",
            arrowprops={"arrowstyle": "-", "lw": 0.5, "color": ink(ax, STRONG)},
            bbox={"facecolor": ax.get_facecolor(), "lw": 0, "pad": 0},
            in_layout=False,
        )
        # The extent of an annotation would include its line; that of a Text does not.
        size = super(type(text), text).get_window_extent().size
        offset = room.take_best_place(room.pixels[row], size / 2)
        if offset is None:
            text.remove()
            return
        text.xyann = tuple(offset)


class _Room:
    """The room for names on some axes, and what takes it up."""

    def __init__(self, ax: Any, points: FloatArray, named: list[int]) -> None:
        self.pixels = ax.transData.transform(points)
        self._named = self.pixels[named]
        self._font, self._scale = small_font(ax), ax.figure.dpi / 72
        self._bounds = ax.bbox.padded(-self._font * self._scale)
        # The boxes of the legend and the names, and the lines from names to points.
        self._boxes = [ax.get_legend().get_window_extent()] if ax.get_legend() else []
        self._lines: list[Any] = []

    def take_best_place(self, point: FloatArray, half: FloatArray) -> FloatArray | None:
        """Place the name of `point`, given half its width and height in pixels.

        Return its offset in typographic points, or None if there is no room.
        """
        from matplotlib.path import Path
        from matplotlib.transforms import Bbox

        font, scale = self._font, self._scale
        # A name must not seem to belong to another named point.
        others = self._named[np.hypot(*(self._named - point).T) > font * scale / 2]
        low, high = self._bounds.min + half, self._bounds.max - half
        best, lowest = None, _COST_OF_FAULT * _TOO_MANY_FAULTS
        for distance, angle in product(_DISTANCES, _ANGLES):
            if distance >= lowest:
                break
            unit = np.array([np.cos(angle), np.sin(angle)])
            offset = unit * distance * font * scale + half * unit / abs(unit).max()
            center = (point + offset).clip(low, high)
            box = Bbox([center - half, center + half]).padded(_MARGIN * font * scale)
            if box.count_overlaps(self._boxes) or box.contains(*point):
                continue
            line = Path([point, center])
            cost = distance + _COST_OF_FAULT * self._count_faults(box, line, others)
            if cost < lowest:
                best, lowest = (box, line, center), cost
        if best is None:
            return None
        box, line, center = best
        self._boxes.append(box)
        self._lines.append(line)
        return (center - point) / scale

    def _count_faults(self, box: Any, line: Any, others: FloatArray) -> int:
        """Count what a name and its line would hide or cross, or stand too close to."""
        return (
            bool(box.count_contains(self.pixels))
            + bool(box.padded(self._font * self._scale / 2).count_contains(others))
            + sum(line.intersects_bbox(other, filled=False) for other in self._boxes)
            + sum(other.intersects_bbox(box, filled=False) for other in self._lines)
            + sum(line.intersects_path(other, filled=False) for other in self._lines)
        )
