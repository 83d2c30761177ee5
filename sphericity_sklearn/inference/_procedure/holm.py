"""Holm's (1979) step-down, with weights that fall with the rank."""

import numpy as np
from numpy.typing import ArrayLike

from ..._typing import BoolArray, FloatArray
from .._null.resolution import LEVEL_ROUNDING
from .base import SplitProcedure, check_decay, check_pvalues, rank_weights


class WeightedHolm(SplitProcedure):
    """Give each score its weight's share of α, among those not yet significant."""

    def _run(
        self, pvalues: FloatArray, alpha: float
    ) -> tuple[FloatArray, FloatArray, BoolArray]:
        adjusted = weighted_holm_pvalues(pvalues, self.decay)
        weights = self._weights([len(pvalues)])
        # Report the thresholds of Holm's last step, in which α is shared among the
        # scores that are not significant.
        retained = weights[adjusted > alpha * (1 + LEVEL_ROUNDING)].sum()
        levels = alpha * (weights / np.maximum(retained, weights))
        return adjusted, levels, np.ones(len(pvalues), dtype=bool)


class Holm(WeightedHolm):
    """Holm's step-down with equal weights, whatever the order."""

    is_weighted = False


def weighted_holm_pvalues(pvalues: ArrayLike, weight_decay: float = 0.5) -> FloatArray:
    """Adjust P values by Holm's step-down procedure, with more weight on early ones.

    Parameters
    ----------
    pvalues : array-like of shape (n_scores,)
        The P values, in an order that was chosen without the labels.
    weight_decay : float, default=0.5
        The h-th score has the weight ``h ** -weight_decay``.

    Returns
    -------
    adjusted : ndarray of shape (n_scores,)
        The smallest family-wise error rate at which each score is significant.

    References
    ----------
    Holm, S. (1979). A simple sequentially rejective multiple test procedure.
    Scandinavian Journal of Statistics 6.

    Examples
    --------
    >>> from sphericity_sklearn.inference import weighted_holm_pvalues
    >>> weighted_holm_pvalues([0.01, 0.5, 0.01]).round(4)
    array([0.0228, 0.5   , 0.0228])
    """
    check_decay(weight_decay)
    raw = check_pvalues(pvalues)
    weights = rank_weights(len(raw), weight_decay)
    order = np.argsort(raw / weights, kind="stable")
    remaining = np.cumsum(weights[order][::-1])[::-1]
    adjusted = np.empty(len(raw))
    adjusted[order] = np.maximum.accumulate((raw / weights)[order] * remaining)
    return np.minimum(adjusted, 1)
