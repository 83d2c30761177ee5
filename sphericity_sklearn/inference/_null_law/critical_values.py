"""Approximate critical values, which weighted max-T divides the statistics by.

They decide the power alone. The test stays exact with any constants that are the same
in every arrangement of the samples.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from ..._linalg.blocks import CHUNK_ELEMENTS, block_slices
from ..._linalg.scores import Scores
from ..._typing import FloatArray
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
    return normal * tail_widths(scores, arrangements, levels)


def tail_widths(
    scores: Scores, arrangements: Arrangements, levels: FloatArray | float
) -> FloatArray:
    """Return how many times as far as the normal law each permutation law reaches.

    These are Cornish and Fisher's terms for its skewness and kurtosis. That series
    turns back far in the tail, so it is never let shorten a tail, and it is taken no
    further out than the rarest arrangement.
    """
    if scores.n_samples < 4:
        return np.ones(len(scores))
    rarest = 2 / arrangements.n_possible
    z = np.maximum(-special.ndtri(np.clip(levels, rarest, 1) / 2), math.sqrt(3))
    skewness, kurtosis = _permutation_moments(scores, arrangements)
    excess = np.maximum(kurtosis - 4 / 3 * skewness**2, 0)
    return 1 + skewness * (z**2 - 1) / (6 * z) + excess * (z**2 - 3) / 24


def _permutation_moments(
    scores: Scores, arrangements: Arrangements
) -> tuple[FloatArray, FloatArray]:
    """Return the absolute skewness of each score's correlation with the hypothesis.

    Its kurtosis comes second, less that for a spherical score. Strata are ignored. Of
    several directions, the one towards the most influential sample has the longest
    tail, and stands for all.
    """
    design, n = arrangements.design, scores.n_samples
    target_skewness, target_kurtosis = _shape(design.narrowest_direction()[None, :])
    skewness, kurtosis = np.empty((2, len(scores)))
    for chunk in block_slices(len(scores), n, CHUNK_ELEMENTS):
        rows = scores.unit_scores(np.arange(chunk.start, chunk.stop))
        skewness[chunk], kurtosis[chunk] = _shape(rows)
    # Sign flips have a symmetric law, and would change a score's own skewness.
    skewness *= (not design.flips_signs) * n * math.sqrt(n - 1) / (n - 2)
    kurtosis *= (n - 1) / (n * (n + 1) * (n - 2) * (n - 3))
    return np.abs(skewness * target_skewness), kurtosis * target_kurtosis


def _shape(rows: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return multiples of the third and fourth k-statistics of unit rows."""
    n, squares = rows.shape[1], rows**2
    fourth = np.einsum("ij,ij->i", squares, squares)
    return np.einsum("ij,ij->i", squares, rows), n * (n + 1) * fourth - 3 * (n - 1)
