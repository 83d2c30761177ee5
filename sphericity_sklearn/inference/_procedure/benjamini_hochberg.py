"""Benjamini and Hochberg's (1995) step-up, with weights that fall with the rank."""

import numpy as np
from numpy.typing import ArrayLike

from ..._typing import BoolArray, FloatArray
from .._null_law import NullLaw
from .base import Decision, Procedure, check_decay, check_pvalues, rank_weights


class WeightedBH(Procedure):
    """The step-up on P / (w / mean w), over the scores of all strategies at once."""

    error_rate = "false discovery rate"

    def decide(self, law: NullLaw, sizes: list[int]) -> Decision:
        """Resolve the P values as far as the step-up needs them, and adjust them."""
        weights = self._weights(sizes)
        first_levels = self.alpha * weights / weights.sum()

        def adjust(pvalues: FloatArray) -> FloatArray:
            return self._rounded(_step_up(pvalues, weights))

        pvalues = law.pvalues_until(first_levels, lambda p: adjust(p) / self.alpha)
        adjusted = adjust(pvalues)
        n_findings = max(np.count_nonzero(adjusted <= self.alpha), 1)
        thresholds = np.minimum(n_findings * first_levels, np.nextafter(1, 0))
        tested = np.ones(len(pvalues), dtype=bool)
        return Decision(pvalues, adjusted, thresholds, tested, first_levels)

    def explain_no_finding(self, tested: BoolArray) -> str:
        """Say that no step of the step-up passed."""
        return (
            f"the step-up passed none of {len(tested)} scores. Fewer, broader scores "
            "such as gene sets may show a weak effect"
        )


def weighted_bh_pvalues(pvalues: ArrayLike, weight_decay: float = 0.5) -> FloatArray:
    """Adjust for Benjamini and Hochberg's step-up, with weights by rank.

    The false discovery rate is kept if the P values are independent or positively
    dependent. An early score's adjusted P value can be below its raw one.

    Parameters
    ----------
    pvalues : array-like of shape (n_scores,)
        P values, in an order that has not seen the labels.
    weight_decay : float, default=0.5
        The h-th score has the weight ``h ** -weight_decay``.

    Returns
    -------
    adjusted : ndarray of shape (n_scores,)
        The smallest false discovery rate at which each score is significant.

    Examples
    --------
    >>> from sphericity_sklearn.inference import weighted_bh_pvalues
    >>> weighted_bh_pvalues([0.01, 0.5, 0.02], weight_decay=0)
    array([0.03, 0.5 , 0.03])
    """
    check_decay(weight_decay)
    raw = check_pvalues(pvalues)
    return np.minimum(_step_up(raw, rank_weights(len(raw), weight_decay)), 1)


def _step_up(pvalues: FloatArray, weights: FloatArray) -> FloatArray:
    # No weight may make a finding of a constant score, whose P value is 1.
    ratios = np.where(pvalues < 1, pvalues * weights.sum() / weights, np.inf)
    order = np.argsort(ratios)
    steps = ratios[order] / np.arange(1, len(order) + 1)
    adjusted = np.empty(len(order))
    adjusted[order] = np.minimum.accumulate(steps[::-1])[::-1]
    return adjusted
