"""The map of the samples on two principal components."""

import re
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from ..._checks.labels import label_text
from ..._checks.row_order import check_common_order
from ..._messages import counted
from ..._typing import FloatArray, TableLike
from .._pipelines.inputs import rereadable, rows_of
from . import style
from .component_scores import outlying_rows, pca_scores
from .points import CROWD, draw_points, minus_log10, name_points
from .sample_sheet import read_target, sheet_pvalues

#: The most outlying samples to name.
_MOST_NAMES = 10
#: The second panel has this many leading components, and the two of the first panel.
_LEADING = 10
#: The area of all samples' marks together, in square points.
_TOTAL_AREA = 4000
#: The smallest area of one mark, in square points.
_SMALLEST_AREA = 5
#: The largest area of one mark, which is also its area in the legend.
_LARGEST_AREA = 36
#: The groups' markers. Seven colours and eight markers go round together, and so meet
#: in every pairing.
_MARKERS = "o^sDvPX*"
#: Markers that look smaller than the others, and the factor that enlarges their area.
_ENLARGED = {"^": 1.3, "v": 1.3, "P": 1.5, "X": 1.5, "*": 2.4}
#: A legend with more groups than this stands beside the axes.
_FEW_GROUPS = 4
#: The most entries in one column of a legend.
_LONGEST_COLUMN = 24
#: The second panel shows at most this many columns of the sheet: the most significant.
_MOST_ROWS = 20
#: The cells of the second panel get their number if their P value is at most this.
_NUMBERED = 0.05
#: The darkest colour stands for at least this −log10 P, so that chance stays pale.
_DARKEST = 6


