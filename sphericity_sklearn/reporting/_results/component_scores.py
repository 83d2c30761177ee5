"""The samples of X on a fitted estimator's principal components, and the outliers."""

import math
from typing import Any

import numpy as np
from scipy import stats
from scipy.spatial import KDTree

from ..._checks.estimators import check_new_samples
from ..._linalg.projection import Projection
from ..._linalg.residuals import Residuals
from ..._linalg.storage import stored
from ..._selector.base import results_of
from ..._typing import FloatArray, IntArray, TableLike
from ...scorers import SphericalPCA
from .._pipelines.walk import apply_steps, is_selector, steps_of, ways_to_parts

#: A cluster may be outlying if it has a tenth of the samples, and at most this many.
_LARGEST_CLUSTER = 5
#: An outlying distance, divided by the spread, lies in this upper tail of Student's t.
_TAIL = 0.001
#: An outlying distance is at least this many times a sample's noise. Among many
#: variables, a component of mere noise often singles out one sample, by up to
#: √2 times that.
_NOISE_RATIO = 1.6
#: About this many points are enough to measure their spread.
_ENOUGH_POINTS = 500


def pca_scores(estimator: Any, X: TableLike) -> tuple[FloatArray, FloatArray, bool]:
    """Pass X through the steps before the estimator's PCA, and through that.

    Return the scores, each component's share of the total variance of these samples,
    and whether the fit is known to have removed more from them than the mean.
    """
    steps, pca = _find_pca(estimator)
    values = check_new_samples(pca, apply_steps(steps, X))
    scores = stored(values).combine_columns(pca.components_, pca.mean_)
    n_samples = len(scores)
    data = Residuals(values, Projection.of_means(n_samples))
    # The eigenvalues lack the components that were not kept, so X gives the total.
    used = pca.scale_ > 0
    total = np.sum(data.sum_of_squares[used] / pca.scale_[used] ** 2)
    if not total:
        raise ValueError("The samples of X do not differ. Pass at least two that do.")
    is_training = pca.center and np.allclose(data.mean, pca.mean_)
    shares = n_samples * scores.var(axis=0) / total
    return scores, shares, bool(is_training and pca.df_ < n_samples - 1)


def _find_pca(estimator: Any) -> tuple[list[Any], SphericalPCA]:
    """Return the steps that lead to the only SphericalPCA, and the PCA itself."""
    found: dict[SphericalPCA, list[Any]] = {}
    for way in ways_to_parts(estimator):
        candidates = [way[-1].estimator]
        if is_selector(way[-1].estimator):
            results = results_of(way[-1].estimator)
            candidates = [scorer for result in results for scorer in result.scorers]
        found |= {pca: way for pca in candidates if isinstance(pca, SphericalPCA)}
    name = type(estimator).__name__
    if not found:
        raise ValueError(
            f"This {name} has no SphericalPCA. Fit one after the steps that prepare X, "
            "as in make_pipeline(CountNormalizer(), SphericalPCA()).fit(X) for counts, "
            "or else SphericalPCA().fit(X)."
        )
    if len(found) > 1:
        raise ValueError(
            f"This {name} has {len(found)} fitted SphericalPCAs, and a plot shows one. "
            "Pass that step, or that entry of the selector's scorer_, with the X that "
            "enters it."
        )
    ((pca, way),) = found.items()
    return steps_of(way)[:-1], pca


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
    # one normal cloud. But it does not grow with the distance between groups.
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
