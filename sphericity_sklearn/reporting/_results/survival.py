"""Kaplan-Meier curves of the samples with high and with low scores."""

from typing import Any

import numpy as np
from scipy import stats

from ..._checks.messages import counted
from ..._typing import BoolArray, FloatArray
from .style import BLUE, VERMILION


def draw_survival(
    ax: Any, scores: FloatArray, times: FloatArray, events: BoolArray
) -> None:
    """Draw a curve for each half of the scores, with a mark at each censored time."""
    if not len(scores):
        return
    median = np.median(scores)
    # Where most scores tie at the top, none is above the median.
    is_high = scores > median if scores.max() > median else scores == median
    for name, half, color in (("Low", ~is_high, BLUE), ("High", is_high, VERMILION)):
        if half.any():
            name = "All" if half.all() else name
            _draw_curve(ax, times[half], events[half], name, color)
    ax.set_ylim(-0.02, 1.04)


def _draw_curve(
    ax: Any, times: FloatArray, events: BoolArray, name: str, color: str
) -> None:
    curve = stats.ecdf(stats.CensoredData.right_censored(times, ~events)).sf
    ax.step(
        np.append(0, curve.quantiles),
        np.append(1, curve.probabilities),
        where="post",
        color=color,
        label=f"{name} (n = {len(times)}, {counted(int(events.sum()), 'event')})",
    )
    censored = times[~events]
    ax.scatter(
        censored, curve.evaluate(censored), s=40, c=color, marker="|", linewidths=1
    )
