"""The plot of the test sequence."""

from typing import Any

import numpy as np

from ..._typing import BoolArray, FloatArray, IntArray
from .._analysis import Analysis
from ._axes import label_axes
from ._colors import BLUE, DARK_GREY, LIGHT_GREY, VERMILION
from ._pvalues import (
    draw_points,
    explain_points,
    leading_findings,
    mark_floor,
    minus_log10,
)
from ._room import confine, new_axes
from ._text import at_level, note_on, short_labels

#: Beyond this many scores the rank axis is logarithmic, to spread the early ranks.
_LONGEST_LINEAR_AXIS = 150
#: Beyond this −log10 P the axis turns logarithmic, to keep the threshold visible.
_TALLEST_LINEAR_AXIS = 25


class SequenceDisplay:
    """−log10 P by rank, with the threshold and the place where testing stopped.

    Build it with :meth:`from_estimator`. Each strategy of a list gets a panel.

    Parameters
    ----------
    ranks, pvalues, thresholds, significant : ndarray of shape (n_scores,)
        Each score's rank within its strategy, P value, level and verdict.
    tested : ndarray of bool of shape (n_scores,)
        Which scores the procedure reached.
    strategies : list of str, default=None
        The title of each panel. A new panel starts at each rank 1.
    adjusted : bool, default=False
        Whether the P values are adjusted, as they are under the max-T procedures.
    labels : dict of int to str, default=None
        The names to write, by the position of their scores, the strongest first.
    error_rate : str, default="family-wise error rate"
        The error rate that the verdicts keep.
    alpha : float, default=None
        Its level. With None, the plot states neither.
    note : str, default=""
        What to add to that statement, such as "model-based".

    Attributes
    ----------
    ax_ : Axes or list of Axes
        The panel, or the panels if there are several.
    figure_ : Figure
        The figure.

    Examples
    --------
    >>> from sphericity_sklearn import SequenceDisplay, SphericalPCA
    >>> from sphericity_sklearn import SphericityTestSelector
    >>> from sphericity_sklearn.datasets import load_leukemia
    >>> X, y = load_leukemia(return_X_y=True)
    >>> selector = SphericityTestSelector(SphericalPCA(20)).fit(X, y)
    >>> int(SequenceDisplay.from_estimator(selector).tested.sum())
    3
    """

    def __init__(
        self,
        *,
        ranks: IntArray,
        pvalues: FloatArray,
        thresholds: FloatArray,
        significant: BoolArray,
        tested: BoolArray,
        strategies: list[str] | None = None,
        adjusted: bool = False,
        labels: dict[int, str] | None = None,
        error_rate: str = "family-wise error rate",
        alpha: float | None = None,
        note: str = "",
    ) -> None:
        self.ranks = ranks
        self.pvalues = pvalues
        self.thresholds = thresholds
        self.significant = significant
        self.tested = tested
        self.strategies = strategies
        self.adjusted = adjusted
        self.labels = labels
        self.error_rate = error_rate
        self.alpha = alpha
        self.note = note

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        *,
        max_labels: int = 5,
        contrast: Any = None,
        feature_names: Any = None,
        ax: Any = None,
    ) -> "SequenceDisplay":
        """Plot the tests of a fitted selector, pipeline or search.

        Parameters
        ----------
        estimator : estimator
            As in :func:`summarize`.
        max_labels : int, default=5
            The most findings to name in a panel; those with the strongest evidence.
        contrast : str, int or pair, default=None
            Which of the selector's several contrasts to show: its name in the table,
            its position, or its groups.
        feature_names : array-like of str or Series, default=None
            As in :func:`summarize`.
        ax : Axes or list of Axes, default=None
            Where to draw, one for each strategy. None makes a new figure.

        Returns
        -------
        display : SequenceDisplay
            The numbers and the figure.
        """
        analysis = Analysis(estimator, feature_names).pick(contrast)
        selector, ranks = analysis.selector, np.array(analysis.ranks)
        # The step-down on max B has no threshold for raw P values.
        adjusted = bool(np.isnan(selector.thresholds_).any())
        titles = [analysis.strategies[i] for i in np.flatnonzero(ranks == 1)]
        leading = leading_findings(selector, max_labels, panels=np.cumsum(ranks == 1))
        return cls(
            ranks=ranks,
            pvalues=selector.adjusted_pvalues_ if adjusted else selector.pvalues_,
            thresholds=np.nan_to_num(selector.thresholds_, nan=selector.alpha),
            significant=selector.rejected_,
            tested=selector.tested_,
            strategies=titles if len(titles) > 1 else None,
            adjusted=adjusted,
            labels=short_labels(analysis, leading),
            error_rate=selector.error_rate_,
            alpha=selector.alpha,
            note=note_on(analysis),
        ).plot(ax=ax)

    def plot(self, ax: Any = None) -> "SequenceDisplay":
        """Draw the plot.

        Parameters
        ----------
        ax : Axes or list of Axes, default=None
            Where to draw, one for each strategy. None makes a new figure.

        Returns
        -------
        display : SequenceDisplay
            This object.
        """
        panels = np.split(
            np.arange(len(self.ranks)), np.flatnonzero(self.ranks == 1)[1:]
        )
        size = (7, 1 + 3.5 * len(panels))
        axes = new_axes(size, len(panels)) if ax is None else list(np.ravel(ax))
        if len(axes) != len(panels):
            raise ValueError(
                f"ax must hold {len(panels)} axes, one a strategy, not {len(axes)}."
            )
        for number, (panel, index) in enumerate(zip(axes, panels, strict=True)):
            if ax is not None:
                confine(panel)
            self._draw_panel(
                panel, index, self.strategies[number] if self.strategies else ""
            )
        self.ax_ = axes[0] if len(axes) == 1 else axes
        self.figure_ = axes[0].figure
        return self

    def _draw_panel(self, ax: Any, index: IntArray, title: str) -> None:
        ranks, significant, tested = (
            values[index] for values in (self.ranks, self.significant, self.tested)
        )
        points = np.column_stack([self.ranks, minus_log10(self.pvalues)])
        size = 9 if len(index) > _LONGEST_LINEAR_AXIS else 25
        for label, shown, color, marker, weight in (
            ("Not reached", ~tested, LIGHT_GREY, ".", 1),
            ("Not significant", tested & ~significant, BLUE, "o", 1),
            ("Significant", significant, VERMILION, "^", 2),
        ):
            draw_points(ax, points[index[shown]], label, color, marker, weight * size)
        levels = minus_log10(self.thresholds[index])
        edges = np.concatenate([[0.8], ranks, [ranks[-1] + 0.2]])
        ax.plot(edges, np.pad(levels, 1, "edge"), "k--", linewidth=1, label="Threshold")
        tallest = max(points[index, 1].max(), levels.max())
        if not tested.all():
            stop = ranks[tested][-1]
            label = f"Stopped at rank {stop:,}"
            ax.plot([stop, stop], [0, tallest], ":", color=DARK_GREY, label=label)
        mark_floor(ax, self.pvalues[index])
        self._label_panel(ax, len(index), tallest, title)
        labels = {i: name for i, name in (self.labels or {}).items() if i in index}
        level = at_level(self.error_rate, self.alpha, self.note)
        explain_points(ax, points, labels, level, tallest)

    def _label_panel(self, ax: Any, n_scores: int, tallest: float, title: str) -> None:
        if n_scores > _LONGEST_LINEAR_AXIS:
            ax.set_xscale("log")
            ax.xaxis.set_major_formatter("{x:,.0f}")
        else:
            ax.locator_params(axis="x", integer=True)
        label = "−log₁₀ adjusted P" if self.adjusted else "−log₁₀ P"
        if tallest > _TALLEST_LINEAR_AXIS:
            label += " (log scale above 10)"
            ax.set_yscale("symlog", linthresh=10)
            ticks = np.array([0, 5, 10, 20, 50, 100, 200])
            ax.set_yticks(ticks[ticks <= tallest], map(str, ticks[ticks <= tallest]))
            ax.set_yticks([], minor=True)
        label_axes(ax, "Rank in the label-free order", label, (title,), side="left")
