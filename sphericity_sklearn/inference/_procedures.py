"""Multiple-testing procedures that need nothing but the P values, in order."""

import heapq
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._checks.parameters import check_count
from .._typing import BoolArray, FloatArray

#: A P value of exactly α / k must pass, even if k times it rounds to just above α.
LEVEL_ROUNDING = 1e-14


class Decision(NamedTuple):
    """Adjusted P values, the level that each raw P met or missed, scores reached."""

    adjusted_pvalues: FloatArray
    thresholds: FloatArray
    tested: BoolArray


def sequential_pvalues(pvalues: ArrayLike, k: int = 1) -> FloatArray:
    """Adjust for testing in order at α / k until the k-th failure.

    A score is significant if it passes and fewer than k before it fail, so its
    adjusted P is k × max(its own P, the k-th largest earlier P), at most 1.

    Parameters
    ----------
    pvalues : array-like of shape (n_scores,)
        P values, in an order that has not seen the labels.
    k : int, default=1
        1 gives Kropf's procedure, more give Hommel and Kropf's.

    Returns
    -------
    adjusted : ndarray of shape (n_scores,)
        The smallest α at which each score is significant.

    Examples
    --------
    >>> from sphericity_sklearn.inference import sequential_pvalues
    >>> sequential_pvalues([0.01, 0.2, 0.001, 0.3, 0.001], k=2)
    array([0.02, 0.4 , 0.02, 0.6 , 0.4 ])
    """
    check_count("k", k, 1)
    raw = _check_pvalues(pvalues)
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


def weighted_holm_pvalues(pvalues: ArrayLike) -> FloatArray:
    """Adjust for Holm's step-down, with weight 1 / √h for the h-th score.

    Parameters
    ----------
    pvalues : array-like of shape (n_scores,)
        P values, in an order that has not seen the labels.

    Returns
    -------
    adjusted : ndarray of shape (n_scores,)
        The smallest α at which each score is significant.

    Examples
    --------
    >>> from sphericity_sklearn.inference import weighted_holm_pvalues
    >>> weighted_holm_pvalues([0.01, 0.5, 0.01]).round(4)
    array([0.0228, 0.5   , 0.0228])
    """
    raw = _check_pvalues(pvalues)
    weights = holm_weights(len(raw))
    order = np.argsort(raw / weights, kind="stable")
    remaining = np.cumsum(weights[order][::-1])[::-1]
    adjusted = np.empty(len(raw))
    adjusted[order] = np.maximum.accumulate((raw / weights)[order] * remaining)
    return np.minimum(adjusted, 1)


def holm_weights(n_scores: int) -> FloatArray:
    """Return the weight of each rank."""
    return 1 / np.sqrt(np.arange(1, n_scores + 1))


def _check_pvalues(pvalues: ArrayLike) -> FloatArray:
    raw = np.asarray(pvalues, dtype=np.float64)
    if raw.ndim != 1 or not ((raw >= 0) & (raw <= 1)).all():
        raise ValueError("pvalues must be a vector of numbers in [0, 1], without NaN.")
    return raw


def first_level(procedure: str, sizes: list[int], alpha: float, k: int) -> float:
    """Return the largest P value that can make a first finding."""
    if procedure == "max_t":
        return alpha
    share = k if procedure == "sequential" else holm_weights(min(sizes)).sum()
    return float(alpha / len(sizes) / share)


def decide(
    pvalues: FloatArray, sizes: list[int], procedure: str, alpha: float, k: int
) -> Decision:
    """Run a procedure on each strategy's scores, at an equal share of α."""
    share = alpha / len(sizes)
    adjusted_parts, thresholds, tested = [], [], []
    for raw in np.split(pvalues, np.cumsum(sizes)[:-1]):
        if procedure == "sequential":
            adjusted = sequential_pvalues(raw, k)
            levels = np.full(len(raw), share / k)
            fails = raw > levels * (1 + LEVEL_ROUNDING)
            tested.append(np.cumsum(fails) - fails < k)
        else:
            adjusted, weights = weighted_holm_pvalues(raw), holm_weights(len(raw))
            # The levels of the last step divide the significant scores from the rest.
            retained = weights[adjusted > share * (1 + LEVEL_ROUNDING)].sum()
            levels = share * weights / np.maximum(retained, weights[-1:])
            tested.append(np.ones(len(raw), dtype=bool))
        adjusted_parts.append(adjusted)
        thresholds.append(levels)
    adjusted = np.minimum(len(sizes) * np.concatenate(adjusted_parts), 1)
    adjusted[np.abs(adjusted - alpha) <= LEVEL_ROUNDING * alpha] = alpha
    return Decision(adjusted, np.concatenate(thresholds), np.concatenate(tested))
