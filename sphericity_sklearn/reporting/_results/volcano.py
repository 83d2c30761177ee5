"""The plot of effects against P values."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from ..._typing import BoolArray, FloatArray
from ...inference import Design
from ...inference._design.contrasts import write_contrast
from .._pipelines.analysis import Analysis, pick_contrast, read_analyses
from . import style
from .points import draw_points, mark_floor, minus_log10, name_points

#: What the effect is in the designs that have no groups.
_MEASURES = {
    "one_group": "mean",
    "correlation": "slope on the target",
    "survival": "slope on the log-rank score",
}


@dataclass(kw_only=True, eq=False, repr=False)
class VolcanoDisplay:
    """Volcano plot of each score's effect against its P value.

    Build it with :meth:`from_estimator`. Significant scores are coloured, and those
    with the strongest evidence are named. No line marks a P value threshold, because
    most procedures use a different threshold for each score.

    Parameters
    ----------
    effects, pvalues, significant : ndarray of shape (n_scores,)
        The effect of each score, its unadjusted P value, and whether it is significant.
        A score whose effect is NaN is not drawn.
    labels : dict of int to str, default=None
        A mapping from the position of a score to the name that is written beside its
        point. The scores with the strongest evidence come first.
    directions : tuple of str, default=("negative", "positive")
        The legend entries for significant negative and positive effects.
    xlabel : str, default="Effect"
        The label of the horizontal axis.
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
    model_pvalues : ndarray of shape (n_scores,), default=None
        P values from a test that assumes normal data. A score that is tied at the
        smallest P value is drawn at this P value instead, if it is smaller.
    min_effect : float, default=0.0
        The largest effect that the null hypothesis allows. If it is above 0, dashed
        lines mark it on both sides.

    Attributes
    ----------
    ax_ : Axes
        The axes.
    figure_ : Figure
        The figure.

    Examples
    --------
    >>> from sphericity_sklearn import FalseDiscoverySelector, VolcanoDisplay
    >>> from sphericity_sklearn.datasets import load_leukemia
    >>> data = load_leukemia()
    >>> selector = FalseDiscoverySelector().fit(data.data, data.target)
    >>> display = VolcanoDisplay.from_estimator(selector, feature_names=data.symbols)
    >>> display.xlabel, next(iter(display.labels.values()))
    ('Effect: T − B', 'CD3D')
    """

    effects: FloatArray
    pvalues: FloatArray
    significant: BoolArray
    labels: dict[int, str] | None = None
    directions: tuple[str, ...] = ("negative", "positive")
    xlabel: str = "Effect"
    error_rate: str = "family-wise error rate"
    alpha: float | None = None
    note: str = ""
    floor: float = 0.1
    model_pvalues: FloatArray | None = None
    min_effect: float = 0.0

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        *,
        max_labels: int = 10,
        contrast: Any = None,
        feature_names: Any = None,
        ax: Any = None,
    ) -> "VolcanoDisplay":
        """Plot the effects of a fitted selector, pipeline or search.

        Parameters
        ----------
        estimator : estimator
            A fitted selector, pipeline or search, as in :func:`summarize`. The design
            must give effects a sign: two groups, a contrast, one numeric target,
            survival, or one group.
        max_labels : int, default=10
            The maximum number of significant scores to name. Those with the strongest
            evidence are chosen.
        contrast : str, int or pair, default=None
            The contrast to show, if the selector has several. Pass its name in the
            table of :func:`summarize`, its position, or its pair of groups.
        feature_names : array-like of str or Series, default=None
            The names to show for the columns of X, as in :func:`summarize`.
        ax : Axes, default=None
            The axes to draw on. If None, a new figure is created.

        Returns
        -------
        display : VolcanoDisplay
            The display, which holds the plotted values and the figure.
        """
        analysis = pick_contrast(read_analyses(estimator, feature_names), contrast)
        result = analysis.result
        effects = _check_effects(analysis)
        one_panel = np.zeros(len(effects), dtype=np.intp)
        df = result.design.df_error if result.df_effects is None else result.df_effects
        return cls(
            effects=effects,
            pvalues=result.pvalues,
            significant=result.rejected,
            labels=analysis.leading_names(max_labels, one_panel),
            directions=result.design.directions,
            xlabel=_effect_name(result.design),
            floor=analysis.pvalue_floor(),
            model_pvalues=special.betainc(df / 2, 0.5, 1 - result.statistics),
            min_effect=analysis.min_effect,
            **analysis.error_control,
        ).plot(ax=ax)

    def plot(self, ax: Any = None) -> "VolcanoDisplay":
        """Draw the plot.

        Parameters
        ----------
        ax : Axes, default=None
            The axes to draw on. If None, a new figure is created.

        Returns
        -------
        display : VolcanoDisplay
            This object.
        """
        ax = style.new_axes((6.5, 4.8)) if ax is None else ax
        points = np.column_stack([self.effects, self._draw_floor(ax)])
        significant = np.asarray(self.significant, dtype=bool)
        is_down, is_up = points[:, 0] < 0, points[:, 0] >= 0
        down, up = (style.wrap(meaning, 26, 2) for meaning in self.directions)
        grey = style.ink(ax, style.FAINT)
        for label, shown, color, size in (
            ("Not significant", ~significant & (is_down | is_up), grey, 7),
            (style.sentence(down), significant & is_down, style.BLUE, 11),
            (style.sentence(up), significant & is_up, style.VERMILION, 11),
        ):
            draw_points(ax, points[shown], label, color, "o", size)
        style.label_axes(ax, self.xlabel, "−log10 P (unadjusted)")
        # Fixed limits would cut off a panel that shares them.
        ax.update_datalim([(0, 0), (0, 1)])
        if self.min_effect > 0:
            self._draw_min_effect(ax, points[is_down | is_up, 1].max(initial=1))
        style.add_headroom(ax, 4 * bool(self.labels))
        level = style.sentence(style.at_level(self.error_rate, self.alpha, self.note))
        style.add_legend(ax, level)
        if legend := ax.get_legend():
            legend.set_zorder(0.9)  # Behind the points, so that it hides none.
        name_points(ax, points, self.labels or {})
        self.ax_, self.figure_ = ax, ax.figure
        return self

    def _draw_min_effect(self, ax: Any, height: float) -> None:
        """Draw the two lines, as high as the highest point."""
        sides = [[-self.min_effect, self.min_effect]] * 2
        lines = ax.plot(sides, [0, height], "--", color=style.ink(ax), linewidth=0.8)
        lines[0].set_label(f"Minimum effect: ±{self.min_effect:.3g}")

    def _draw_floor(self, ax: Any) -> FloatArray:
        """Mark the smallest P value of the resampling, and return the heights."""
        pvalues, model = np.asarray(self.pvalues), self.model_pvalues
        # P values that have underflowed to 0 cannot be raised.
        if model is None or not pvalues.min():
            mark_floor(ax, pvalues, self.floor)
            return minus_log10(pvalues)
        is_tied = mark_floor(ax, pvalues, self.floor, ",\nraised to a t test's P")
        return minus_log10(np.where(is_tied, np.fmin(pvalues, model), pvalues))


def _check_effects(analysis: Analysis) -> FloatArray:
    design = analysis.result.design
    if not design.directions:
        remedy = "Fit one target at a time, with y and covariates"
        if design.groups:
            remedy = f"Compare two groups, as with contrast={design.groups[1::-1]}"
        raise ValueError(
            "A volcano plot needs one signed effect for each score, and this design "
            f"has none. {remedy}, or use SequenceDisplay."
        )
    if analysis.effects is None:
        raise ValueError(
            "This selector was fitted by an older version, which stored no effects. "
            "Fit it again, or use SequenceDisplay."
        )
    if np.isnan(analysis.effects).all():
        raise ValueError(
            "No score has a known effect: the column 'effect' of summarize is all NaN. "
            "Use SequenceDisplay."
        )
    return analysis.effects


def _effect_name(design: Design) -> str:
    """Say what the effects of `design` measure."""
    if design.groups:
        weights = design.contrast or (-1, 1)
        name = write_contrast(design.groups, weights, "−", " × ")
    else:
        name = _MEASURES[design.kind]
    return f"Effect: {name}" + (", covariate-adjusted" if design.has_covariates else "")
