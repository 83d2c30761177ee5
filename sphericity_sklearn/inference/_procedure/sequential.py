"""Kropf's sequence, and Hommel and Kropf's (sections 2.2 and 3.2)."""

import heapq

import numpy as np
from numpy.typing import ArrayLike

from ..._checks.parameters import check_count
from ..._typing import BoolArray, FloatArray
from .._null.resolution import LEVEL_ROUNDING
from .base import SplitProcedure, check_pvalues


class Sequential(SplitProcedure):
    """Test in order at α / k, and stop at the k-th failure."""

    needs_order = True

    def _first_levels(self, levels: FloatArray, alpha: float) -> FloatArray:
        return np.where(np.arange(len(levels)) < self.k, alpha / self.k, 0.0)

    def _run(
        self, pvalues: FloatArray, alpha: float
    ) -> tuple[FloatArray, FloatArray, BoolArray]:
        levels = np.full(len(pvalues), alpha / self.k)
        fails = pvalues > levels * (1 + LEVEL_ROUNDING)
        tested = np.cumsum(fails) - fails < self.k
        return sequential_pvalues(pvalues, self.k), levels, tested

    def explain_no_finding(self, tested: BoolArray) -> str:
        """Say where the sequence stopped."""
        return (
            f"fixed-sequence testing stopped after {tested.sum()} of {len(tested)} "
            f"scores. A larger k (now {self.k}) or FamilyWiseSelector tests more scores"
        )


def sequential_pvalues(pvalues: ArrayLike, k: int = 1) -> FloatArray:
    """Adjust P values for fixed-sequence testing.

    The scores are tested in order at the level α / k, until k of them have failed to
    reach that level. A score is significant if it reaches the level and fewer than k
    earlier scores fail. Its adjusted P value is therefore k × max(its own P value, the
    k-th largest earlier P value), capped at 1.

    Parameters
    ----------
    pvalues : array-like of shape (n_scores,)
        The P values, in an order that was chosen without the labels.
    k : int, default=1
        The number of failures at which testing stops. 1 gives Kropf's procedure, and
        larger values give Hommel and Kropf's.

    Returns
    -------
    adjusted : ndarray of shape (n_scores,)
        The smallest α at which each score is significant.

    References
    ----------
    Kropf, S. and Läuter, J. (2002). Multiple tests for different sets of variables
    using a data-driven ordering of hypotheses. Biometrical Journal 44.

    Hommel, G. and Kropf, S. (2005). Tests for differentiation in gene expression using
    a data-driven order or weights for hypotheses. Biometrical Journal 47.

    Examples
    --------
    >>> from sphericity_sklearn.inference import sequential_pvalues
    >>> sequential_pvalues([0.01, 0.2, 0.001, 0.3, 0.001], k=2)
    array([0.02, 0.4 , 0.02, 0.6 , 0.4 ])
    """
    check_count("k", k, 1)
    raw = check_pvalues(pvalues)
    if k == 1:
        return np.maximum.accumulate(raw)
    earlier = np.zeros(len(raw))
    largest = sorted(raw[:k].tolist())
    for position in range(k, len(raw)):
        if k * largest[0] >= 1:
            earlier[position:] = 1
            break
        earlier[position] = largest[0]
        heapq.heappushpop(largest, raw[position])
    return np.minimum(k * np.maximum(raw, earlier), 1)
