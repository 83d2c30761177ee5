"""The colours, figures, labels and wording that all plots share."""

import re
from typing import Any

import numpy as np
from sklearn.isotonic import isotonic_regression

from ..._typing import FloatArray

#: Okabe and Ito's colours, which stay distinct under colour blindness.
COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
#: The colours for a contrast of two: low and high, or not significant and significant.
BLUE, VERMILION = COLORS[:2]
#: How far the grey of lines lies from the background, towards the colour of the text.
STRONG = 10 / 15
#: How far the grey of unimportant points lies from the background, towards the text.
FAINT = 4 / 15
#: The font size of Matplotlib's default style, in points.
_DEFAULT_FONT = 10
#: Matplotlib's font size "small", as a share of the normal size.
_SMALL = 0.833
#: The usual width of a character, as a share of the font size.
_CHARACTER_WIDTH = 0.62
#: Axes that are narrower than this many font sizes get a smaller font.
_NARROW = 30
#: The smallest font, in points, however narrow the axes are.
_SMALLEST_FONT = 5.0
#: Lines are never broken shorter than this many characters.
_SHORTEST_LINE = 12


def new_axes(size: tuple[float, float], n_rows: int = 1, n_columns: int = 1) -> Any:
    """Return the axes of a new figure, or an array of its panels."""
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError(
            "Plots need Matplotlib. Install it with: pip install matplotlib"
        ) from error
    # Larger text needs a larger figure.
    inches = np.multiply(size, max(_style_font() / _DEFAULT_FONT, 1))
    return plt.subplots(n_rows, n_columns, figsize=inches, layout="constrained")[1]


def ink(ax: Any, strength: float = 1) -> str:
    """Return the style's colour of text, faded into the background of `ax`."""
    from matplotlib import colors, rcParams

    text = np.array(colors.to_rgb(rcParams["text.color"]))
    # Transparent axes are meant for a page that the text stands out from.
    *face, opacity = ax.get_facecolor()
    background = np.array(face) if opacity else 1 - text
    return colors.to_hex(background + strength * (text - background))


def _style_font(setting: Any = "xtick.labelsize") -> float:
    """Return a font size in points. Styles enlarge that of ticks, if not font.size."""
    from matplotlib import font_manager, rcParams

    font = font_manager.FontProperties(size=rcParams[setting])
    return float(font.get_size_in_points())


def small_font(ax: Any, setting: Any = None) -> float:
    """Return the size of names, legends and titles: "small", or less if needed.

    If the user has changed Matplotlib's `setting` for such text, that counts instead.
    """
    from matplotlib import rcParams, rcParamsDefault

    if setting and rcParams[setting] != rcParamsDefault[setting]:
        return _style_font(setting)
    fitting = max(_size_in_points(ax)[0] / _NARROW, _SMALLEST_FONT)
    return float(min(_SMALL * _style_font(), fitting))


def _size_in_points(ax: Any) -> FloatArray:
    return np.asarray(ax.bbox.size * 72 / ax.figure.dpi)


def size_in_lines(ax: Any) -> FloatArray:
    """Return the present width and height of `ax`, in units of the small font."""
    return _size_in_points(ax) / small_font(ax)


def line_length(ax: Any) -> int:
    """Return about how many small characters fit across `ax`."""
    return int(size_in_lines(ax)[0] / _CHARACTER_WIDTH)


def label_axes(ax: Any, xlabel: str, ylabel: str, title: str = "") -> None:
    """Set the labels and the title, with long ones broken into lines."""
    size = ax.xaxis.label.get_fontsize()
    across, up = (_size_in_points(ax) / size / _CHARACTER_WIDTH).astype(int)
    ax.set_xlabel(wrap(xlabel, across, 3))
    ax.set_ylabel(_with_subscript(wrap(ylabel, up, 3)))
    if title:
        set_title(ax, title)
    ax.spines[["top", "right"]].set_visible(False)


def set_title(ax: Any, title: str, **options: Any) -> None:
    """Set a title of one or more lines, with long ones broken."""
    size = small_font(ax, "axes.titlesize")
    width = int(_size_in_points(ax)[0] / size / _CHARACTER_WIDTH)
    lines = [wrap(line, width, 3) for line in title.splitlines() if line]
    ax.set_title(_with_subscript("\n".join(lines)), fontsize=size, **options)