@dataclass(kw_only=True, eq=False, repr=False)
class ComponentDisplay:
    """Plot of the samples on two principal components, with outliers named.

    Build it with :meth:`from_estimator`. If a sample sheet is given, a second panel
    shows how strongly each of the first ten components is associated with each column
    of the sheet.

    Parameters
    ----------
    scores : ndarray of shape (n_samples, n_components)
        The scores of the samples on all components.
    variance_shares : ndarray of shape (n_components,)
        The fraction of the total variance of these samples that each component
        explains.
    components : pair of int, default=(0, 1)
        The two components to draw, counted from 0.
    target : ndarray of shape (n_samples,), default=None
        The numeric target, or each sample's position in `groups`. NaN marks a missing
        value.
    groups : list, default=None
        The labels of the groups, or None for a numeric target.
    target_name : str, default=""
        The name of the target.
    labels : dict of int to str, default=None
        A mapping from the position of a sample to the name that is written beside its
        point. The most extreme outliers come first.
    pvalues : DataFrame of shape (n_columns, n_components), default=None
        The unadjusted P value of each component's beta test against each column of the
        sample sheet. Each test uses the samples that have a value in that column. A
        column that cannot be tested, such as sample names or a constant, has NaN and is
        not drawn.
    title : str, default=""
        The title of the first panel.

    Attributes
    ----------
    ax_ : Axes or list of Axes
        The panel, or both panels if there are `pvalues`.
    figure_ : Figure
        The figure.

    Examples
    --------
    >>> from sphericity_sklearn import ComponentDisplay, SphericalPCA
    >>> from sphericity_sklearn.datasets import load_leukemia
    >>> data = load_leukemia()
    >>> pca = SphericalPCA(10).fit(data.data)
    >>> display = ComponentDisplay.from_estimator(
    ...     pca, data.data, data.target, annotations=data.samples
    ... )
    >>> display.pvalues.loc["lineage"].idxmin()
    'PC2'
    """

    scores: FloatArray
    variance_shares: FloatArray
    components: tuple[int, int] = (0, 1)
    target: FloatArray | None = None
    groups: list[Any] | None = None
    target_name: str = ""
    labels: dict[int, str] | None = None
    pvalues: pd.DataFrame | None = None
    title: str = ""

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: TableLike,
        y: TableLike = None,
        *,
        components: tuple[int, int] = (0, 1),
        annotations: TableLike = None,
        ax: Any = None,
    ) -> "ComponentDisplay":
        """Plot samples on the components of a fitted :class:`SphericalPCA`.

        The scores come from the PCA's `transform`, which does not remove covariates.
        The fractions of explained variance refer to X as it enters the PCA, scaled as
        in the fit.

        Parameters
        ----------
        estimator : estimator
            A fitted `SphericalPCA`, or a pipeline, search or selector that has one.
        X : array-like of length n_samples
            The samples to plot, in any form that the estimator accepts. They may be the
            training samples or new ones.
        y : array-like of shape (n_samples,), default=None
            Groups or numbers to colour the samples by. Values may be missing.
        components : pair of int, default=(0, 1)
            The two components to draw, counted from 0.
        annotations : array-like of shape (n_samples, n_columns), default=None
            A sample sheet in the order of X. Values may be missing. Labels are tested
            as groups, and so are numbers and dates that repeat often. Other numbers and
            dates are tested for a linear trend, even if they are stored as text.
        ax : Axes or pair of Axes, default=None
            The axes to draw on. Pass two if `annotations` is given. If None, a new
            figure is created.

        Returns
        -------
        display : ComponentDisplay
            The display, which holds the plotted values and the figure.
        """
        X = rereadable(X)
        scores, shares, lacks_adjustment = pca_scores(estimator, X)
        pair = _check_components(components, len(shares))
        table, pvalues = rows_of(X), None
        names = table.names.rows
        target = None if y is None else read_target(y, table)
        if annotations is not None:
            pvalues = sheet_pvalues(scores, annotations, table)
            check_common_order(names, y=y, annotations=annotations)
        labels = {
            row: f"row {row}" if names is None else label_text(names[row])
            for row in outlying_rows(scores, shares, pair)[:_MOST_NAMES].tolist()
        }
        return cls(
            scores=scores,
            variance_shares=shares,
            components=pair,
            target=target.values if target else None,
            groups=target.groups if target else None,
            target_name=target.name if target else "",
            labels=labels,
            pvalues=pvalues,
            title="Not adjusted for nuisance covariates" if lacks_adjustment else "",
        ).plot(ax=ax)

    def plot(self, ax: Any = None) -> "ComponentDisplay":
        """Draw the plot.

        Parameters
        ----------
        ax : Axes or pair of Axes, default=None
            The axes to draw on. Pass two if the display has `pvalues`. If None, a new
            figure is created.

        Returns
        -------
        display : ComponentDisplay
            This object.
        """
        n_panels = 1 if self.pvalues is None else 2
        if ax is None:
            ax = style.new_axes((2 + 4.5 * n_panels, 4.8), n_columns=n_panels)
        axes = list(np.ravel(ax))
        if len(axes) != n_panels:
            raise ValueError(
                "ax must hold one axes for the samples and, with annotations, a second "
                f"for their tests. Pass {n_panels}, not {len(axes)}."
            )
        self._draw_map(axes[0])
        if self.pvalues is not None:
            leading = np.arange(min(self.pvalues.shape[1], _LEADING))
            shown = np.union1d(leading, self.components)
            _draw_sheet(axes[1], self.pvalues.iloc[:, shown])
        self.ax_ = axes[0] if n_panels == 1 else axes
        self.figure_ = axes[0].figure
        return self

    def _draw_map(self, ax: Any) -> None:
        points = np.asarray(self.scores)[:, self.components]
        self._draw_samples(ax, points)
        xlabel, ylabel = (
            f"PC{i + 1} ({self.variance_shares[i]:.1%} of the variance)"
            for i in self.components
        )
        style.label_axes(ax, xlabel, ylabel, self.title)
        name_points(ax, points, self.labels or {})

    def _draw_samples(self, ax: Any, points: FloatArray) -> None:
        """Draw the points, with a legend or a colour bar. A missing target is grey."""
        size = float(np.clip(_TOTAL_AREA / len(points), _SMALLEST_AREA, _LARGEST_AREA))
        marks = {"s": size, "linewidths": 0, "rasterized": len(points) > CROWD}
        if self.target is None:
            ax.scatter(*points.T, c=style.BLUE, **marks)
            return
        target = np.asarray(self.target, dtype=np.float64)
        known = ~np.isnan(target)
        font, grey = style.small_font(ax), style.ink(ax, style.FAINT)
        draw_points(ax, points[~known], "Missing", grey, "o", size)
        if self.groups is None:
            values = target[known]
            dots = ax.scatter(*points[known].T, c=values, cmap="viridis", **marks)
            # An inset takes no room from `ax`.
            bar = ax.figure.colorbar(dots, cax=ax.inset_axes((1.02, 0.2, 0.03, 0.6)))
            bar.set_label(style.wrap(self.target_name, 40, 2), fontsize=font)
            bar.ax.tick_params(labelsize=font)
            style.add_legend(ax, "")
        else:
            _draw_groups(ax, points, target, self.groups, size)
            n_columns = 1 + len(self.groups) // _LONGEST_COLUMN
            is_long = len(self.groups) > _FEW_GROUPS
            style.add_legend(ax, self.target_name, n_columns, beside=is_long)
        if legend := ax.get_legend():
            # Without a frame, its marks could be taken for samples.
            legend.get_frame().set_edgecolor(grey)
            for handle in legend.legend_handles:
                if hasattr(handle, "set_sizes"):  # The axes may hold the user's lines.
                    handle.set_sizes(handle.get_sizes() * _LARGEST_AREA / size)


