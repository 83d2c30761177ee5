"""What the plots of many P values have in common."""

from typing import Any

import numpy as np

from ..._checks.parameters import check_count
from ..._typing import FloatArray, IntArray
from ._axes import SMALL, add_legend
from ._colors import DARK_GREY
from ._room import font_size, frame_size
from ._text import sentence

#: More points than this are drawn as an image inside a PDF or SVG file.
_CROWD = 150
#: However small the axes, the points keep this share of their height.
_SMALLEST_SHARE = 0.25


def minus_log10(pvalues: FloatArray) -> FloatArray:
    """Return −log10 P, which stays finite where P has underflowed to zero."""
    return -np.log10(np.maximum(pvalues, np.finfo(np.float64).tiny))


def strongest_first(selector: Any) -> IntArray:
    """Return the order in which scores are chosen to show their samples."""
    if selector.effects_ is None:
        # A pickle of format 1 keeps its pictures, in which ties went by position.
        return np.lexsort((selector.pvalues_, selector.adjusted_pvalues_))
    return selector.evidence_order()


def leading_findings(selector: Any, max_labels: int, panels: IntArray) -> list[int]:
    """Return the strongest significant scores of each panel, the strongest first."""
    check_count("max_labels", max_labels, 0)
    order = selector.evidence_order()
    order = order[selector.rejected_[order]]
    return [
        int(position)
        for panel in np.unique(panels)
        for position in order[panels[order] == panel][:max_labels]
    ]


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
            rasterized=len(points) > _CROWD,
        )


def mark_floor(ax: Any, pvalues: FloatArray) -> None:
    """Say so if several scores share the smallest P value, as resampled ones do.

    Their row of points would otherwise pass for equally strong evidence.
    """
    floor = pvalues.min()
    n_tied = int((pvalues == floor).sum())
    # Among weak scores, a tie is chance and not the limit of the resampling.
    if n_tied > 1 and floor <= 0.1:
        ax.axhline(
            minus_log10(floor),
            color=DARK_GREY,
            linewidth=0.6,
            zorder=0.5,
            label=f"{n_tied:,} tied at the smallest P",
        )


def explain_points(
    ax: Any, points: FloatArray, labels: dict[int, str], level: str, tallest: float
) -> None:
    """Add the legend and the labels of some rows of `points`, in room above the data.

    The vertical axis ends at `tallest`, so that this room is not read as P values.
    """
    from matplotlib.ticker import MaxNLocator

    from ._names import PointNames

    if ax.get_yscale() == "linear":
        ticks = MaxNLocator(6, steps=[1, 2, 5], integer=True).tick_values(0, tallest)
        ax.set_yticks([tick for tick in ticks if 0 <= tick <= tallest])
    height = frame_size(ax, exact=True)[1]
    legend = add_legend(ax, sentence(level), "upper left", max_columns=2)
    headroom = size = SMALL * font_size(ax)
    if labels:
        names = PointNames(
            ax, list(labels.values()), points[list(labels)], size, height
        )
        headroom = ax.add_artist(names).headroom
    taken = legend.get_window_extent().height / ax.bbox.height
    share = max(1 - taken - headroom / height, _SMALLEST_SHARE)
    scale = ax.yaxis.get_transform()
    top = scale.transform([tallest])[0]
    limits = scale.inverted().transform(top * (np.array([0, 1.03 / share]) - 0.03))
    ax.set_ylim(limits)
    ax.spines["left"].set_bounds(limits[0], tallest)
    label = ax.yaxis.label
    label.set_y(max(share, label.get_window_extent().height / ax.bbox.height) / 2)
