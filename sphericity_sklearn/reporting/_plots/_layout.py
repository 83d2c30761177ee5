"""Keeping a plot, with its labels and legend, in the room of its axes."""

from typing import Any

import numpy as np

from ._text import fit

_POINTS_AN_INCH = 72
#: What tick labels and an axis label take from a side of the axes, in points.
_LABELS = 40
#: However long the labels, the frame keeps this share of each side of its room.
_SMALLEST_FRAME = 0.2
#: The font sizes to try for a legend, as shares of the usual one.
_LEGEND_SCALES = (0.85, 0.7, 0.55)


def new_axes(size: tuple[float, float], n_panels: int = 1) -> list[Any]:
    """Return the stacked panels of a new figure."""
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError(
            "Plots need Matplotlib. Install it with: pip install matplotlib"
        ) from error
    figure, axes = plt.subplots(
        n_panels, figsize=size, layout="constrained", squeeze=False
    )
    # Text is broken into lines for the size that the axes have now.
    figure.get_layout_engine().execute(figure)  # type: ignore[union-attr]
    return list(axes.ravel())


def prepare_axes(ax: Any, size: tuple[float, float]) -> Any:
    """Return `ax`, held to the room that it takes now, or else new axes of `size`."""
    return new_axes(size)[0] if ax is None else confine(ax)


def confine(ax: Any) -> Any:
    """Hold all that will be drawn on `ax` to the room that it takes now."""
    if not isinstance(ax.get_axes_locator(), _Confinement):
        ax.set_axes_locator(_Confinement(ax))
    return ax


class _Confinement:
    """An axes locator that shrinks the frame until its labels fit in its room.

    The room is the axes' place in the figure, plus what the tick labels of the empty
    axes took. So a layout engine finds nothing new to make way for.
    """

    def __init__(self, ax: Any) -> None:
        self._ax, self._outer, self._trial = ax, ax.get_axes_locator(), None
        self._allowance = _overhang(ax, None) / ax.figure.dpi

    def __call__(self, ax: Any, renderer: Any) -> Any:
        if self._trial is not None:  # Measuring the axes asks for their place.
            return self._trial
        outer, to_pixels = self._outer, ax.figure.transSubfigure
        place = outer(ax, renderer) if outer else ax.get_position(original=True)
        room = place.transformed(to_pixels)
        self._trial = frame = place
        try:
            # Twice, since a smaller frame may get other ticks.
            for _ in range(2):
                excess = _overhang(ax, renderer) - self._allowance * ax.figure.dpi
                excess = np.maximum(excess, 0)
                limit = (1 - _SMALLEST_FRAME) * room.size
                excess *= limit / np.maximum(excess.sum(axis=0), limit)
                corners = room.get_points() + excess * [[1], [-1]]
                frame = room.from_extents(*corners.ravel())
                self._trial = frame = frame.transformed(to_pixels.inverted())
        finally:
            self._trial = None
        return frame

    def get_subplotspec(self) -> Any:
        """Return the axes' cell, which `tight_layout` asks of a locator."""
        return self._ax.get_subplotspec()


def _overhang(ax: Any, renderer: Any) -> Any:
    """Return how far labels pass the frame, in pixels: left, bottom; right, top."""
    drawn = ax.get_tightbbox(renderer, for_layout_only=True) or ax.bbox
    return (drawn.get_points() - ax.bbox.get_points()) * [[-1], [1]]


def frame_size(ax: Any) -> tuple[float, float]:
    """Return the width and height of the frame in points, with its present labels."""
    ax.get_tightbbox()  # This runs the locator.
    width, height = ax.bbox.size * _POINTS_AN_INCH / ax.figure.dpi
    return width, height


def label_axes(ax: Any, xlabel: str, ylabel: str, title: tuple[str, ...] = ()) -> None:
    """Set the labels and the lines of a title, broken to fit along the frame."""
    ax.spines[["top", "right"]].set_visible(False)
    width = frame_size(ax)[0] - _LABELS
    ax.set_xlabel(fit(xlabel, width, ax.xaxis.label.get_size(), 2))
    if title:
        lines = [fit(line, width, "medium", 3) for line in title if line]
        ax.set_title("\n".join(lines), fontsize="medium")
    ax.set_ylabel(fit(ylabel, frame_size(ax)[1], ax.yaxis.label.get_size(), 3))


def add_legend(ax: Any, title: str, location: str, max_columns: int = 1) -> Any:
    """Add the largest and flattest legend that fits well inside the frame."""
    width = frame_size(ax)[0]
    for scale in _LEGEND_SCALES:
        size = scale * ax.xaxis.label.get_size()
        for n_columns in range(max_columns, 0, -1):
            legend = ax.legend(
                title=fit(title, width - 2 * size, size, 2),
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
            if (legend.get_window_extent().size < ax.bbox.size * [0.97, 0.35]).all():
                return legend
    return legend


def add_legend_above(ax: Any, title: str, tallest: float, has_names: bool) -> None:
    """Add a legend, and raise the axis until it and any names clear the data."""
    legend = add_legend(ax, title, "upper left", max_columns=3)
    taken = legend.get_window_extent().height / ax.bbox.height
    free = max(1 - taken - (0.15 if has_names else 0.04), _SMALLEST_FRAME)
    scale = ax.yaxis.get_transform()
    top = scale.transform([tallest])[0]
    bottom = -0.03 * top
    ax.set_ylim(scale.inverted().transform([bottom, bottom + (top - bottom) / free]))
