"""Approximate critical values, which weighted max-T divides the statistics by.

They decide the power alone. The test stays exact with any constants that are the same
in every arrangement of the samples.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from ..._linalg.rows import DenseRows, Rows
from ..._linalg.scores import Scores
from ..._typing import FloatArray, IntArray
from .._design import Design
from .arrangements import Arrangements

#: Quantiles are smooth in the logarithm of the level, so this many points serve all.
_GRID_POINTS = 64


def interpolated(
    quantile: Callable[[FloatArray], FloatArray], levels: FloatArray
) -> FloatArray:
    """Return ``quantile(levels)`` to about four digits, with few evaluations."""
    logs = np.log(levels)
    grid = np.linspace(logs.min(), logs.max(), _GRID_POINTS)
    return np.interp(logs, grid, quantile(np.exp(grid)))


def permutation_critical_values(
    scores: Scores, arrangements: Arrangements, levels: FloatArray
) -> FloatArray:
    """Return numbers in proportion to the critical deviates of a permutation test.

    They are the normal law's, times :func:`tail_widths`.

    With a dozen samples, the beta law's quantiles all lie close to B = 1, beyond what
    any arrangement can resolve, and the weights would be lost. The normal law's keep
    them apart.
    """
    design = arrangements.design
    normal = interpolated(
        lambda p: np.sqrt(special.chdtri(design.df_hypothesis, p)), levels
    )
    return normal * tail_widths(scores, np.arange(len(scores)), arrangements, levels)


def tail_widths(
    scores: Scores, index: IntArray, arrangements: Arrangements, levels: FloatArray
) -> FloatArray:
    """Return how many times as far as the normal law each permutation law reaches.

    These are Cornish and Fisher's terms for its skewness and kurtosis. That series
    turns back far in the tail, so it is never let shorten a tail, and it is taken no
    further out than the rarest arrangement. `levels` is broadcast with the scores at
    `index`.
    """
    if scores.n_samples < 4:
        return np.ones(np.broadcast(levels, index).shape)
    rarest = 2 / arrangements.n_possible
    z = np.maximum(-special.ndtri(np.clip(levels, rarest, 1) / 2), math.sqrt(3))
    skewness, kurtosis = _permutation_moments(scores, index, arrangements.design)
    excess = np.maximum(kurtosis - 4 / 3 * skewness**2, 0)
    return 1 + skewness * (z**2 - 1) / (6 * z) + excess * (z**2 - 3) / 24


def _permutation_moments(
    scores: Scores, index: IntArray, design: Design
) -> tuple[FloatArray, FloatArray]:
    """Return the absolute skewness of each score's correlation with the hypothesis.

    Its kurtosis comes second, less that for a spherical score. Strata are ignored. Of
    several directions, the one towards the most influential sample has the longest
    tail, and stands for all.
    """
    n, target = scores.n_samples, DenseRows(design.narrowest_direction()[None, :])
    target_skewness, target_kurtosis = _shape(target, n)
    skewness, kurtosis = np.empty((2, len(index)))
    for chunk in scores.split(index):
        skewness[chunk], kurtosis[chunk] = _shape(scores.rows(index[chunk]), n)
    # Sign flips have a symmetric law, and would change a score's own skewness.
    skewness *= (not design.flips_signs) * n * math.sqrt(n - 1) / (n - 2)
    kurtosis *= (n - 1) / (n * (n + 1) * (n - 2) * (n - 3))
    return np.abs(skewness * target_skewness), kurtosis * target_kurtosis


def _shape(rows: Rows, n: int) -> tuple[FloatArray, FloatArray]:
    """Return multiples of the third and fourth k-statistics of rows of n values."""
    third, fourth = rows.power_sums()
    return third, n * (n + 1) * fourth - 3 * (n - 1)
