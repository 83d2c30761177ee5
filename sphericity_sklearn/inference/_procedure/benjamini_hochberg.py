"""Benjamini and Hochberg's (1995) step-up, with weights that fall with the rank."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..._typing import BoolArray, FloatArray
from .._null import NullDistribution
from .base import (
    FALSE_DISCOVERY,
    Decision,
    Procedure,
    check_decay,
    check_pvalues,
    rank_weights,
)


class WeightedBH(Procedure):
    """The step-up on P / (w / mean w), over the scores of all strategies at once."""

    error_rate = FALSE_DISCOVERY

    def decide(self, law: NullDistribution, sizes: list[int]) -> Decision:
        """Resolve the P values as far as the step-up needs them, and adjust them."""
        weights = self._weights(sizes) * self._members(law)
        first_levels = self.alpha * weights / weights.sum()

        def shortfalls(pvalues: FloatArray) -> FloatArray:
            return self._rounded(_step_up(pvalues, weights)) / self.alpha

        pvalues = law.pvalues_until(first_levels, shortfalls)
        return self._decision(pvalues * law.observed.tail_shares, weights)

    def decide_all(
        self, laws: list[NullDistribution], sizes: list[list[int]]
    ) -> list[Decision]:
        """Run one step-up over all contrasts, with an equal weight for each."""
        share = replace(self, alpha=self.alpha / len(laws))
        pvalues = [decision.pvalues for decision in map(share.decide, laws, sizes)]
        weights = [
            self._weights(n) * self._members(law)
            for law, n in zip(laws, sizes, strict=True)
        ]
        weights = [part / part.sum() for part in weights]
        whole = self._decision(np.concatenate(pvalues), np.concatenate(weights))
        starts = np.cumsum([len(part) for part in pvalues])[:-1]
        return list(map(Decision, *(np.split(field, starts) for field in whole)))

    def _members(self, law: NullDistribution) -> BoolArray:
        # Constant scores would only dilute a pool, and are not in it.
        if law.is_pooled and law.testable.any():
            return law.testable
        return super()._members(law)

    def _decision(self, pvalues: FloatArray, weights: FloatArray) -> Decision:
        first_levels = self.alpha * weights / weights.sum()
        adjusted = self._rounded(_step_up(pvalues, weights))
        n_findings = max(np.count_nonzero(adjusted <= self.alpha), 1)
        thresholds = np.minimum(n_findings * first_levels, self.alpha)
        thresholds[weights == 0] = thresholds[weights > 0].min()
        tested = (weights > 0) | (not self.shares_by_need)
        keys = self._sort_keys(pvalues, first_levels)
        return Decision(pvalues, adjusted, thresholds, tested, first_levels, keys)

    def explain_no_finding(self, tested: BoolArray) -> str:
        """Say that no step of the step-up passed."""
        return (
            f"the step-up passed none of {tested.sum()} scores. FamilyWiseSelector can "
            "find more among strongly correlated columns, as in spectra"
        )


class BH(WeightedBH):
    """The same with equal weights, whatever the order."""

    is_weighted = False


def weighted_bh_pvalues(pvalues: ArrayLike, weight_decay: float = 0.5) -> FloatArray:
    """Adjust for Benjamini and Hochberg's step-up, with weights by rank.

    The false discovery rate is kept if the P values are independent or positively
    dependent. However large its weight, a score counts as a finding only at levels
    that its own P value reaches.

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

    References
    ----------
    Benjamini, Y. and Hochberg, Y. (1995). Controlling the false discovery rate. Journal
    of the Royal Statistical Society B 57.

    Blanchard, G. and Roquain, E. (2008). Two simple sufficient conditions for FDR
    control. Electronic Journal of Statistics 2.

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
    """Return the adjusted P values, not yet capped at 1.

    The findings at a level α are the largest set in which each P value is at most α,
    and at most its share of α times the size of the set. Any such set keeps the false
    discovery rate (Blanchard and Roquain 2008).
    """
    if not weights.all():
        adjusted, counts = np.ones(len(pvalues)), weights > 0
        adjusted[counts] = _step_up(pvalues[counts], weights[counts])
        return adjusted
    ratios = pvalues * weights.sum() / weights
    by_ratio = np.argsort(ratios)
    if weights.min() < weights.max():
        return _peel(pvalues, ratios, by_ratio.tolist())
    # With equal weights, the second condition implies the first.
    steps = ratios[by_ratio] / np.arange(1, len(ratios) + 1)
    adjusted = np.empty(len(ratios))
    adjusted[by_ratio] = np.minimum.accumulate(steps[::-1])[::-1]
    return adjusted


def _peel(pvalues: FloatArray, ratios: FloatArray, by_ratio: list[int]) -> FloatArray:
    """Lower α from the top, and drop each score where it first fails a condition."""
    by_pvalue, raw, shares = (
        np.argsort(pvalues).tolist(),
        pvalues.tolist(),
        ratios.tolist(),
    )
    adjusted: list[float | None] = [None] * len(raw)
    level = 1.0
    for size in range(len(raw), 0, -1):
        for order in (by_pvalue, by_ratio):
            while adjusted[order[-1]] is not None:
                order.pop()
        own, shared = raw[by_pvalue[-1]], shares[by_ratio[-1]] / size
        level = min(level, max(own, shared))
        adjusted[by_pvalue[-1] if own > shared else by_ratio[-1]] = level
    return np.array(adjusted, dtype=np.float64)
