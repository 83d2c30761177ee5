"""The plot of the test sequence."""

from typing import Any

import numpy as np

from ..._typing import BoolArray, FloatArray, IntArray
from .._analysis import Analysis
from ._colors import BLUE, DARK_GREY, LIGHT_GREY, VERMILION
from ._layout import new_axes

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
        Whether the P values are adjusted, as they are for "max_t".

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
    ) -> None:
        self.ranks = ranks
        self.pvalues = pvalues
        self.thresholds = thresholds
        self.significant = significant
        self.tested = tested
        self.strategies = strategies
        self.adjusted = adjusted

    @classmethod
    def from_estimator(cls, estimator: Any, *, ax: Any = None) -> "SequenceDisplay":
        """Plot the tests of a fitted selector, pipeline or search.

        Parameters
        ----------
        estimator : estimator
            As in :func:`summarize`.
        ax : Axes or list of Axes, default=None
            Where to draw, one for each strategy. None makes a new figure.

        Returns
        -------
        display : SequenceDisplay
            The numbers and the figure.
        """
        analysis = Analysis(estimator)
        selector, ranks = analysis.selector, np.array(analysis.ranks)
        # The step-down on max B has no threshold for raw P values.
        adjusted = bool(np.isnan(selector.thresholds_).any())
        titles = [analysis.strategies[i] for i in np.flatnonzero(ranks == 1)]
        return cls(
            ranks=ranks,
            pvalues=selector.adjusted_pvalues_ if adjusted else selector.pvalues_,
            thresholds=np.nan_to_num(selector.thresholds_, nan=selector.alpha),
            significant=selector.rejected_,
            tested=selector.tested_,
            strategies=titles if len(titles) > 1 else None,
            adjusted=adjusted,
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
        size = (7.5, 1 + 3 * len(panels))
        axes = new_axes(size, len(panels)) if ax is None else list(np.ravel(ax))
        if len(axes) != len(panels):
            raise ValueError(
                f"ax must hold {len(panels)} axes, one a strategy, not {len(axes)}."
            )
        for number, index in enumerate(panels):
            self._draw_panel(axes[number], index)
            if self.strategies:
                axes[number].set_title(self.strategies[number], loc="left")
        self.ax_ = axes[0] if len(axes) == 1 else axes
        self.figure_ = axes[0].figure
        return self

    def _draw_panel(self, ax: Any, index: IntArray) -> None:
        ranks, significant, tested = (
            values[index] for values in (self.ranks, self.significant, self.tested)
        )
        heights = -np.log10(np.maximum(self.pvalues[index], np.finfo(np.float64).tiny))
        is_long = len(index) > _LONGEST_LINEAR_AXIS
        for label, shown, color, marker in (
            ("Not reached", ~tested, LIGHT_GREY, "."),
            ("Not significant", tested & ~significant, BLUE, "o"),
            ("Significant", significant, VERMILION, "^"),
        ):
            if shown.any():
                is_crowded = shown.sum() > _LONGEST_LINEAR_AXIS
                ax.scatter(
                    ranks[shown],
                    heights[shown],
                    s=9 if is_crowded else 30,
                    c=color,
                    marker=marker,
                    linewidths=0,
                    label=f"{label} ({shown.sum():,})",
                    rasterized=is_crowded,
                )
        levels = -np.log10(self.thresholds[index])
        edges = np.concatenate([[0.8], ranks, [ranks[-1] + 0.2]])
        ax.plot(edges, np.pad(levels, 1, "edge"), "k--", linewidth=1, label="Threshold")
        if not tested.all():
            stop = ranks[tested][-1]
            ax.axvline(stop, color=DARK_GREY, ls=":", label=f"Stopped at rank {stop:,}")
        self._label_axes(ax, is_long, heights.max())

    def _label_axes(self, ax: Any, is_long: bool, tallest: float) -> None:
        if is_long:
            ax.set_xscale("log")
            ax.xaxis.set_major_formatter("{x:,.0f}")
        else:
            ax.locator_params(axis="x", integer=True)
        label = r"$-\log_{10}$ " + ("adjusted P" if self.adjusted else "P")
        if tallest > _TALLEST_LINEAR_AXIS:
            label += " (log scale above 10)"
            ax.set_yscale("symlog", linthresh=10)
            ticks = np.array([0, 2, 4, 6, 8, 10, 20, 50, 100, 200])
            ax.set_yticks(ticks[ticks <= tallest], map(str, ticks[ticks <= tallest]))
            ax.set_ylim(-0.5, 1.3 * tallest)
        ax.set_xlabel("Rank in the label-free order")
        ax.set_ylabel(label)
        ax.spines[["top", "right"]].set_visible(False)
        ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
