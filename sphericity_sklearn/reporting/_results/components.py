"""The map of the samples on two principal components."""

from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from ..._checks.labels import label_text
from ..._checks.row_order import check_common_order
from ..._messages import counted
from ..._typing import FloatArray, TableLike
from .._pipelines.rows import rereadable, rows_of
from .component_scores import read_components
from .outliers import outlying_rows
from .point_names import name_points
from .sample_colors import draw_samples
from .sample_sheet import Annotation, read_target, sheet_pvalues
from .sheet_panel import draw_sheet
from .style import label_axes, new_axes

#: The most outlying samples to name.
_MOST_NAMES = 10
#: The second panel has this many leading components, and the two of the first panel.
_LEADING = 10


@dataclass(kw_only=True, eq=False, repr=False)
class ComponentDisplay:
    """The samples on two principal components, with the outlying ones named.

    Build it with :meth:`from_estimator`. With a sample sheet, a second panel shows
    which of the first ten components follows which of its columns.

    Parameters
    ----------
    scores : ndarray of shape (n_samples, n_components)
        The samples on all components.
    variance_shares : ndarray of shape (n_components,)
        Each component's share of the total variance of these samples.
    components : pair of int, default=(0, 1)
        The two to draw, counted from 0.
    target : ndarray of shape (n_samples,), default=None
        A number, or each sample's position in `groups`; NaN where it is missing.
    groups : list, default=None
        The labels of the groups; None for a numeric target.
    target_name : str, default=""
        The name of the target.
    labels : dict of int to str, default=None
        The names to write, by the position of their samples, the most outlying first.
    pvalues : DataFrame of shape (n_columns, n_components), default=None
        The unadjusted P value of each component's beta test against each column of
        the sheet, on the samples that have a value. A column that allows no test, as
        names and constants do, has NaN and is not drawn.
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

        The scores are those of its `transform`, which removes no covariates. The shares
        of the variance are those of X as it enters the PCA, scaled as in the fit.

        Parameters
        ----------
        estimator : estimator
            A fitted `SphericalPCA`, or a pipeline, search or selector that has one.
        X : array-like of length n_samples
            Training samples or new ones, in any form that the estimator takes.
        y : array-like of shape (n_samples,), default=None
            Groups or numbers to colour the samples by. It may have gaps.
        components : pair of int, default=(0, 1)
            The two components to draw, counted from 0.
        annotations : array-like of shape (n_samples, n_columns), default=None
            A sample sheet in the order of X. It may have gaps. Labels are tested as
            groups, and so are numbers and dates that recur. Other numbers and
            dates, also in text, are tested for a linear trend.
        ax : Axes or pair of Axes, default=None
            Where to draw; two axes with `annotations`. None makes a new figure.

        Returns
        -------
        display : ComponentDisplay
            The numbers and the figure.
        """
        X = rereadable(X)
        scores, shares, lacks_adjustment = read_components(estimator, X)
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
            title="Not adjusted for what the fit removed" if lacks_adjustment else "",
        ).plot(ax=ax)

    def plot(self, ax: Any = None) -> "ComponentDisplay":
        """Draw the plot.

        Parameters
        ----------
        ax : Axes or pair of Axes, default=None
            Where to draw; two axes with `pvalues`. None makes a new figure.

        Returns
        -------
        display : ComponentDisplay
            This object.
        """
        n_panels = 1 if self.pvalues is None else 2
        if ax is None:
            ax = new_axes((2 + 4.5 * n_panels, 4.8), n_columns=n_panels)
        axes = list(np.ravel(ax))
        if len(axes) != n_panels:
            raise ValueError(
                "ax must hold one axes for the samples and, with annotations, a second "
                f"for their tests: {n_panels}, not {len(axes)}."
            )
        self._draw_map(axes[0])
        if self.pvalues is not None:
            leading = np.arange(min(self.pvalues.shape[1], _LEADING))
            shown = np.union1d(leading, self.components)
            draw_sheet(axes[1], self.pvalues.iloc[:, shown])
        self.ax_ = axes[0] if n_panels == 1 else axes
        self.figure_ = axes[0].figure
        return self

    def _draw_map(self, ax: Any) -> None:
        points, target = np.asarray(self.scores)[:, self.components], None
        if self.target is not None:
            values = np.asarray(self.target, dtype=np.float64)
            target = Annotation(values, self.groups, self.target_name)
        draw_samples(ax, points, target)
        xlabel, ylabel = (
            f"PC{i + 1} ({self.variance_shares[i]:.1%} of the variance)"
            for i in self.components
        )
        label_axes(ax, xlabel, ylabel, self.title)
        name_points(ax, points, self.labels or {})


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
