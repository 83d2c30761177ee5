"""The plot of one score against the labels."""

from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
from scipy import stats

from ..._messages import counted, few
from ..._typing import BoolArray, FloatArray, TableLike
from ...inference._procedure.base import FALSE_DISCOVERY
from .._pipelines.analysis import Analysis, pick_contrast, read_analyses
from .._pipelines.inputs import rereadable
from . import style
from .samples import Samples


@dataclass(kw_only=True, eq=False, repr=False)
class ScoreDisplay:
    """Plot of one score by group, against a numeric target, or as survival curves.

    Build it with :meth:`from_estimator`. For survival, it draws one Kaplan-Meier curve
    for the samples above the median score and one for the rest. This split is only
    descriptive. The P value comes from the test of the continuous score.

    Parameters
    ----------
    values : ndarray of shape (n_samples,)
        The score of each sample. Samples whose score is NaN are not drawn or counted.
    target : ndarray of shape (n_samples,)
        The numeric target or time, or each sample's position in `groups`.
    groups : list, default=None
        The labels of the groups, or None for a numeric target.
    name, target_name : str, default=""
        The names of the score and of the target.
    ylabel : str, default="Score"
        The label of the vertical axis. For survival, it starts the title of the legend
        instead.
    adjusted_pvalue : float, default=None
        The score's adjusted P value in the data that the estimator was fitted on.
    events : ndarray of bool of shape (n_samples,), default=None
        For survival, True where the time is an event and False where it is censored.
    error_rate : str, default="family-wise error rate"
        The name of the error rate that the adjusted P value controls.
    alpha : float, default=None
        The level at which the error rate is controlled. If None, the plot states
        neither the error rate nor its level.
    note : str, default=""
        A remark to show in parentheses after the error rate, such as "assumes
        normality".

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
    >>> selector = SphericityTestSelector(SphericalPCA(20)).fit(X, y)
    >>> ScoreDisplay.from_estimator(selector, X, y, score="PC2").groups
    ['B', 'T']
    """

    values: FloatArray
    target: FloatArray
    groups: list[Any] | None = None
    name: str = ""
    target_name: str = ""
    ylabel: str = "Score"
    adjusted_pvalue: float | None = None
    events: BoolArray | None = None
    error_rate: str = "family-wise error rate"
    alpha: float | None = None
    note: str = ""

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: TableLike,
        y: TableLike = None,
        *,
        covariates: TableLike = None,
        subjects: TableLike = None,
        score: str | int | None = None,
        contrast: Any = None,
        feature_names: Any = None,
        ax: Any = None,
    ) -> "ScoreDisplay":
        """Plot one score of a fitted selector, pipeline or search.

        Parameters
        ----------
        estimator : estimator
            A fitted selector, pipeline or search, as in :func:`summarize`.
        X : array-like of length n_samples
            The samples to plot, in any form that the estimator accepts. They may be the
            training samples or new ones.
        y : array-like of shape (n_samples,), default=None
            The groups, numeric target or survival outcome of the samples. If None, all
            samples are shown as one group.
        covariates : array-like of shape (n_samples,) or (n_samples, n_covariates)
            The covariates of the samples. Their effects are removed as in the test. If
            the test had covariates and none are passed here, the plot says "not
            adjusted", and a confounder can make it contradict the test.
        subjects : array-like of shape (n_samples,), default=None
            The subject of each sample, as in `fit`. The plot then shows what the test
            compares, which is either the mean of each subject or the differences within
            subjects.
        score : str or int, default=None
            The score's name, or its row (from 0) in the table of :func:`summarize`. If
            None, the score with the strongest evidence is shown.
        contrast : str, int or pair, default=None
            The contrast to show, if the selector has several. Pass its name in the
            table of :func:`summarize`, its position, or its pair of groups.
        feature_names : array-like of str or Series, default=None
            The names to show for the columns of X, as in :func:`summarize`.
        ax : Axes, default=None
            The axes to draw on. If None, a new figure is created.

        Returns
        -------
        display : ScoreDisplay
            The display, which holds the plotted values and the figure.
        """
        analysis = pick_contrast(read_analyses(estimator, feature_names), contrast)
        result = analysis.result
        position = _find_score(score, analysis)
        X = rereadable(X)
        values = analysis.score_values(X, [position])
        samples = Samples(result.design, X, y, covariates, subjects)
        return cls(
            values=samples.adjust(values)[:, 0],
            target=samples.target.values,
            groups=samples.target.groups,
            name=analysis.name_with_size(position),
            target_name=samples.target.name,
            ylabel=", ".join(["Score", *samples.notes]),
            adjusted_pvalue=float(result.adjusted_pvalues[position]),
            events=samples.target.events,
            **analysis.error_control,
        ).plot(ax=ax)

    def plot(self, ax: Any = None) -> "ScoreDisplay":
        """Draw the plot.

        Parameters
        ----------
        ax : Axes, default=None
            The axes to draw on. If None, a new figure is created.

        Returns
        -------
        display : ScoreDisplay
            This object.
        """
        if ax is None:
            ax = style.new_axes((np.clip(1.1 * len(self.groups or []), 5, 14), 4))
        observed = ~np.isnan(self.values)
        values = np.asarray(self.values)[observed]
        target = np.asarray(self.target)[observed]
        ylabel = self.ylabel
        if self.events is not None:
            _draw_survival(ax, values, target, self.events[observed])
            style.add_legend(ax, f"{ylabel}, split at the median for display only")
            ylabel = "Event-free probability"
        elif self.groups is None:
            _draw_trend(ax, values, target)
        else:
            _draw_groups(ax, values, target, self.groups)
        style.label_axes(ax, self.target_name, ylabel, self._title())
        self.ax_, self.figure_ = ax, ax.figure
        return self

    def _title(self) -> str:
        """Return the name of the score, its adjusted P value and the verdict."""
        pvalue, lines = self.adjusted_pvalue, [self.name]
        if pvalue is not None:
            kind = "FDR-adjusted" if self.error_rate == FALSE_DISCOVERY else "adjusted"
            lines.append(f"{kind} P " + (f"= {pvalue:.2g}" if pvalue else "< 1e-300"))
            if self.alpha is not None:
                verdict = "significant" if pvalue <= self.alpha else "not significant"
                level = style.at_level(self.error_rate, self.alpha, self.note)
                lines.append(f"{verdict} {level}")
        return "\n".join(lines)


