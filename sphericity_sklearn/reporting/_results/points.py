"""The points of a scatter plot: their marks, their names, and the floor of P values."""

from itertools import product
from typing import Any

import numpy as np

from ..._checks.parameters import check_count
from ..._selector.result import Result
from ..._typing import BoolArray, FloatArray, IntArray
from ...inference._null.resamples import permutations_of
from ...inference._procedure.base import FALSE_DISCOVERY
from ...inference._statistic.beta import Beta
from .._pipelines.analysis import Analysis
from .style import STRONG, ink, small_font, with_size, wrap

#: More points than this are drawn as an image inside a PDF or SVG file.
CROWD = 150
#: Random draws may repeat the observed arrangement, and lift the floor by a few draws.
_REPEATED_DRAWS = 4
#: The distances from its point at which a name is tried, in units of the font size.
_DISTANCES = (0.5, 1.5, 2.5, 4, 5.5, 7, 9, 12, 15)
#: The directions that are tried at each distance, as angles from the horizontal.
_ANGLES = np.radians([0, 180, 45, 135, -45, -135, 90, -90, 20, 160, 70, 110, -70, -110])
#: The free space around a name, in the same units.
_MARGIN = 0.25
#: To hide points or cross a line is as bad as to stand this much further away.
_COST_OF_FAULT = 15.0
#: A place with this many such faults is no place for a name.
_TOO_MANY_FAULTS = 7


def minus_log10(pvalues: FloatArray) -> FloatArray:
    """Return −log10 P, which stays finite where P has underflowed to zero."""
    return -np.log10(np.maximum(pvalues, np.finfo(np.float64).tiny))


def is_max_t(result: Result) -> bool:
    """Tell whether the procedure is max-T, which has no threshold for raw P values."""
    return bool(np.isnan(result.thresholds).any())


def pvalue_floor(result: Result, *, adjusted: bool = False) -> float:
    """Return a bound on the smallest P value that resampling allows; 0 if none.

    Those of a model have no floor, and pooled ones fall with each stronger score.
    """
    method = result.settings.method
    can_pool = is_max_t(result) or result.settings.error_rate == FALSE_DISCOVERY
    if not adjusted and (method.assumes_normality or (method.has_prior and can_pool)):
        return 0.0
    draws = permutations_of(Beta(result.design), 1, 0)
    return 1 / draws.n_distinct + _REPEATED_DRAWS / (result.settings.n_permutations + 1)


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


def name_points(ax: Any, points: FloatArray, labels: dict[int, str]) -> None:
    """Name some rows of `points`, in order, until one finds no room."""
    from matplotlib.path import Path
    from matplotlib.transforms import Bbox

    ax.autoscale_view()
    # Long axis labels can shrink the axes. Other panels may not be drawn yet, though.
    figure = ax.figure.figure
    if labels and figure.axes == [ax] and figure.get_layout_engine():
        figure.get_layout_engine().execute(figure)
    font, scale = small_font(ax), ax.figure.dpi / 72
    pixels = ax.transData.transform(points)
    room = ax.bbox.padded(-font * scale)
    is_drawn = np.isfinite(pixels).all(axis=1)
    boxes = [ax.get_legend().get_window_extent()] if ax.get_legend() else []
    lines: list[Path] = []
    for row in filter(is_drawn.__getitem__, labels):
        text = ax.annotate(
            wrap(labels[row], 22, 2),
            tuple(points[row]),
            xytext=(0, 0),
            textcoords="offset points",
            fontsize=font,
            ha="center",
            va="center",
            arrowprops={"arrowstyle": "-", "lw": 0.5, "color": ink(ax, STRONG)},
            bbox={"facecolor": ax.get_facecolor(), "lw": 0, "pad": 0},
            in_layout=False,
        )
        half = super(type(text), text).get_window_extent().size / 2
        # A name must not seem to belong to another named point.
        others = pixels[[other for other in labels if other != row]]
        others = others[np.hypot(*(others - pixels[row]).T) > font * scale / 2]
        best, lowest = None, _COST_OF_FAULT * _TOO_MANY_FAULTS
        for distance, angle in product(_DISTANCES, _ANGLES):
            if distance >= lowest:
                break
            unit = np.array([np.cos(angle), np.sin(angle)])
            offset = unit * distance * font * scale + half * unit / abs(unit).max()
            center = (pixels[row] + offset).clip(room.min + half, room.max - half)
            box = Bbox([center - half, center + half]).padded(_MARGIN * font * scale)
            if box.count_overlaps(boxes) or box.contains(*pixels[row]):
                continue
            line = Path([pixels[row], center])
            n_faults = (
                bool(box.count_contains(pixels))
                + bool(box.padded(font * scale / 2).count_contains(others))
                + sum(line.intersects_bbox(other, filled=False) for other in boxes)
                + sum(other.intersects_bbox(box, filled=False) for other in lines)
                + sum(line.intersects_path(other, filled=False) for other in lines)
            )
            if (cost := distance + _COST_OF_FAULT * n_faults) < lowest:
                best, lowest = (box, line, center - pixels[row]), cost
        if best is None:
            text.remove()
            return
        text.xyann = tuple(best[2] / scale)
        boxes.append(best[0])
        lines.append(best[1])
