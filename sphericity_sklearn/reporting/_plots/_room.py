"""Keeping a plot, with all its labels, in the room of its axes."""

from typing import Any

import numpy as np

_POINTS_AN_INCH = 72
#: However long the labels, the frame keeps this share of each side of its room.
_SMALLEST_FRAME = 0.2
#: The margins are measured again until they settle, but no more often than this.
_MAX_ROUNDS = 4
#: The width and height, in font sizes, that a plot needs for text of the usual size.
_FULL_SIZE = (26, 21)
#: In less room the text shrinks, down to this share.
_SMALLEST_FONT = 0.55


def new_axes(size: tuple[float, float], n_panels: int = 1) -> list[Any]:
    """Return the stacked panels of a new figure."""
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError(
            "Plots need Matplotlib. Install it with: pip install matplotlib"
        ) from error
    # Until the layout has run, these margins stand in for those that it will find.
    margins = {"left": 0.06, "right": 0.99}
    axes = plt.subplots(
        n_panels, figsize=size, layout="constrained", squeeze=False, gridspec_kw=margins
    )[1]
    return list(axes.ravel())


def prepare_axes(ax: Any, size: tuple[float, float]) -> Any:
    """Return `ax`, held to the room that it takes now, or else new axes of `size`."""
    return new_axes(size)[0] if ax is None else confine(ax)


def confine(ax: Any) -> Any:
    """Hold all that will be drawn on `ax` to the room that it takes now."""
    figure = ax.figure.figure  # The whole figure, where `ax` is in a subfigure.
    if not any(map(_is_confined, figure.axes)):
        _lay_out(figure)
    if not _is_confined(ax):
        ax.set_axes_locator(_Confinement(ax))
    return ax


def frame_size(ax: Any, *, exact: bool = False) -> tuple[float, float]:
    """Return the width and height of the frame in points, with its present labels.

    In a new figure it is roughly that, unless the slow layout is run to be `exact`.
    """
    if _is_confined(ax):
        ax.apply_aspect(ax.get_axes_locator()(ax, None))
    elif exact:
        _lay_out(ax.figure)
    width, height = ax.bbox.size * _POINTS_AN_INCH / ax.figure.dpi
    return width, height


def font_size(ax: Any) -> float:
    """Return the size for the axis labels: the usual one, or less in small axes."""
    import matplotlib

    usual = float(matplotlib.rcParams["font.size"])
    if not _is_confined(ax):
        return usual
    room = _place(ax, None).size * ax.figure.bbox.size * _POINTS_AN_INCH / ax.figure.dpi
    return usual * float(np.clip(min(room / usual / _FULL_SIZE), _SMALLEST_FONT, 1))


def _lay_out(figure: Any) -> None:
    """Give the axes their final size now, since text is broken into lines for it."""
    if engine := figure.get_layout_engine():
        engine.execute(figure)


def _is_confined(ax: Any) -> bool:
    return isinstance(ax.get_axes_locator(), _Confinement)


def _place(ax: Any, renderer: Any) -> Any:
    """Return the box that the figure gives to `ax`. An inset has its own locator."""
    locator = ax.get_axes_locator()
    if isinstance(locator, _Confinement):
        locator = locator.replaced
    return locator(ax, renderer) if locator else ax.get_position(original=True)


class _Confinement:
    """An axes locator that shrinks the frame until its labels fit in its room.

    The room is the axes' place in the figure. A layout engine has also made way for
    the tick labels of the empty axes, so that margin is used, and it finds no change.
    """

    def __init__(self, ax: Any) -> None:
        self.replaced = ax.get_axes_locator()
        self._ax, self._trial = ax, None
        has_margins = ax.figure.get_layout_engine() is not None
        self._allowance = _overhang(ax, None) * has_margins
        self._margins = np.zeros((2, 2))

    def __call__(self, ax: Any, renderer: Any) -> Any:
        if self._trial is not None:  # Measuring the axes asks for their place.
            return self._trial
        room = _place(ax, renderer).transformed(ax.figure.transSubfigure)
        try:
            # A smaller frame may get other ticks, and with them other margins.
            for _ in range(_MAX_ROUNDS):
                self._trial, before = self._frame(room), self._margins
                self._margins = _overhang(ax, renderer) - self._allowance
                if np.allclose(self._margins, before, atol=0.1 / _POINTS_AN_INCH):
                    break
        finally:
            self._trial = None
        return self._frame(room)

    def _frame(self, room: Any) -> Any:
        """Return `room`, in pixels, less the margins, as a share of the figure."""
        figure = self._ax.figure
        margins, limit = self._margins * figure.dpi, (1 - _SMALLEST_FRAME) * room.size
        margins *= limit / np.maximum(margins.sum(axis=0), limit)
        corners = room.get_points() + margins * [[1], [-1]]
        frame = room.from_extents(*corners.ravel())
        return frame.transformed(figure.transSubfigure.inverted())

    def get_subplotspec(self) -> Any:
        """Return the axes' cell, which `tight_layout` asks of a locator."""
        return self._ax.get_subplotspec()


def _overhang(ax: Any, renderer: Any) -> Any:
    """Return how far labels pass the frame, in inches: left, bottom; right, top."""
    drawn = ax.get_tightbbox(renderer, for_layout_only=True) or ax.bbox
    return (drawn.get_points() - ax.bbox.get_points()) * [[-1], [1]] / ax.figure.dpi