def _check_components(components: Any, n_components: int) -> tuple[int, int]:
    pair = list(components) if np.iterable(components) else []
    valid = {i for i in pair if isinstance(i, Integral) and 0 <= int(i) < n_components}
    if not len(pair) == len(valid) == 2:
        raise ValueError(
            "components must be two different positions, counted from 0, not "
            f"{components!r}. The SphericalPCA has {counted(n_components, 'component')}"
            "; for more, raise its n_components."
        )
    return int(pair[0]), int(pair[1])


def _draw_groups(
    ax: Any, points: FloatArray, codes: FloatArray, groups: list[Any], size: float
) -> None:
    """Draw the points of each group with their own pair of a colour and a marker."""
    colors = (*style.COLORS, style.ink(ax))
    if len(groups) > (most := len(colors) * len(_MARKERS)):
        raise ValueError(
            f"y has {len(groups):,} groups, and at most {most} can be told apart. Pass "
            "it as annotations instead."
        )
    for code, group in enumerate(groups):
        color, marker = colors[code % len(colors)], _MARKERS[code % len(_MARKERS)]
        # Matplotlib leaves a label that starts with an underscore out of the legend.
        label = re.sub("^_", " _", style.wrap(label_text(group), 24, 1))
        area = size * _ENLARGED.get(marker, 1)
        draw_points(ax, points[codes == code], label, color, marker, area)


def _draw_sheet(ax: Any, pvalues: pd.DataFrame) -> None:
    """Draw −log10 P as a table, without the rows that have no test."""
    ranks = pvalues.min(axis=1).rank(method="first")
    shown = pvalues[(ranks <= _MOST_ROWS).to_numpy()]
    title = f"Association with PCs: −log10 P\nUnadjusted; printed where P ≤ {_NUMBERED}"
    if len(shown) < len(pvalues):
        title += f"\n{len(shown)} of {len(pvalues)} annotations shown"
    style.label_axes(ax, "", "", title if len(shown) else "No annotation is testable")
    if shown.empty:
        ax.set_axis_off()
        return
    heights = minus_log10(shown.to_numpy())
    darkest = max(float(np.nanmax(heights)), _DARKEST)
    ax.imshow(heights, cmap="Blues", vmin=0, vmax=darkest, interpolation="nearest")
    # The side of a cell, in units of the font size. A number needs two.
    cell = float(np.min(style.size_in_lines(ax) / heights.shape[::-1]))
    font = style.small_font(ax) * min(1, cell / 2)
    for row, column in np.argwhere(shown.to_numpy() <= _NUMBERED):
        height = heights[row, column]
        ax.text(
            column,
            row,
            _number(height),
            color="white" if height > darkest / 2 else "black",
            fontsize=font,
            ha="center",
            va="center",
        )
    ax.set_xticks(range(shown.shape[1]), shown.columns, rotation=90 * (cell < 3))
    ax.set_yticks(range(len(shown)), [style.wrap(name, 22, 1) for name in shown.index])
    ax.tick_params(labelsize=font, length=0)
    ax.spines[:].set_visible(False)
    ax.grid(visible=False)


def _number(height: float) -> str:
    """Write −log10 P, which underflows a little above 300."""
    return ">300" if height > 300 else f"{height:.{int(height < 10)}f}"
