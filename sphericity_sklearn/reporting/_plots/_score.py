"""The plot of one score against the labels."""

from numbers import Integral
from typing import Any

import numpy as np

from ..._checks.messages import few
from ..._typing import FloatArray, TableLike
from .._analysis import Analysis
from ._colors import BLUE, COLORS, DARK_GREY
from ._drawing import plotted_target
from ._layout import new_axes
from ._text import wrap
from ._values import adjustment, score_values


class ScoreDisplay:
    """One score by group, or against a numeric target.

    Build it with :meth:`from_estimator`.

    Parameters
    ----------
    values : ndarray of shape (n_samples,)
        The score.
    target : ndarray of shape (n_samples,)
        The numeric target, or each sample's position in `groups`.
    groups : list, default=None
        The labels of the groups; None for a numeric target.
    name, target_name : str, default=""
        The names of the score and of the target.
    ylabel : str, default="Score"
        The label of the vertical axis.
    adjusted_pvalue : float, default=None
        The score's adjusted P value in the data that the estimator was fitted on.

    Attributes
    ----------
    ax_ : Axes
        The axes.
    figure_ : Figure
        The figure.

    Examples
    --------
    >>> from sphericity_sklearn import ScoreDisplay, SphericalPCA
    >>> from sphericity_sklearn import SphericityTestSelector
    >>> from sphericity_sklearn.datasets import load_leukemia
    >>> X, y = load_leukemia(return_X_y=True)
    >>> selector = SphericityTestSelector(SphericalPCA(5)).fit(X, y)
    >>> ScoreDisplay.from_estimator(selector, X, y, score="PC2").groups
    ['B', 'T']
    """

    def __init__(
        self,
        *,
        values: FloatArray,
        target: FloatArray,
        groups: list[Any] | None = None,
        name: str = "",
        target_name: str = "",
        ylabel: str = "Score",
        adjusted_pvalue: float | None = None,
    ) -> None:
        self.values = values
        self.target = target
        self.groups = groups
        self.name = name
        self.target_name = target_name
        self.ylabel = ylabel
        self.adjusted_pvalue = adjusted_pvalue

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: TableLike,
        y: TableLike = None,
        *,
        covariates: TableLike = None,
        score: str | int | None = None,
        feature_names: Any = None,
        ax: Any = None,
    ) -> "ScoreDisplay":
        """Plot one score of a fitted selector, pipeline or search.

        Parameters
        ----------
        estimator : estimator
            As in :func:`summarize`.
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            Training samples or new ones.
        y : array-like of shape (n_samples,), default=None
            Their groups or target. None shows all samples as one group.
        covariates : array-like of shape (n_samples,) or (n_samples, n_covariates)
            Their covariates, to remove as the test does. Without them, a confounder
            can make the picture contradict the test, and the plot says "not adjusted".
        score : str or int, default=None
            The score's name, or its row (from 0) in the table of :func:`summarize`.
            None takes the one with the smallest adjusted P value.
        feature_names : array-like of str, default=None
            As in :func:`summarize`.
        ax : Axes, default=None
            Where to draw. None makes a new figure.

        Returns
        -------
        display : ScoreDisplay
            The numbers and the figure.
        """
        analysis = Analysis(estimator, feature_names)
        selector, names = analysis.selector, analysis.names
        if score is None:
            position = int(
                np.lexsort((selector.pvalues_, selector.adjusted_pvalues_))[0]
            )
        else:
            position = _find_score(score, names)
        values = score_values(analysis, X, [position])
        projection, note = adjustment(
            analysis, X, covariates, selector.design_.projection.center
        )
        if covariates is not None:
            values = projection.apply(values)
        size = len(analysis.columns[position].members)
        target, groups, label = plotted_target(X, y, selector.design_.kind)
        return cls(
            values=values[:, 0],
            target=target,
            groups=groups,
            name=names[position] + (f" ({size:,} genes)" if size > 1 else ""),
            target_name=label,
            ylabel=f"Score, {note}" if note else "Score",
            adjusted_pvalue=float(selector.adjusted_pvalues_[position]),
        ).plot(ax=ax)

    def plot(self, ax: Any = None) -> "ScoreDisplay":
        """Draw the plot.

        Parameters
        ----------
        ax : Axes, default=None
            Where to draw. None makes a new figure.

        Returns
        -------
        display : ScoreDisplay
            This object.
        """
        if ax is None:
            ax = new_axes((max(5, 1.1 * len(self.groups or [])), 4))[0]
        if self.groups is None:
            ax.scatter(self.target, self.values, s=18, c=BLUE, alpha=0.8, linewidths=0)
            if np.ptp(self.target):
                line = np.polynomial.Polynomial.fit(self.target, self.values, 1)
                ax.plot(*line.linspace(2), color="black", linewidth=1)
        else:
            self._draw_groups(ax, self.groups)
        title = wrap(self.name, 42, 3)
        if self.adjusted_pvalue is not None:
            pvalue = self.adjusted_pvalue
            title += "\nadjusted P " + (f"= {pvalue:.2g}" if pvalue else "< 1e-300")
        ax.set_title(title, fontsize="medium")
        ax.set(xlabel=wrap(self.target_name, 50, 2), ylabel=self.ylabel)
        ax.spines[["top", "right"]].set_visible(False)
        self.ax_, self.figure_ = ax, ax.figure
        return self

    def _draw_groups(self, ax: Any, groups: list[Any]) -> None:
        samples = [self.values[self.target == code] for code in range(len(groups))]
        jitter = np.random.default_rng(0)
        for code, values in enumerate(samples):
            offsets = jitter.uniform(-0.18, 0.18, len(values))
            color = COLORS[code % len(COLORS)]
            ax.scatter(code + offsets, values, s=18, c=color, alpha=0.8, linewidths=0)
        grey = {"color": DARK_GREY}
        ax.boxplot(
            samples,
            positions=range(len(groups)),
            widths=0.55,
            showfliers=False,
            showcaps=False,
            boxprops=grey,
            whiskerprops=grey,
            medianprops={"color": "black", "linewidth": 2},
        )
        if len(groups) == 1:
            ax.axhline(0, linestyle=":", **grey)
        labels = [
            f"{wrap(group, 14, 3)}\n(n = {len(values)})"
            for group, values in zip(groups, samples, strict=True)
        ]
        ax.set_xticks(range(len(groups)), labels)


def _find_score(score: Any, names: list[str]) -> int:
    if isinstance(score, Integral) and 0 <= int(score) < len(names):
        return int(score)
    rows = [row for row, name in enumerate(names) if name == score]
    if len(rows) > 1:
        raise ValueError(
            f"Several scores are named {score!r}. Pass a row: {few(rows)}."
        )
    if not rows:
        raise ValueError(
            f"There is no score {score!r}. Pass a name ({few(names)}), or a row from 0 "
            f"to {len(names) - 1}."
        )
    return rows[0]
