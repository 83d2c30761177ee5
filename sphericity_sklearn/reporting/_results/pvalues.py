"""What the plots of many P values have in common."""

from typing import Any

import numpy as np

from ..._selector.result import Result
from ..._typing import BoolArray, FloatArray
from ...inference._null.resamples import permutations_of
from ...inference._procedure.base import FALSE_DISCOVERY
from ...inference._statistic.beta import Beta
from .style import STRONG, ink

#: More points than this are drawn as an image inside a PDF or SVG file.
CROWD = 150
#: Random draws may repeat the observed arrangement, and lift the floor by a few draws.
_REPEATED_DRAWS = 4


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
