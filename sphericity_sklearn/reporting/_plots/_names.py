"""Names of points, placed clear of one another. This module needs Matplotlib."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.lines import Line2D
from scipy.ndimage import uniform_filter

from ..._typing import FloatArray
from ._axes import spread
from ._text import fit, text_length

#: Fewer tied points than this leave room for horizontal names.
_SHORTEST_ROW = 3
#: How far above their row upright names begin, in font sizes.
_RISE = 2
#: The side of a cell of the grid on which names are placed, in points.
_CELL = 2.0
#: What a name pays for each cell that it covers, in cells of distance from its point.
_OVER_POINT, _OVER_LINE, _NAMED_POINT, _TAKEN = 3.0, 12.0, 5e5, 1e6
#: What it pays if its line runs through another name.
_CROSSING = 200.0
#: The lines to this many of the cheapest places are checked for that.
_N_CANDIDATES = 5000
#: The best distance from a point to its name, in cells; the line must be seen.
_GAP = 3


class PointNames(Artist):
    """Annotates points, and arranges the annotations whenever the axes are drawn.

    Only then is the size of the axes known. The names of a row of points that tie at
    the top stand upright above it, in the order of the points, so that no lines
    cross. Each other name takes the nearest free place. Where room runs out, the last
    names are hidden.

    Parameters
    ----------
    ax : Axes
        Where the points are.
    names : list of str
        Their names, the most important first.
    points : ndarray of shape (n_names, 2)
        Their places.
    size, height : float
        The font size and the height of the frame, in points.

    Attributes
    ----------
    headroom : float
        The room that the names need above the highest point, in points.
    """

    zorder = 2.9  # Over the data, and before the annotations are drawn.

    def __init__(
        self, ax: Any, names: list[str], points: FloatArray, size: float, height: float
    ) -> None:
        super().__init__()
        self.set_in_layout(False)
        is_top = points[:, 1] == points[:, 1].max()
        in_row = is_top & (is_top.sum() >= _SHORTEST_ROW)
        self._ax = ax
        self._row: list[Any] = []
        self._scattered: list[Any] = []
        self.headroom = 3 * size
        for name, point, is_upright in zip(names, points, in_row, strict=True):
            text = fit(
                name, min(10 * size, 0.4 * height) if is_upright else 15 * size, size, 3
            )
            if is_upright and "\n" not in text:  # A set's size would cost height.
                text = text.replace(" (", "\n(")
            annotation = ax.annotate(
                text,
                tuple(point),
                xytext=(0, 0),
                textcoords="offset points",
                ha="center",
                va="bottom" if is_upright else "center",
                linespacing=1,
                multialignment="left",
                rotation=90 * is_upright,
                fontsize=size,
                in_layout=False,
            )
            (self._row if is_upright else self._scattered).append(annotation)
            if is_upright:
                reach = (_RISE + 1) * size + 1.05 * text_length(text, size)
                self.headroom = max(self.headroom, reach)

    def draw(self, renderer: Any) -> None:
        """Move each annotation to its place, and draw a line to it."""
        for annotation in self._row + self._scattered:
            annotation.set_visible(True)
        if self._row:
            self._arrange_row(renderer)
        if self._scattered:
            self._arrange_scattered(renderer)

    def _arrange_row(self, renderer: Any) -> None:
        ax, a_point = self._ax, renderer.points_to_pixels(1.0)
        size = self._row[0].get_fontsize() * a_point
        widths = np.array([a.get_window_extent(renderer).width for a in self._row])
        widths += 0.8 * size
        n_shown = int((np.cumsum(widths) <= ax.bbox.width).sum())
        for annotation in self._row[n_shown:]:
            annotation.set_visible(False)
        points = ax.transData.transform([annotation.xy for annotation in self._row])
        order = np.argsort(points[:n_shown, 0], kind="stable")
        places = spread(points[order, 0], widths[order], *ax.bbox.intervalx)
        for number, place in zip(order, places, strict=True):
            point, annotation = points[number], self._row[number]
            end = np.array([place, point[1] + _RISE * size])
            annotation.set_position((end - point) / a_point + [0, 2])
            box, legend = annotation.get_window_extent(renderer), ax.get_legend()
            is_free = not (legend and box.overlaps(legend.get_window_extent(renderer)))
            annotation.set_visible(is_free and ax.bbox.contains(point[0], box.y1))
            if annotation.get_visible():
                _line(np.array([point, end])).draw(renderer)

    def _arrange_scattered(self, renderer: Any) -> None:
        ax, cell = self._ax, renderer.points_to_pixels(_CELL)
        costs = self._initial_costs(renderer, cell)
        for annotation in self._scattered:
            size = annotation.get_window_extent(renderer).size / cell
            point = (ax.transData.transform(annotation.xy) - ax.bbox.p0) / cell
            # An odd number of cells has a middle one.
            place = _take_place(costs, point, (size // 2).astype(int) * 2 + [5, 3])
            annotation.set_visible(place is not None)
            if place is not None:
                annotation.set_position((place - point) * _CELL)
                end = np.clip(point, place - size / 2 - 0.3, place + size / 2 + 0.3)
                _line(np.array([point, end]) * cell + ax.bbox.p0).draw(renderer)

    def _initial_costs(self, renderer: Any, cell: float) -> FloatArray:
        ax = self._ax
        costs = np.zeros(np.maximum(ax.bbox.size // cell, 1).astype(int))
        for line in ax.lines:
            path = line.get_transform().transform_path(line.get_path())
            pixels = path.interpolated(1 + 1000 // len(path)).vertices
            _mark(costs, (pixels - ax.bbox.p0) / cell, _OVER_POINT)
        drawn = [collection.get_offsets() for collection in ax.collections]
        named = [[annotation.xy] for annotation in self._row + self._scattered]
        for points, cost in ((drawn, _OVER_POINT), (named, _NAMED_POINT)):
            pixels = ax.transData.transform(np.vstack(points))
            _mark(costs, (pixels - ax.bbox.p0) / cell, cost)
        row = [annotation for annotation in self._row if annotation.get_visible()]
        for taken in filter(None, [ax.get_legend(), *row]):
            corners = taken.get_window_extent(renderer).get_points() - ax.bbox.p0
            (left, bottom), (right, top) = np.maximum(corners // cell, 0).astype(int)
            costs[left : right + 1, bottom : top + 1] = _TAKEN
        return costs


def _line(pixels: FloatArray) -> Line2D:
    """Return a line that starts with a ring, since its point may be one of many."""
    return Line2D(
        pixels[:, 0],
        pixels[:, 1],
        color="black",
        linewidth=0.4,
        marker="o",
        markevery=[0],
        markersize=4,
        markeredgewidth=0.6,
        markerfacecolor="none",
    )


def _is_inside(places: FloatArray, costs: FloatArray) -> Any:
    return ((places >= 0) & (places < costs.shape)).all(axis=-1)


def _mark(costs: FloatArray, places: FloatArray, cost: float) -> None:
    """Raise the cost of the cells at `places`."""
    cells = tuple(places[_is_inside(places, costs)].astype(int).T)
    costs[cells] = np.maximum(costs[cells], cost)


def _take_place(costs: FloatArray, point: FloatArray, size: Any) -> FloatArray | None:
    """Return the middle of the best box of `size` cells, and mark it as taken."""
    covered = uniform_filter(costs, size, mode="constant", cval=_TAKEN) * size.prod()
    free = np.argwhere(covered < _NAMED_POINT / 2)
    if not len(free) or not _is_inside(point, costs):
        return None
    offsets = free + 0.5 - point
    gaps = np.hypot(*np.maximum(abs(offsets) - size / 2, 0).T)
    # Of places that are equally near, one straight above the point reads best.
    slant = 0.2 * np.hypot(*offsets.T) + 3 * _GAP * (offsets[:, 1] < 0)
    # The rounding keeps the filter's running sums from breaking ties.
    prices = covered[tuple(free.T)].round() + abs(gaps - _GAP) + slant
    cheapest = np.argsort(prices, kind="stable")[:_N_CANDIDATES]
    middles = free[cheapest] + 0.5
    ends = np.clip(point, middles - size / 2, middles + size / 2)
    lines = np.linspace(point, ends, 40, axis=1)
    passed = costs[tuple(lines.astype(int).T)]
    # A line along a row of points would seem to end at any of them.
    detours = (passed > 0).mean(axis=0) * gaps[cheapest] * _OVER_POINT
    crossings = _CROSSING * (passed == _TAKEN).any(axis=0)
    best = np.argmin(prices[cheapest] + detours + crossings)
    _mark(costs, lines[best], _OVER_LINE)
    (left, bottom), (width, height) = free[cheapest[best]] - size // 2, size
    costs[left : left + width, bottom : bottom + height] = _TAKEN
    return middles[best]
