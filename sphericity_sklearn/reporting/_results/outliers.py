"""Which samples stand apart on two principal components."""

import math

import numpy as np
from scipy import stats
from scipy.spatial import KDTree

from ..._typing import FloatArray, IntArray

#: A cluster may be outlying if it has a tenth of the samples, and at most this many.
_LARGEST_CLUSTER = 5
#: The tail of the t distribution that begins at an outlying distance.
_TAIL = 0.001
#: An outlying distance is also this many times a sample's noise. With many variables,
#: a component of mere noise often singles out one sample, by up to √2 times that.
_NOISE_RATIO = 1.6
#: About this many points are enough to measure their spread.
_ENOUGH_POINTS = 500


def outlying_rows(
    scores: FloatArray, shares: FloatArray, components: tuple[int, int]
) -> IntArray:
    """Return the samples that lie far from their neighbours, the farthest first.

    By the distance from the centre, all of a small group would be outlying.
    """
    points = scores[:, components]
    n_leading = max(components) + 1
    df_noise = len(points) - 1 - n_leading
    if df_noise < 1:
        return np.empty(0, dtype=np.intp)
    n_neighbours = min(math.ceil(len(points) / 10), _LARGEST_CLUSTER)
    distances = _distance_to_neighbour(points, n_neighbours)
    # The radius that holds a quarter of the points is about the standard deviation of
    # one normal cloud. Unlike that, it does not grow with the gap between two groups.
    some = points[:: 1 + len(points) // _ENOUGH_POINTS]
    spread = np.median(_distance_to_neighbour(some, len(some) // 4))
    # The noise is what the components up to these two leave of the variance.
    explained = len(points) * scores[:, :n_leading].var(axis=0).sum()
    noise = np.sqrt(explained * max(1 / shares[:n_leading].sum() - 1, 0) / df_noise)
    # A spread that rests on few samples is uncertain, which t's wide tails allow for.
    limit = max(spread * stats.t.isf(_TAIL, len(points) - 1), noise * _NOISE_RATIO)
    return np.argsort(-distances, kind="stable")[: np.sum(distances > limit)]


def _distance_to_neighbour(points: FloatArray, rank: int) -> FloatArray:
    """Return each point's distance to its `rank`-th nearest neighbour."""
    return np.ravel(KDTree(points).query(points, [rank + 1])[0])
