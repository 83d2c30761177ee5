"""What holds for every scorer: the weights depend on X'QX and nothing else."""

from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg, stats
from sklearn import clone
from sklearn.decomposition import PCA
from sklearn.feature_selection import chi2, f_classif, f_regression, mutual_info_classif

from sphericity_sklearn import (
    BaseScorer,
    FalseDiscoverySelector,
    FamilyWiseSelector,
    SphericalPCA,
    SphericityTestSelector,
)

from ..oracles import dense, every_scorer

seeds = st.integers(0, 2**32 - 1)


def correlated(rng, n=14, p=30):
    return rng.normal(size=(n, 3))[:, np.arange(p) % 3] + rng.normal(
        2, 0.8, size=(n, p)
    )


def weights(scorer, X, y=None, covariates=None):
    return dense(clone(scorer).fit(X, y, covariates).components_)


class Unreadable:
    def __getattribute__(self, name):
        if name == "__class__":
            return Unreadable
        raise AssertionError("y was read")


@every_scorer
def test_labels_cannot_reach_the_weights(scorer, rng):
    X = correlated(rng)
    expected = weights(scorer, X)
    for y in (np.arange(14) % 2, X[:, 0], Unreadable()):
        assert_array_equal(weights(scorer, X, y), expected)
    for y in (np.arange(14) % 2, X[:, 0]):
        selector = SphericityTestSelector(scorer, min_features=1).fit(X, y)
        assert_array_equal(dense(selector.scorer_.components_), expected)


@every_scorer
@settings(max_examples=15)
@given(seed=seeds, center=st.booleans(), n_covariates=st.integers(0, 2))
def test_row_order_and_rotations_keep_the_weights(scorer, seed, center, n_covariates):
    rng = np.random.default_rng(seed)
    X, covariates = correlated(rng), rng.normal(size=(14, n_covariates))
    scorer = clone(scorer).set_params(center=center)
    expected = weights(scorer, X, None, covariates)

    order = rng.permutation(14)
    assert_allclose(
        weights(scorer, X[order], None, covariates[order]), expected, atol=1e-9
    )

    kept = linalg.null_space(np.column_stack([np.full(14, center), covariates]).T)
    rotation = stats.ortho_group.rvs(kept.shape[1], random_state=rng)
    rotated = X + kept @ (rotation - np.eye(len(rotation))) @ kept.T @ X
    assert_allclose(weights(scorer, rotated, None, covariates), expected, atol=1e-9)


@every_scorer
def test_transform_is_the_formula_for_each_sample_alone(scorer, rng):
    X, new = correlated(rng), correlated(rng)
    fitted = clone(scorer).fit(X, covariates=rng.normal(size=14))
    batch = fitted.transform(new)
    assert_allclose(
        batch, (new - X.mean(axis=0)) @ dense(fitted.components_).T, atol=1e-12
    )
    assert_allclose(fitted.transform(new[3:4]), batch[3:4], atol=1e-12)


@every_scorer
def test_data_without_variation(scorer):
    with pytest.raises(ValueError, match="every column of X is constant"):
        clone(scorer).fit(np.full((5, 12), 0.1))


def test_a_subclass_needs_one_method(rng):
    class MeanScorer(BaseScorer):
        def __init__(self, *, center=True):
            self.center = center

        def _fit_weights(self, data, names):
            return np.ones((1, data.shape[1]))

    X, y = correlated(rng), np.arange(14) % 2
    selector = SphericityTestSelector(MeanScorer(), min_features=1).fit(X, y)
    sums = X.sum(axis=1)
    assert_allclose(selector.pvalues_, stats.ttest_ind(sums[::2], sums[1::2]).pvalue)


@pytest.mark.parametrize(
    "selector", [FamilyWiseSelector, FalseDiscoverySelector, SphericityTestSelector]
)
@pytest.mark.parametrize(
    ("scorer", "remedy"),
    [
        (f_classif, "Leave out"),
        (chi2, "Leave out"),
        (mutual_info_classif, "Leave out"),
        (partial(mutual_info_classif, random_state=0), "Leave out"),
        (f_regression, "design='correlation'"),
        (SphericalPCA, r"parentheses: SphericalPCA\(\)"),
        (PCA, "subclass BaseScorer"),
        (PCA(), "subclass BaseScorer"),
    ],
)
def test_what_is_no_scorer(scorer, remedy, selector, rng):
    with pytest.raises(ValueError, match=remedy):
        selector(scorer, alpha=0.05).fit(correlated(rng), np.arange(14) % 2)


def test_the_remedy_for_f_regression(rng):
    X, y = correlated(rng), np.arange(14) % 4
    selector = SphericityTestSelector(design="correlation", min_features=1)
    assert_allclose(selector.fit(X, y).pvalues_, f_regression(X, y)[1])
