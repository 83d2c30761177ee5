"""Names of points, placed clear of one another. This module needs Matplotlib."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from scipy.ndimage import uniform_filter

from ..._typing import FloatArray
from ._text import wrap

#: The side of a cell of the grid on which names are placed, in points.
_CELL = 2.0
#: What a name pays for each cell that it covers, in cells of distance from its point.
_OVER_POINT, _OVER_LINE, _TAKEN = 3.0, 12.0, 1e6
#: What it pays if its line runs through another name.
_CROSSING = 60.0
#: The lines to this many of the cheapest places are checked for that.
_N_CANDIDATES = 2000


class PointNames(Artist):
    """Annotates points, and arranges the annotations whenever the axes are drawn.

    Only then is the size of the axes known. The first name chooses its place first,
    and one for which there is no room is hidden.
    """

    zorder = 0  # To be drawn before the annotations.

    def __init__(self, ax: Any, names: list[str], points: FloatArray) -> None:
        super().__init__()
        self._ax = ax
        line = {"arrowstyle": "-", "linewidth": 0.5, "shrinkA": 0, "shrinkB": 2}
        self._annotations = [
            ax.annotate(
                wrap(name, 26, 2),
                tuple(point),
                xytext=(0, 0),
                textcoords="offset points",
                ha="center",
                va="center",
                fontsize="small",
                arrowprops=line | {"color": "0.3"},
                bbox={"boxstyle": "square,pad=0.05", "visible": False},
                in_layout=False,
            )
            for name, point in zip(names, points, strict=True)
        ]
        self.set_in_layout(False)

    def draw(self, renderer: Any) -> None:
        """Move each annotation to the nearest free place."""
        ax, cell = self._ax, renderer.points_to_pixels(_CELL)
        costs = self._initial_costs(renderer, cell)
        for annotation in self._annotations:
            annotation.set_visible(True)
            annotation.update_bbox_position_size(renderer)
            size = annotation.get_bbox_patch().get_window_extent(renderer).size / cell
            point = (ax.transData.transform(annotation.xy) - ax.bbox.p0) / cell
            # An odd number of cells has a middle one.
            place = _take_place(costs, point, (size // 2).astype(int) * 2 + 3)
            annotation.set_visible(place is not None)
            if place is not None:
                annotation.set_position((place - point) * _CELL)

    def _initial_costs(self, renderer: Any, cell: float) -> FloatArray:
        ax = self._ax
        costs = np.zeros(np.maximum(ax.bbox.size // cell, 1).astype(int))
        drawn = [collection.get_offsets() for collection in ax.collections]
        named = [[annotation.xy] for annotation in self._annotations]
        for points, cost in ((drawn, _OVER_POINT), (named, _TAKEN / 2)):
            pixels = ax.transData.transform(np.vstack(points))
            _mark(costs, (pixels - ax.bbox.p0) / cell, cost)
        if legend := ax.get_legend():
            corners = legend.get_window_extent(renderer).get_points() - ax.bbox.p0
            (left, bottom), (right, top) = np.maximum(corners // cell, 0).astype(int)
            costs[left : right + 1, bottom : top + 1] = _TAKEN
        return costs


def _mark(costs: FloatArray, places: FloatArray, cost: float) -> None:
    """Raise the cost of the cells at `places`."""
    inside = ((places >= 0) & (places < costs.shape)).all(axis=1)
    cells = tuple(places[inside].astype(int).T)
    costs[cells] = np.maximum(costs[cells], cost)


def _take_place(costs: FloatArray, point: FloatArray, size: Any) -> FloatArray | None:
    """Return the middle of the best box of `size` cells, and mark it as taken."""
    covered = uniform_filter(costs, size, mode="constant", cval=_TAKEN) * size.prod()
    free = np.argwhere(covered < _TAKEN / 4)
    if not len(free) or (point < 0).any() or (point >= costs.shape).any():
        return None
    offsets = abs(free + 0.5 - point)
    gaps = np.hypot(*np.maximum(offsets - size / 2, 0).T)
    # Of places that are equally near, one that is centred on the point reads best.
    prices = covered[tuple(free.T)] + gaps + 0.2 * np.hypot(*offsets.T)
    cheapest = np.argsort(prices, kind="stable")[:_N_CANDIDATES]
    lines = np.linspace(point, free[cheapest] + 0.5, 60, axis=1)
    crosses = (costs[tuple(lines.astype(int).T)] == _TAKEN).any(axis=0)
    best = np.argmin(prices[cheapest] + _CROSSING * crosses)
    _mark(costs, lines[best], _OVER_LINE)
    (left, bottom), (width, height) = free[cheapest[best]] - size // 2, size
    costs[left : left + width, bottom : bottom + height] = _TAKEN
    return free[cheapest[best]] + 0.5
