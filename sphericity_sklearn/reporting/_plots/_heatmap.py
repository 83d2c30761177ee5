"""The heat map of the significant sets' genes."""

from typing import Any

import numpy as np

from ..._checks.parameters import check_count
from ..._linalg.blocks import ALL
from ..._linalg.residuals import Residuals
from ..._typing import FloatArray, IntArray, TableLike
from .._analysis import Analysis
from ._drawing import plotted_target
from ._layout import new_axes
from ._text import wrap
from ._values import adjustment, member_values, score_values

#: The colours end at this many standard deviations from a gene's mean.
_COLOR_LIMIT = 3
#: The height of a row, in inches, that leaves room for its label.
_ROW_HEIGHT = 0.135


class GeneSetHeatmapDisplay:
    """The genes of the significant sets, with the samples sorted by group.

    Build it with :meth:`from_estimator`.

    Parameters
    ----------
    values : ndarray of shape (n_genes, n_samples)
        The standardized values, in the order in which they are drawn.
    genes : list of str
        The label of each row.
    sets : list of (str, int)
        The label of each set, and its number of rows.
    target : ndarray of shape (n_samples,)
        The sorted numeric target, or each sample's position in `groups`.
    groups : list, default=None
        The labels of the groups; None for a numeric target.
    target_name, title : str, default=""
        The name of the target, and a line above the plot.

    Attributes
    ----------
    im_ : AxesImage
        The image.
    ax_ : Axes
        The axes.
    figure_ : Figure
        The figure.

    Examples
    --------
    >>> from sphericity_sklearn import GeneSetHeatmapDisplay, GeneSetScorer
    >>> from sphericity_sklearn import SphericityTestSelector
    >>> from sphericity_sklearn.datasets import load_leukemia
    >>> X, y = load_leukemia(return_X_y=True)
    >>> selector = SphericityTestSelector(GeneSetScorer()).fit(X, y)
    >>> GeneSetHeatmapDisplay.from_estimator(selector, X, y, max_genes=5).values.shape
    (10, 128)
    """

    def __init__(
        self,
        *,
        values: FloatArray,
        genes: list[str],
        sets: list[tuple[str, int]],
        target: FloatArray,
        groups: list[Any] | None = None,
        target_name: str = "",
        title: str = "",
    ) -> None:
        self.values = values
        self.genes = genes
        self.sets = sets
        self.target = target
        self.groups = groups
        self.target_name = target_name
        self.title = title

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: TableLike,
        y: TableLike = None,
        *,
        covariates: TableLike = None,
        max_sets: int = 10,
        max_genes: int = 6,
        feature_names: Any = None,
        ax: Any = None,
    ) -> "GeneSetHeatmapDisplay":
        """Plot the significant sets of a fitted selector, pipeline or search.

        Parameters
        ----------
        estimator : estimator
            As in :func:`summarize`.
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            Training samples or new ones.
        y : array-like of shape (n_samples,), default=None
            Their groups or target. None keeps the order of the samples.
        covariates : array-like of shape (n_samples,) or (n_samples, n_covariates)
            Their covariates, to remove as the test does. Without them, a confounder
            can make the picture contradict the test, and the plot says "not adjusted".
        max_sets : int, default=10
            The most sets to show; those with the smallest adjusted P values.
        max_genes : int, default=6
            The most genes to show of a set; those most correlated with its score.
        feature_names : array-like of str, default=None
            As in :func:`summarize`.
        ax : Axes, default=None
            Where to draw. None makes a new figure.

        Returns
        -------
        display : GeneSetHeatmapDisplay
            The numbers and the figure.
        """
        check_count("max_sets", max_sets, 1)
        check_count("max_genes", max_genes, 1)
        analysis = Analysis(estimator, feature_names)
        selector, names = analysis.selector, analysis.names
        n_significant = int(selector.rejected_.sum())
        if not n_significant:
            raise ValueError(
                "No score is significant, so the heat map would be empty. "
                "SequenceDisplay shows how near the scores came."
            )
        ranking = np.lexsort((selector.pvalues_, selector.adjusted_pvalues_))
        shown = np.sort(ranking[: min(max_sets, n_significant)]).tolist()
        scores = score_values(analysis, X, shown)
        projection, adjusted = adjustment(analysis, X, covariates, center=True)
        blocks, genes, sets = [], [], []
        for position, score, values in zip(
            shown, scores.T, member_values(analysis, X, shown), strict=True
        ):
            members = analysis.columns[position].members
            values = (
                Residuals(values, projection).unit_columns(ALL) * len(values) ** 0.5
            )
            best = np.argsort(-abs(score @ values), kind="stable")[:max_genes]
            blocks.append(values[:, best].T)
            genes += analysis.rename([members[i] for i in best])
            is_cut = len(best) < len(members)
            note = f" ({len(best)} of {len(members):,} genes)" if is_cut else ""
            sets.append((names[position] + note, len(best)))

        target, groups, label = plotted_target(X, y, selector.design_.kind)
        order = np.argsort(target, kind="stable")
        return cls(
            values=np.vstack(blocks)[:, order],
            genes=genes,
            sets=sets,
            target=target[order],
            groups=groups,
            target_name=label,
            title=f"Significant scores: {len(shown)} of {n_significant:,} shown"
            + (f", {adjusted}" if adjusted else ""),
        ).plot(ax=ax)

    def plot(self, ax: Any = None) -> "GeneSetHeatmapDisplay":
        """Draw the plot.

        Parameters
        ----------
        ax : Axes, default=None
            Where to draw. None makes a new figure.

        Returns
        -------
        display : GeneSetHeatmapDisplay
            This object.
        """
        if ax is None:
            ax = new_axes((9, min(2.2 + _ROW_HEIGHT * len(self.genes), 60)))[0]
        self.im_ = ax.imshow(
            self.values,
            aspect="auto",
            interpolation="nearest",
            cmap="RdBu_r",
            vmin=-_COLOR_LIMIT,
            vmax=_COLOR_LIMIT,
        )
        self._label_rows(ax)
        self._label_samples(ax)
        ax.set_title(self.title, fontsize="medium", loc="left")
        ax.figure.colorbar(
            self.im_,
            ax=ax,
            location="bottom",
            shrink=0.5,
            aspect=30,
            pad=0.03,
            label="Standard deviations from the gene's mean",
            extend="both",
        )
        self.ax_, self.figure_ = ax, ax.figure
        return self

    def _label_rows(self, ax: Any) -> None:
        labels = [wrap(gene, 24, 1) for gene in self.genes]
        ax.set_yticks(range(len(labels)), labels, fontsize=7)
        sizes = np.array([size for _, size in self.sets])
        for edge in _edges(sizes):
            ax.axhline(edge, color="black", linewidth=0.8)
        # A set of one gene, under that gene's name, needs no second label.
        if [name for name, _ in self.sets] != self.genes:
            right = ax.secondary_yaxis("right")
            labels = [wrap(name, 32, min(size, 3)) for name, size in self.sets]
            right.set_yticks(_middles(sizes), labels, fontsize=8)
            right.tick_params(length=0)
        ax.tick_params(axis="y", length=0)

    def _label_samples(self, ax: Any) -> None:
        name = wrap(self.target_name, 40, 1)
        if self.groups is None:
            ticks = np.linspace(0, len(self.target) - 1, 6).round().astype(int)
            ax.set_xticks(ticks, [f"{value:.3g}" for value in self.target[ticks]])
            ax.set_xlabel(f"Samples, by {name}")
            return
        sizes = np.bincount(self.target.astype(np.intp))
        for edge in _edges(sizes):
            ax.axvline(edge, color="black", linewidth=1.2)
        labels = [
            f"{wrap(group, 24, 1)} (n = {size})"
            for group, size in zip(self.groups, sizes, strict=True)
        ]
        middles, total = _middles(sizes), sizes.sum()
        # About 70 characters fit side by side.
        if np.diff(middles).min(initial=total) > total * max(map(len, labels)) / 70:
            ax.set_xticks(middles, labels)
        else:
            gap = total * min(0.03, 1 / len(sizes))
            ax.set_xticks(_spread(middles, gap), labels, rotation=90, fontsize=8)
        ax.tick_params(axis="x", length=0)
        ax.set_xlabel(f"Samples, by {name}" if name else "Samples")


def _edges(sizes: IntArray) -> FloatArray:
    return np.cumsum(sizes)[:-1] - 0.5


def _middles(sizes: IntArray) -> FloatArray:
    return np.cumsum(sizes) - sizes / 2 - 0.5


def _spread(places: FloatArray, gap: float) -> FloatArray:
    """Move ascending places at least `gap` apart, within their own range."""
    steps = gap * np.arange(len(places))
    pushed = np.maximum.accumulate(places - steps)
    return np.minimum(pushed, places[-1] - steps[-1]) + steps
