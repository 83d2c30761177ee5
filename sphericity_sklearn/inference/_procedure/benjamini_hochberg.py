"""Benjamini and Hochberg's (1995) step-up, with weights that fall with the rank."""

import numpy as np
from numpy.typing import ArrayLike

from ..._typing import BoolArray, FloatArray
from .._null.base import NullDistribution, RawPValues
from .base import (
    FALSE_DISCOVERY,
    Decision,
    Procedure,
    capped,
    check_decay,
    check_pvalues,
    rank_weights,
)

#: Findings get more draws until their adjusted P values are below this share of α, so
#: that those values say more than the verdict does.
_FINE_SHARE = 0.1
#: That refinement ends at this many times `n_permutations`.
_FINE_DRAWS = 16


class WeightedBH(Procedure):
    """The step-up on P / (w / mean w), over the scores of all strategies at once."""

    error_rate = FALSE_DISCOVERY

    def resample(self, null: NullDistribution) -> RawPValues:
        """Resolve the P values until all that could still fall are findings."""
        weights = self._weights(null.scores.sizes) * self._members(null)
        for raw in null.step_up_stages():
            if raw.is_open_ended and raw.resamples is not None:
                adjusted = capped(_step_up(raw.values, weights), self.share)
                worst = adjusted.max(where=raw.at_limit, initial=0) / self.share
                affordable = _FINE_DRAWS * null.resampling.n_permutations
                if worst <= (_FINE_SHARE if raw.resamples.n_draws < affordable else 1):
                    break
        return raw

    def adjust(
        self, nulls: list[NullDistribution], raws: list[RawPValues]
    ) -> list[Decision]:
        """Run one step-up over all contrasts, with an equal weight for each."""
        parts = [self._weights(n.scores.sizes) * self._members(n) for n in nulls]
        weights = np.concatenate([part / part.sum() for part in parts])
        pvalues = np.concatenate([raw.values for raw in raws])
        pvalues *= np.concatenate([null.observed.tail_shares for null in nulls])

        adjusted = capped(_step_up(pvalues, weights), self.alpha)
        first_levels = self.alpha * weights / weights.sum()
        n_findings = max(np.count_nonzero(adjusted <= self.alpha), 1)
        thresholds = np.minimum(n_findings * first_levels, self.alpha)
        thresholds[weights == 0] = thresholds[weights > 0].min()
        tested = (weights > 0) | (not self.shares_by_need)
        keys = self._sort_keys(pvalues, first_levels)
        whole = Decision(pvalues, adjusted, thresholds, tested, first_levels, keys)
        starts = np.cumsum([len(part) for part in parts])[:-1]
        return list(map(Decision, *(np.split(field, starts) for field in whole)))

    def _members(self, null: NullDistribution) -> BoolArray:
        # Constant scores would only dilute a pool, and are not in it.
        if null.is_pooled and null.testable.any():
            return null.testable
        return super()._members(null)

    def explain_no_finding(self, tested: BoolArray) -> str:
        """Say that no step of the step-up passed."""
        return (
            f"Benjamini-Hochberg selected none of {tested.sum()} scores. "
            "FamilyWiseSelector can find more among strongly correlated columns, as in "
            "spectra"
        )


class BH(WeightedBH):
    """Benjamini and Hochberg's step-up with equal weights, whatever the order."""

    is_weighted = False


def weighted_bh_pvalues(pvalues: ArrayLike, weight_decay: float = 0.5) -> FloatArray:
    """Adjust P values by the weighted step-up procedure of Benjamini and Hochberg.

    The weights decrease with the position of a score. The false discovery rate is
    controlled if the P values are independent or positively dependent. An adjusted P
    value is never smaller than the unadjusted one, however large the weight.

    Parameters
    ----------
    pvalues : array-like of shape (n_scores,)
        The P values, in an order that was chosen without the labels.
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
    by_pvalue = np.argsort(pvalues).tolist()
    raw, shares = pvalues.tolist(), ratios.tolist()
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
