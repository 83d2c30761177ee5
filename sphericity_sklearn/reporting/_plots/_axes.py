"""Axis labels, titles and legends that fit their axes."""

from typing import Any

import numpy as np
from sklearn.isotonic import isotonic_regression

from ..._typing import FloatArray
from ._room import font_size, frame_size
from ._text import fit, text_length

#: The size of ticks, legends and names, as a share of that of the axis labels.
SMALL = 0.85
#: The sizes to try for a legend, likewise.
_LEGEND_SCALES = (SMALL, 0.7)
#: A legend should not take more than these shares of the frame's width and height.
_LARGEST_LEGEND = (0.97, 0.35)


def label_axes(
    ax: Any, xlabel: str, ylabel: str, title: tuple[str, ...] = (), side: str = "center"
) -> None:
    """Set the labels and the lines of a title, broken to fit along the frame."""
    size = font_size(ax)
    ax.spines[["top", "right"]].set_visible(False)
    ax.tick_params(labelsize=SMALL * size)
    # Each label takes room from the other: allow for two lines that are yet to come.
    width = frame_size(ax)[0] - 2.5 * size
    ax.set_xlabel(fit(xlabel, width, size, 2), fontsize=size)
    if title:
        lines = [fit(line, width, 0.9 * size, 3) for line in title if line]
        ax.set_title("\n".join(lines), fontsize=0.9 * size, loc=side)
    ax.set_ylabel(fit(ylabel, frame_size(ax)[1], size, 3), fontsize=size)


def label_groups(
    ax: Any, places: FloatArray, groups: list[Any], counts: list[int]
) -> None:
    """Name the groups at `places` on the horizontal axis, upright if they must be."""
    size = SMALL * font_size(ax)
    width, height = frame_size(ax)
    left, right = ax.get_xlim()
    unit = (width - 2 * size) / (right - left)
    gaps = np.diff([2 * left - places[0], *places, 2 * right - places[-1]]) * unit
    rooms = 0.9 * np.minimum(gaps[:-1], gaps[1:])
    labels = [
        f"{fit(group, room, size, 3)}\n(n = {count})"
        for group, count, room in zip(groups, counts, rooms, strict=True)
    ]
    halves = np.array([text_length(label, size) + size / 2 for label in labels]) / 2
    if (halves[:-1] + halves[1:] <= gaps[1:-1]).all():
        ax.set_xticks(places, labels, fontsize=size)
        return
    labels = [
        f"{fit(group, height / 4, size, 1)} (n = {count})"
        for group, count in zip(groups, counts, strict=True)
    ]
    widths = np.full(len(places), min(1.3 * size / unit, (right - left) / len(places)))
    ax.set_xticks(spread(places, widths, left, right), labels, rotation=90, size=size)


def spread(
    places: FloatArray, sizes: FloatArray, low: float, high: float
) -> FloatArray:
    """Move labels at ascending places apart, as little as will do, within bounds."""
    packed = np.cumsum(sizes) - sizes / 2
    shifts = isotonic_regression(places - packed)
    return np.maximum(np.minimum(shifts, high - sizes.sum()), low) + packed


def add_legend(ax: Any, title: str, location: str, max_columns: int = 1) -> Any:
    """Add the largest and flattest legend that fits well inside the frame."""
    width = frame_size(ax)[0]
    for scale in _LEGEND_SCALES:
        size = scale * font_size(ax)
        for n_columns in range(max_columns, 0, -1):
            legend = ax.legend(
                title=fit(title, width - 2 * size, size, 3),
                loc=location,
                ncols=n_columns,
                fontsize=size,
                title_fontsize=size,
                alignment="left",
                frameon=False,
                borderaxespad=0.2,
                columnspacing=1,
                handlelength=1.5,
                handletextpad=0.4,
                labelspacing=0.25,
            )
            legend.set_in_layout(False)
            if (legend.get_window_extent().size < ax.bbox.size * _LARGEST_LEGEND).all():
                return legend
    return legend
