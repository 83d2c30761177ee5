"""The samples of X on the principal components of a fitted estimator."""

from typing import Any, NamedTuple

import numpy as np

from ..._checks.estimators import check_new_samples
from ..._linalg.projection import Projection
from ..._linalg.residuals import Residuals
from ..._linalg.storage import stored
from ..._selector.base import results_of
from ..._typing import FloatArray, TableLike
from ...scorers import SphericalPCA
from .._pipelines.analysis import check_refitted
from .._pipelines.walk import Part, chain, is_search, is_selector, leading_to, walk


class Components(NamedTuple):
    """The scores of some samples, a column for each component."""

    scores: FloatArray
    #: Each column's share of the total variance of these samples.
    shares: FloatArray
    #: Whether the fit is known to have removed more from these samples than the mean.
    lacks_adjustment: bool


def read_components(estimator: Any, X: TableLike) -> Components:
    """Pass X through the steps before the estimator's PCA, and through that."""
    steps, pca = _find_pca(estimator)
    for step in steps:
        X = step.transform(X)
    values = check_new_samples(pca, X)
    scores = stored(values).combine_columns(pca.components_, pca.mean_)
    n_samples = len(scores)
    data = Residuals(values, Projection.of_means(n_samples))
    # The eigenvalues lack the components that were not kept, so X gives the total.
    used = pca.scale_ > 0
    total = np.sum(data.sum_of_squares[used] / pca.scale_[used] ** 2)
    if not total:
        raise ValueError("The samples of X do not differ. Pass at least two that do.")
    is_training = pca.center and np.allclose(data.mean, pca.mean_)
    return Components(
        scores,
        shares=n_samples * scores.var(axis=0) / total,
        lacks_adjustment=bool(is_training and pca.df_ < n_samples - 1),
    )


def _find_pca(estimator: Any) -> tuple[list[Any], SphericalPCA]:
    """Return the steps that lead to the only SphericalPCA, and the PCA itself."""
    parts, found = list(walk(estimator)), dict[SphericalPCA, Part]()
    for part in parts:
        candidates = [part.estimator]
        if is_search(part.estimator):
            check_refitted(part.estimator)
        elif is_selector(part.estimator):
            results = results_of(part.estimator)
            candidates = [scorer for result in results for scorer in result.scorers]
        found |= {pca: part for pca in candidates if isinstance(pca, SphericalPCA)}
    name = type(estimator).__name__
    if not found:
        raise ValueError(
            f"This {name} has no SphericalPCA. Fit one behind the steps that prepare "
            "X, as in make_pipeline(CountNormalizer(), SphericalPCA()).fit(X) for "
            "counts, or else SphericalPCA().fit(X)."
        )
    if len(found) > 1:
        raise ValueError(
            f"This {name} has {len(found)} fitted SphericalPCAs, and a plot shows one. "
            "Pass that step, or that entry of the selector's scorer_, with the X that "
            "enters it."
        )
    ((pca, part),) = found.items()
    return chain(leading_to(parts, part), inside=part.branches)[:-1], pca
