"""What the plots of many P values have in common."""

from typing import Any

import numpy as np

from ..._checks.parameters import check_count
from ..._typing import FloatArray, IntArray
from ._colors import DARK_GREY

#: More points than this are drawn small, and as an image inside a PDF or SVG file.
_CROWD = 150


def minus_log10(pvalues: FloatArray) -> FloatArray:
    """Return −log10 P, which stays finite where P has underflowed to zero."""
    return -np.log10(np.maximum(pvalues, np.finfo(np.float64).tiny))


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
    ax: Any, points: FloatArray, label: str, color: str, marker: str
) -> None:
    """Draw one kind of score, if there are any, with their number in the legend."""
    if len(points):
        is_crowded = len(points) > _CROWD
        ax.scatter(
            *points.T,
            s=9 if is_crowded else 22,
            c=color,
            marker=marker,
            linewidths=0,
            label=f"{label} ({len(points):,})",
            rasterized=is_crowded,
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


def name_points(ax: Any, points: FloatArray, labels: dict[int, str]) -> None:
    """Write the labels of some rows of `points` beside them."""
    from ._names import PointNames

    if labels:
        ax.add_artist(PointNames(ax, list(labels.values()), points[list(labels)]))