def _with_subscript(text: str) -> str:
    """Lower the 10 of "−log10" with mathtext, since Arial has no subscript digits."""
    return text.replace("−log10", "−log$_{10}$")


def label_groups(
    ax: Any, places: FloatArray, groups: list[Any], counts: list[int]
) -> None:
    """Name the groups at `places` on the horizontal axis, upright if they must be."""
    left, right = ax.get_xlim()
    pairs = list(zip(groups, counts, strict=True))
    labels = [f"{wrap(group, 14, 3)}\n(n = {count})" for group, count in pairs]
    lengths = np.array([max(map(len, label.splitlines())) for label in labels])
    halves = lengths / 2 * (right - left) / line_length(ax)
    font = small_font(ax, "xtick.labelsize")
    if (halves[:-1] + halves[1:] <= np.diff(places)).all():
        ax.set_xticks(places, labels, fontsize=font)
        return
    labels = [f"{wrap(group, 18, 1)} (n = {count})" for group, count in pairs]
    step = (right - left) * min(1.4 / size_in_lines(ax)[0], 1 / len(places))
    ax.set_xticks(
        _spread(places, step, left, right), labels, fontsize=font, rotation=90
    )


def _spread(places: FloatArray, step: float, low: float, high: float) -> FloatArray:
    """Move ascending places as little as possible to be `step` apart, within bounds."""
    packed = step * (np.arange(len(places)) + 0.5)
    shifts = isotonic_regression(places - packed)
    return np.clip(shifts, low, high - step * len(places)) + packed


def add_headroom(ax: Any, lines: float) -> None:
    """Extend the vertical axis above the data, by so many lines of the small font."""
    scale = ax.yaxis.get_transform()
    bottom, top = scale.transform(ax.dataLim.intervaly)
    top = bottom + (top - bottom) / (1 - min(lines / size_in_lines(ax)[1], 0.6))
    ax.update_datalim([(1, scale.inverted().transform([top])[0])], updatex=False)
    ax.autoscale_view()


def add_legend(
    ax: Any, title: str, n_columns: int = 1, *, beside: bool = False
) -> None:
    """Add a legend where it covers least of `ax`, or beside it."""
    if not ax.get_legend_handles_labels()[0]:
        return
    ax.legend(
        title=wrap(title, 26 * n_columns, 6),
        loc="upper left" if beside else "best",
        bbox_to_anchor=(1, 1) if beside else None,
        ncols=n_columns,
        fontsize=small_font(ax, "legend.fontsize"),
        title_fontsize=small_font(ax, "legend.fontsize"),
        alignment="left",
        edgecolor="none",
        borderaxespad=0.2,
        columnspacing=1,
        handlelength=1.4,
        handletextpad=0.4,
        labelspacing=0.25,
    ).set_in_layout(beside)


def wrap(label: Any, width: int, max_lines: int) -> str:
    """Break a label into lines of `width` characters, at spaces and underscores.

    A label that needs more than `max_lines` loses its middle.
    """
    text, lines, width = str(label), [""], max(width, _SHORTEST_LINE)
    for word in re.findall(
        rf"\([^(]{{0,{width}}}\)$|[^_ ]{{1,{width}}}[_ ]?|[_ ]", text
    ):
        if lines[-1] and len(lines[-1] + word.rstrip()) > width:
            lines.append("")
        lines[-1] += word
    if len(lines) > max_lines:
        rest, half = "".join(lines[max_lines - 1 :]), width // 2
        # Cut in the middle, "(12 members)" could read as "…2 members)".
        if note := re.search(r" ?\([\d, of]+ members\)$", text):
            return wrap(text[: note.start()], width, max_lines)
        lines[max_lines - 1 :] = [f"{rest[:half]}…{rest[-half:]}"]
    # Matplotlib would read the text between two dollar signs as mathematics.
    return "\n".join(line.rstrip() for line in lines).replace("$", r"\$")


def at_level(error_rate: str, alpha: float | None, note: str) -> str:
    """Say which error rate is kept, as in "at a false discovery rate of 0.05"."""
    level = "" if alpha is None else f"at a {error_rate} of {alpha:g}"
    return f"{level} ({note})".lstrip() if note else level


def sentence(text: str) -> str:
    """Capitalize the first letter, and leave the names in `text` as they are."""
    return text[:1].upper() + text[1:]
