"""The plot of the test sequence."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._typing import BoolArray, FloatArray, IntArray
from .._pipelines.analysis import pick_contrast, read_analyses
from .._pipelines.provenance import strategy_names
from . import style
from .points import draw_points, mark_floor, minus_log10, name_points

#: Beyond this many scores the rank axis is logarithmic, to spread the early ranks.
_LONGEST_LINEAR_AXIS = 150
#: Beyond this −log10 P the axis turns logarithmic, to keep the threshold visible.
_TALLEST_LINEAR_AXIS = 25
#: The height that is kept free for the legend, in units of the font size.
_LEGEND_HEIGHT = 5.5


@dataclass(kw_only=True, eq=False, repr=False)
class SequenceDisplay:
    """Plot of the P values in testing order, with the significance threshold.

    Build it with :meth:`from_estimator`. If testing stopped before the last score, a
    vertical line marks where. If the selector has a list of scorers, each scorer (a
    strategy) has its own panel.

    Parameters
    ----------
    ranks, pvalues, thresholds, significant : ndarray of shape (n_scores,)
        The rank of each score within its strategy, its P value, the threshold for that
        P value, and whether the score is significant.
    tested : ndarray of bool of shape (n_scores,)
        Whether each score was tested before the procedure stopped.
    strategies : list of str, default=None
        The title of each panel. A new panel starts at each rank 1.
    adjusted : bool, default=False
        Whether the P values are adjusted, as they are under the max-T procedures.
    labels : dict of int to str, default=None
        A mapping from the position of a score to the name that is written beside its
        point. The scores with the strongest evidence come first.
    error_rate : str, default="family-wise error rate"
        The name of the error rate that is controlled.
    alpha : float, default=None
        The level at which the error rate is controlled. If None, the plot states
        neither the error rate nor its level.
    note : str, default=""
        A remark to show in parentheses after the error rate, such as "assumes
        normality".
    floor : float, default=0.1
        If several scores are tied at the smallest P value, and that value is at most
        `floor`, a horizontal line marks the tie.
    ordered : bool, default=True
        Whether the ranks are the testing order of a scorer. If False, they are the
        positions of the columns in X.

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

    ranks: IntArray
    pvalues: FloatArray
    thresholds: FloatArray
    significant: BoolArray
    tested: BoolArray
    strategies: list[str] | None = None
    adjusted: bool = False
    labels: dict[int, str] | None = None
    error_rate: str = "family-wise error rate"
    alpha: float | None = None
    note: str = ""
    floor: float = 0.1
    ordered: bool = True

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
            A fitted selector, pipeline or search, as in :func:`summarize`.
        max_labels : int, default=5
            The maximum number of significant scores to name in each panel. Those with
            the strongest evidence are chosen.
        contrast : str, int or pair, default=None
            The contrast to show, if the selector has several. Pass its name in the
            table of :func:`summarize`, its position, or its pair of groups.
        feature_names : array-like of str or Series, default=None
            The names to show for the columns of X, as in :func:`summarize`.
        ax : Axes or list of Axes, default=None
            The axes to draw on, one for each strategy. If None, a new figure is
            created.

        Returns
        -------
        display : SequenceDisplay
            The display, which holds the plotted values and the figure.
        """
        analyses = read_analyses(estimator, feature_names)
        analysis = pick_contrast(analyses, contrast)
        result, ranks = analysis.result, np.array(analysis.ranks)
        adjusted = analysis.is_max_t
        # The contrasts share the error rate, which raises the adjusted P values.
        n_shares = len(analyses) if adjusted else 1
        titles = np.array(strategy_names(analysis.columns))[ranks == 1].tolist()
        return cls(
            ranks=ranks,
            pvalues=result.adjusted_pvalues if adjusted else result.pvalues,
            thresholds=np.nan_to_num(result.thresholds, nan=result.settings.alpha),
            significant=result.rejected,
            # The automatic selectors never stop. They leave out what cannot be tested.
            tested=result.tested | hasattr(analysis.selector, "method_"),
            strategies=titles if len(titles) > 1 else None,
            adjusted=adjusted,
            labels=analysis.leading_names(max_labels, panels=np.cumsum(ranks == 1)),
            floor=n_shares * analysis.pvalue_floor(adjusted=adjusted),
            ordered=any(column.scorer for column in analysis.columns),
            **analysis.error_control,
        ).plot(ax=ax)

    def plot(self, ax: Any = None) -> "SequenceDisplay":
        """Draw the plot.

        Parameters
        ----------
        ax : Axes or list of Axes, default=None
            The axes to draw on, one for each strategy. If None, a new figure is
            created.

        Returns
        -------
        display : SequenceDisplay
            This object.
        """
        starts = np.flatnonzero(self.ranks == 1)
        panels = np.split(np.arange(len(self.ranks)), starts[1:])
        if ax is None:
            ax = style.new_axes((7, 1 + 3.5 * len(panels)), len(panels))
        axes = list(np.ravel(ax))
        if len(axes) != len(panels):
            raise ValueError(
                f"ax must hold {len(panels)} axes, one per strategy, not {len(axes)}."
            )
        for number, (panel, index) in enumerate(zip(axes, panels, strict=True)):
            title = self.strategies[number] if self.strategies else ""
            self._draw_panel(panel, index, title)
        self.ax_ = axes[0] if len(axes) == 1 else axes
        self.figure_ = axes[0].figure
        return self

    def _draw_panel(self, ax: Any, index: IntArray, title: str) -> None:
        ranks = self.ranks[index]
        significant, tested = self.significant[index], self.tested[index]
        points = np.column_stack([self.ranks, minus_log10(self.pvalues)])
        size = 9 if len(index) > _LONGEST_LINEAR_AXIS else 25
        for label, shown, color, marker, weight in (
            ("Not tested", ~tested, style.ink(ax, style.FAINT), ".", 1),
            ("Not significant", tested & ~significant, style.BLUE, "o", 1),
            ("Significant", significant, style.VERMILION, "^", 2),
        ):
            draw_points(ax, points[index[shown]], label, color, marker, weight * size)
        ink, grey = style.ink(ax), style.ink(ax, style.STRONG)
        levels = minus_log10(self.thresholds[index])
        edges = np.concatenate([[0.8], ranks, [ranks[-1] + 0.2]])
        heights = np.pad(levels, 1, "edge")
        ax.plot(edges, heights, "--", color=ink, linewidth=1, label="P threshold")
        tallest = max(points[index, 1].max(), levels.max())
        if not tested.all():
            stop = ranks[tested][-1]
            label = f"Testing stopped at rank {stop:,}"
            ax.plot([stop, stop], [0, tallest], ":", color=grey, label=label)
        mark_floor(ax, self.pvalues[index], self.floor)
        self._label_panel(ax, tested, tallest, title)
        ax.update_datalim([(1, 0)])
        rows = {position: row for row, position in enumerate(index.tolist())}
        labels = {rows[i]: name for i, name in (self.labels or {}).items() if i in rows}
        style.add_headroom(ax, _LEGEND_HEIGHT + 2 * bool(labels))
        level = style.sentence(style.at_level(self.error_rate, self.alpha, self.note))
        style.add_legend(ax, level, n_columns=2)
        name_points(ax, points[index], labels)

    def _label_panel(
        self, ax: Any, tested: BoolArray, tallest: float, title: str
    ) -> None:
        order_matters = self.ordered or not tested.all()
        if order_matters and len(tested) > _LONGEST_LINEAR_AXIS:
            ax.set_xscale("log")
            ax.set_xticks([], minor=True)
        elif ax.get_xscale() == "linear":
            ax.locator_params(axis="x", integer=True, nbins=5)
        ax.xaxis.set_major_formatter("{x:,.0f}")
        if tallest > _TALLEST_LINEAR_AXIS:
            from matplotlib.ticker import FixedLocator

            ax.set_yscale("symlog", linthresh=10)
            ax.yaxis.set_major_locator(FixedLocator([0, 5, 10, 20, 50, 100, 200]))
            ax.yaxis.set_major_formatter("{x:.0f}")
            ax.set_yticks([], minor=True)
        ylabel = "−log10 adjusted P" if self.adjusted else "−log10 P"
        if ax.get_yscale() == "symlog":
            ylabel += " (log scale above 10)"
        xlabel = "Column number in X"
        if self.ordered:
            xlabel = "Rank in the testing order (chosen without the labels)"
        style.label_axes(ax, xlabel, ylabel, title)
