"""The heat map of the significant sets' genes."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..._checks.parameters import check_count
from ..._linalg.blocks import ALL
from ..._linalg.projection import Projection
from ..._linalg.residuals import Residuals
from ..._typing import FloatArray, IntArray, TableLike
from .._pipelines.analysis import Analysis, pick_contrast, read_analyses
from .._pipelines.inputs import rename, rereadable
from . import style
from .samples import Annotation, Samples

#: The colours end at this many standard deviations from a gene's mean.
_COLOR_LIMIT = 3
#: The colour of missing values. It lies on the image, not on the background, so in any
#: style it must stand out from the white of the mean.
_MISSING_COLOR = "#999999"
#: The colour of the lines between sets and groups, which lie on the image in any style.
_LINE_COLOR = "black"
#: The height of a row, in inches, that leaves room for its label.
_ROW_HEIGHT = 0.15
#: The names of more groups than this stand upright, and need more height.
_FEW_GROUPS = 4


@dataclass(kw_only=True, eq=False, repr=False)
class GeneSetHeatmapDisplay:
    """Heat map of the genes of the significant sets, with the samples sorted by group.

    Build it with :meth:`from_estimator`.

    Parameters
    ----------
    values : ndarray of shape (n_genes, n_samples)
        The standardized values, in the order in which they are drawn. Missing values
        (NaN) are drawn in grey.
    genes : list of str
        The label of each row.
    sets : list of (str, int)
        The label of each set, and its number of rows.
    target : ndarray of shape (n_samples,)
        The sorted numeric target, or each sample's position in `groups`.
    groups : list, default=None
        The labels of the groups, or None for a numeric target.
    target_name, title : str, default=""
        The name of the target, and the text above the plot.
    centered : bool, default=True
        Whether `values` are deviations from each gene's mean. If False, they are
        deviations from zero.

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

    values: FloatArray
    genes: list[str]
    sets: list[tuple[str, int]]
    target: FloatArray
    groups: list[Any] | None = None
    target_name: str = ""
    title: str = ""
    centered: bool = True

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: TableLike,
        y: TableLike = None,
        *,
        covariates: TableLike = None,
        subjects: TableLike = None,
        max_sets: int = 10,
        max_genes: int = 6,
        contrast: Any = None,
        feature_names: Any = None,
        ax: Any = None,
    ) -> "GeneSetHeatmapDisplay":
        """Plot the significant sets of a fitted selector, pipeline or search.

        Parameters
        ----------
        estimator : estimator
            A fitted selector, pipeline or search, as in :func:`summarize`.
        X : array-like of length n_samples
            The samples to plot, in any form that the estimator accepts. They may be the
            training samples or new ones.
        y : array-like of shape (n_samples,), default=None
            The groups, numeric target or survival outcome by which the samples are
            sorted. If None, the samples keep their order.
        covariates : array-like of shape (n_samples,) or (n_samples, n_covariates)
            The covariates of the samples. Their effects are removed as in the test. If
            the test had covariates and none are passed here, the plot says "not
            adjusted", and a confounder can make it contradict the test.
        subjects : array-like of shape (n_samples,), default=None
            The subject of each sample, as in `fit`. The plot then shows what the test
            compares, which is either the mean of each subject or the differences within
            subjects.
        max_sets : int, default=10
            The maximum number of sets to show. Those with the strongest evidence are
            chosen.
        max_genes : int, default=6
            The maximum number of members to show for each set. If the scorer is inside
            the selector, these are the first members in :func:`member_table`. Otherwise
            they are the members that are most correlated with the score.
        contrast : str, int or pair, default=None
            The contrast to show, if the selector has several. Pass its name in the
            table of :func:`summarize`, its position, or its pair of groups.
        feature_names : array-like of str or Series, default=None
            The names to show for the columns of X, as in :func:`summarize`.
        ax : Axes, default=None
            The axes to draw on. If None, a new figure is created.

        Returns
        -------
        display : GeneSetHeatmapDisplay
            The display, which holds the plotted values and the figure.
        """
        check_count("max_sets", max_sets, 1)
        check_count("max_genes", max_genes, 1)
        analysis = pick_contrast(read_analyses(estimator, feature_names), contrast)
        result, names = analysis.result, analysis.names
        n_significant = int(result.rejected.sum())
        if not n_significant:
            raise ValueError(
                "No score is significant, so the heat map would be empty. "
                "Use SequenceDisplay to compare the P values with the threshold."
            )
        order = result.evidence_order()
        shown = sorted(order[: min(max_sets, n_significant)].tolist())
        X = rereadable(X)
        scores = analysis.score_values(X, shown)
        samples = Samples(result.design, X, y, covariates, subjects)
        center = result.design.removes_mean
        blocks, genes, sets = [], [], []
        inputs = analysis.member_values(X, shown, scores)
        adjusted = samples.adjust(scores).T
        for position, score, values in zip(shown, adjusted, inputs, strict=True):
            members = analysis.columns[position].members
            values = _standardize(samples.adjust(values), center=center)
            best = _leading_members(analysis, position, values, score)[:max_genes]
            blocks.append(values[:, best].T)
            genes += rename([members[i] for i in best], analysis.shown)
            is_cut = len(best) < len(members)
            note = f" ({len(best)} of {len(members):,} members)" if is_cut else ""
            sets.append((names[position] + note, len(best)))

        order, target = _sort_samples(samples.target)
        level = style.at_level(**analysis.error_control)
        count = f"Significant scores: {len(shown)} of {n_significant:,} shown"
        return cls(
            values=np.vstack(blocks)[:, order],
            genes=genes,
            sets=sets,
            target=target.values[order],
            groups=target.groups,
            target_name=target.name,
            title=", ".join([count, *samples.notes]) + f"\n{style.sentence(level)}",
            centered=center,
        ).plot(ax=ax)

    def plot(self, ax: Any = None) -> "GeneSetHeatmapDisplay":
        """Draw the plot.

        Parameters
        ----------
        ax : Axes, default=None
            The axes to draw on. If None, a new figure is created.

        Returns
        -------
        display : GeneSetHeatmapDisplay
            This object.
        """
        if ax is None:
            margins = 3.5 if len(self.groups or []) > _FEW_GROUPS else 2.2
            ax = style.new_axes((8, min(margins + _ROW_HEIGHT * len(self.genes), 60)))
        self.im_ = ax.imshow(
            self.values,
            aspect="auto",
            interpolation="nearest",
            cmap="RdBu_r",
            vmin=-_COLOR_LIMIT,
            vmax=_COLOR_LIMIT,
        )
        self.im_.set_cmap(self.im_.get_cmap().with_extremes(bad=_MISSING_COLOR))
        ax.grid(visible=False)
        ax.tick_params(labelsize=style.small_font(ax), length=0)
        self._label_rows(ax)
        self._label_samples(ax)
        self._add_color_bar(ax)
        style.set_title(ax, self.title, loc="left", pad=1)
        self.ax_, self.figure_ = ax, ax.figure
        return self

    def _label_rows(self, ax: Any) -> None:
        row_height = 0.8 * style.size_in_lines(ax)[1] / len(self.genes)
        size = style.small_font(ax) * min(1, row_height)
        width = max(style.line_length(ax) // 4, 16)
        labels = [style.wrap(gene, width, 1) for gene in self.genes]
        ax.set_yticks(range(len(labels)), labels, fontsize=size)
        counts = np.array([count for _, count in self.sets])
        # A set of one gene, under that gene's name, needs no second label.
        if [name for name, _ in self.sets] != self.genes:
            for edge in _edges(counts):
                ax.axhline(edge, color=_LINE_COLOR, linewidth=0.8)
            right = ax.secondary_yaxis("right")
            labels = [style.wrap(name, width, min(n, 3)) for name, n in self.sets]
            right.set_yticks(_middles(counts), labels)
            right.tick_params(labelsize=size, length=0)

    def _label_samples(self, ax: Any) -> None:
        if self.groups is None:
            ticks = np.linspace(0, len(self.target) - 1, 5).round().astype(int)
            ax.set_xticks(ticks, [f"{value:.3g}" for value in self.target[ticks]])
            ax.tick_params(axis="x", length=3)
        else:
            counts = np.bincount(self.target.astype(np.intp))
            for edge in _edges(counts):
                ax.axvline(edge, color=_LINE_COLOR, linewidth=1.2)
            style.label_groups(ax, _middles(counts), self.groups, counts.tolist())
        label = f"Samples, by {self.target_name}" if self.target_name else "Samples"
        font = style.small_font(ax, "axes.labelsize")
        ax.set_xlabel(style.wrap(label, style.line_length(ax), 3), fontsize=font)

    def _add_color_bar(self, ax: Any) -> None:
        """Put the bar above the image, as an inset, which takes no room from `ax`."""
        from matplotlib.transforms import ScaledTranslation, blended_transform_factory

        inches_above = ax.figure.dpi_scale_trans + ScaledTranslation(0, 1, ax.transAxes)
        transform = blended_transform_factory(ax.transAxes, inches_above)
        bar = ax.inset_axes((0.75, 0.04, 0.25, 0.07), transform=transform)
        ticks = [-_COLOR_LIMIT, 0, _COLOR_LIMIT]
        ax.figure.colorbar(
            self.im_, cax=bar, location="top", extend="both", ticks=ticks
        )
        bar.tick_params(labelsize=style.small_font(ax), length=2, pad=1)
        label = "SD from " + ("the row mean" if self.centered else "zero")
        bar.set_ylabel(
            label,
            fontsize=style.small_font(ax),
            rotation=0,
            labelpad=10,
            ha="right",
            y=0,
            va="bottom",
        )


def _standardize(values: FloatArray, *, center: bool) -> FloatArray:
    """Divide columns by the standard deviations of their observed values.

    Without `center`, a constant column is divided by its size.
    """
    is_missing = np.isnan(values)
    counts = np.maximum((~is_missing).sum(axis=0), 1)
    # A missing value that is filled with the mean adds nothing to the sum of squares.
    filled = np.where(is_missing, np.nansum(values, axis=0) / counts, values)
    centered = Residuals(filled, Projection.of_means(len(values), center=True))
    if center:
        return np.where(is_missing, np.nan, centered.unit_columns(ALL) * counts**0.5)
    deviations = np.sqrt(centered.sum_of_squares / counts)
    scales = np.where(centered.varies, deviations, abs(filled[0]))
    return values / np.where(scales, scales, 1)


def _leading_members(
    analysis: Analysis, position: int, genes: FloatArray, score: FloatArray
) -> IntArray:
    """Order a score's members by share or, if they have none, by cosine with it."""
    members = analysis.members
    if "share" in members:
        return members.loc[members["owner"] == position, "place"].to_numpy()
    genes, score = np.nan_to_num(genes), np.nan_to_num(score)
    lengths = np.linalg.norm(genes, axis=0)
    cosines = abs(score @ genes) / np.where(lengths, lengths, 1)
    return np.argsort(-cosines, kind="stable")


def _sort_samples(target: Annotation) -> tuple[IntArray, Annotation]:
    """Return the order of the columns, and what to label them with."""
    if target.events is None:
        return np.argsort(target.values, kind="stable"), target
    # From the worst outcome to the best, much as the log-rank scores run.
    codes, outcomes = pd.factorize(~target.events, sort=True)
    groups = ["Censored" if is_censored else "Event" for is_censored in outcomes]
    name = "outcome, then by increasing time"
    order = np.lexsort((target.values, codes))
    return order, Annotation(codes.astype(np.float64), groups, name)


def _edges(sizes: IntArray) -> FloatArray:
    return np.cumsum(sizes)[:-1] - 0.5


def _middles(sizes: IntArray) -> FloatArray:
    return np.cumsum(sizes) - sizes / 2 - 0.5
