"""What each value of `method` means: which statistic, and the steps that observe it."""

from typing import NamedTuple

import numpy as np

from ..._linalg.scores import ScoreFamily, Scores
from .._design import Design
from .base import Observed, Statistic
from .beta import Beta
from .clipped import observe_clipped
from .discounted import Discounted
from .min_effect import beyond_min_effect, shift, with_b_of_excess
from .moderated import empirical_bayes, moderate
from .welch import ScaledWelch, Welch, has_group_variances


class Method(NamedTuple):
    """A value of the argument `method`."""

    #: Whether the P values come from a model of normal data, and not from permutations.
    assumes_normality: bool = False
    #: Whether the scores are clipped first.
    clips: bool = False
    #: Whether variances are moderated. The prior then takes the place of weights.
    has_prior: bool = False


#: The values of the argument `method`.
METHODS = {
    "beta": Method(assumes_normality=True),
    "permutation": Method(),
    "robust": Method(clips=True),
    "moderated": Method(clips=True, has_prior=True),
    "empirical_bayes": Method(assumes_normality=True, has_prior=True),
}


def choose_statistic(
    design: Design,
    method: Method | None = None,
    *,
    equal_var: bool,
    automatic: bool = False,
    spread_follows_effect: bool = False,
) -> Statistic:
    """Return the statistic that tests `design` under `method`. `method` may be None.

    The textbook choice is B, or Welch's statistic without `equal_var`. Where an
    `automatic` estimator permutes, it also allows for any unequal variances that the
    null hypothesis leaves possible.
    """
    is_textbook = method is None or method.assumes_normality or not automatic
    if not equal_var:
        # Flipping the sign of a subject leaves it its own variance anyway.
        is_needless = design.flips_signs and design.removes_mean
        if is_needless or (
            design.units.are_whitened and not has_group_variances(design)
        ):
            return Beta(design)
        if is_textbook:
            is_plain = method is not None and not (method.clips or method.has_prior)
            return Welch(design, dense=is_plain)
        return ScaledWelch(design)
    if is_textbook:
        return Beta(design)
    if design.is_interaction and has_group_variances(design):
        return ScaledWelch(design)
    if design.flips_signs:
        return Beta(design)
    if spread_follows_effect:
        return Discounted(design, each_alone=True)
    # One group against several: under the null hypothesis, these groups are assumed to
    # have the same variance, so B needs no discount.
    if np.count_nonzero(design.contrast) > 2:
        return Beta(design)
    has_weights = (
        design.tests_survival or design.tests_slope or design.units.are_whitened
    )
    if has_weights or not design.exchangeable:
        return Discounted(design)
    return Beta(design)


def observe(
    statistic: Statistic, scores: ScoreFamily, method: Method, min_effect: float = 0
) -> tuple[Observed, Scores]:
    """Return the statistics under the true labels, and the scores to resample."""
    observed, tested = _clip_and_moderate(statistic, scores, method)
    if not min_effect:
        return observed, tested
    observed = observed._replace(min_effects=min_effect * scores.total_weights())
    if method.assumes_normality:
        return with_b_of_excess(observed), tested
    shifted_scores = shift(scores, statistic.design, observed)
    shifted, tested = _clip_and_moderate(statistic, shifted_scores, method)
    return beyond_min_effect(shifted, observed), tested


def _clip_and_moderate(
    statistic: Statistic, scores: ScoreFamily, method: Method
) -> tuple[Observed, Scores]:
    if method.has_prior and method.assumes_normality:
        return empirical_bayes(statistic, scores), scores
    # In Welch's test, clipping would shrink the standard error of the variable group.
    if method.clips and not statistic.variance_groups:
        observed, tested = observe_clipped(statistic, scores)
    else:
        observed, tested = statistic.observe(scores), scores
    if method.has_prior:
        observed = moderate(statistic, observed, scores)
    return observed, tested