def _draw_survival(
    ax: Any, values: FloatArray, times: FloatArray, events: BoolArray
) -> None:
    """Draw Kaplan-Meier curves of the samples with low and with high scores."""
    if not len(values):
        return
    median = np.median(values)
    # Where most scores tie at the top, none is above the median.
    is_high = values > median if values.max() > median else values == median
    halves = ("Low", ~is_high, style.BLUE), ("High", is_high, style.VERMILION)
    for name, half, color in halves:
        if half.any():
            name = "All" if half.all() else name
            _draw_curve(ax, times[half], events[half], name, color)
    ax.set_ylim(-0.02, 1.04)


def _draw_curve(
    ax: Any, times: FloatArray, events: BoolArray, name: str, color: str
) -> None:
    """Draw one Kaplan-Meier curve, with a tick at each censored time."""
    curve = stats.ecdf(stats.CensoredData.right_censored(times, ~events)).sf
    steps = np.append(0, curve.quantiles), np.append(1, curve.probabilities)
    label = f"{name} (n = {len(times)}, {counted(int(events.sum()), 'event')})"
    ax.step(*steps, where="post", color=color, label=label)
    censored = times[~events]
    heights = curve.evaluate(censored)
    ax.scatter(censored, heights, s=40, c=color, marker="|", linewidths=1)


def _draw_trend(ax: Any, values: FloatArray, target: FloatArray) -> None:
    ax.scatter(target, values, s=18, c=style.BLUE, alpha=0.8, linewidths=0)
    if len(np.unique(target)) > 1:
        line = np.polynomial.Polynomial.fit(target, values, 1)
        ax.plot(*line.linspace(2), color=style.ink(ax), linewidth=1)


def _draw_groups(
    ax: Any, values: FloatArray, codes: FloatArray, groups: list[Any]
) -> None:
    samples = [values[codes == code] for code in range(len(groups))]
    jitter, colors = np.random.default_rng(0), (*style.COLORS, style.ink(ax))
    for code, sample in enumerate(samples):
        offsets = jitter.uniform(-0.18, 0.18, len(sample))
        color = colors[code % len(colors)]
        ax.scatter(code + offsets, sample, s=18, c=color, alpha=0.8, linewidths=0)
    grey = {"color": style.ink(ax, style.STRONG)}
    ax.boxplot(
        samples,
        positions=range(len(groups)),
        widths=0.55,
        showfliers=False,
        showcaps=False,
        manage_ticks=False,
        boxprops=grey,
        whiskerprops=grey,
        medianprops={"color": style.ink(ax), "linewidth": 2},
    )
    ax.set_xlim(-0.5, len(groups) - 0.5)
    if len(groups) == 1:
        ax.axhline(0, linestyle=":", **grey)
    sizes = [len(sample) for sample in samples]
    style.label_groups(ax, np.arange(len(groups), dtype=float), groups, sizes)


def _find_score(score: Any, analysis: Analysis) -> int:
    if score is None:
        return int(analysis.result.evidence_order()[0])
    names = analysis.names
    if isinstance(score, Integral) and 0 <= int(score) < len(names):
        return int(score)
    rows = [row for row, name in enumerate(names) if name == score]
    if len(rows) > 1:
        raise ValueError(
            f"Several scores are named {score!r}. Pass a row number: {few(rows)}."
        )
    if not rows:
        raise ValueError(
            f"There is no score {score!r}. Pass a name ({few(names)}), or a row number "
            f"from 0 to {len(names) - 1}."
        )
    return rows[0]
