from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn.preprocessing import StandardScaler

from sphericity_sklearn import GeneSetScorer
from sphericity_sklearn.datasets import load_leukemia, make_correlated_modules
from sphericity_sklearn.scorers._gene_sets import _found

from ..oracles import slow_gene_sets


def assert_equals_slow_formula(X, container=np.array, **params):
    centered = X - X.mean(axis=0)
    centered[:, np.ptp(X, axis=0) == 0] = 0
    W = centered.T @ centered
    centers, members, measures = zip(*slow_gene_sets(W, **params), strict=True)
    scorer = GeneSetScorer(**params).fit(container(X))
    assert scorer.centers_.tolist() == list(centers)
    assert [sorted(genes) for genes in scorer.gene_sets_.values()] == list(members)
    assert_allclose(scorer.measures_, measures, rtol=1e-10)
    expected = np.zeros((len(centers), X.shape[1]))
    for row, genes in zip(expected, members, strict=True):
        row[genes] = np.diag(W)[genes] ** -0.5
    assert_allclose(scorer.components_.toarray(), expected)


@settings(max_examples=300)
@given(
    seed=st.integers(0, 2**32 - 1),
    n=st.integers(3, 9),
    p=st.integers(2, 60),
    kind=st.sampled_from(["normal", "counts", "copies", "scaled"]),
    tile=st.integers(2, 24),
    core_size=st.sampled_from([1, 2, 3, 5, 20, None]),
    min_correlation=st.sampled_from([0.1, 0.5, 0.5**0.5, 0.9, 1.0]),
    container=st.sampled_from([np.array, sparse.csr_array]),
)
def test_tiles_equal_the_slow_formula(seed, n, p, kind, tile, container, **params):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, 1)) + rng.normal(size=(n, p))
    if kind == "counts":
        X = rng.integers(3, size=(n, p)).astype(float)
        X[:, 0] = np.arange(n)
    elif kind == "copies":
        X = X[:, rng.integers(min(p, 4), size=p)] * rng.choice([1, 1, 2, -1], p)
    elif kind == "scaled":
        X = StandardScaler().fit_transform(X)
    with patch.object(_found, "TILE", tile):
        assert_equals_slow_formula(X, container, **params)


@pytest.mark.parametrize("n", [10, 5000])
@pytest.mark.parametrize("target", [0.5**0.5, 0.9])
def test_correlations_closer_than_float32_can_tell(n, target, rng):
    """Partners 1e-9 apart, around the threshold and around the edge of the core."""
    center = rng.normal(size=n)
    center = (center - center.mean()) / np.linalg.norm(center - center.mean())
    noise = rng.normal(size=(n, 60))
    noise -= noise.mean(axis=0) + np.outer(center, center @ noise)
    noise /= np.linalg.norm(noise, axis=0)
    r = target + 1e-9 * rng.permutation(np.arange(-29.5, 30))
    partners = (np.outer(center, r) + noise * np.sqrt(1 - r**2)) * rng.uniform(1, 2, 60)
    assert_equals_slow_formula(np.column_stack([9 * center, partners]))


def test_strong_correlation_across_real_tiles(rng):
    X = rng.normal(size=(20, 1)) * rng.uniform(0, 3, 700) + rng.normal(size=(20, 700))
    assert_equals_slow_formula(X)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_scaled_sets_do_not_depend_on_the_row_order(dtype, leukemia, rng):
    X = leukemia.data.to_numpy(dtype)[:, :3000]

    def sets(values):
        found = GeneSetScorer().fit(StandardScaler().fit_transform(values)).gene_sets_
        return [(name, set(genes)) for name, genes in found.items()]

    assert sets(X) == sets(X[rng.permutation(128)]) == sets(X.astype(np.float64))


def test_limits_cut_the_full_sequence(modules):
    full = list(GeneSetScorer().fit(modules.data).gene_sets_.items())
    assert (
        list(GeneSetScorer(n_sets=6).fit(modules.data).gene_sets_.items()) == full[:6]
    )
    limited = GeneSetScorer(n_sets=2, max_size=1).fit(modules.data)
    assert list(limited.gene_sets_.items()) == [s for s in full if len(s[1]) == 1][:2]
    assert all(genes[0] == name for name, genes in full)


@pytest.mark.parametrize(
    "params",
    [
        {"min_correlation": 0},
        {"min_correlation": 1.1},
        {"core_size": 0},
        {"n_sets": 0},
        {"weighting": "mean"},
        {"order": "given"},
        {"min_size": 50},
        {"center": "no"},
    ],
)
def test_bad_parameters(params, modules):
    with pytest.raises(ValueError, match=next(iter(params))):
        GeneSetScorer(**params).fit(modules.data)


def test_modules_come_out_once_and_whole():
    data = make_correlated_modules(
        60, 400, n_modules=3, module_size=70, correlation=0.9, random_state=0
    )
    modules = GeneSetScorer(core_size=None, min_size=10).fit(data.data).gene_sets_
    assert sorted(map(sorted, modules.values())) == sorted(
        map(sorted, data.modules.values())
    )


def test_real_modules_overlap_only_beyond_a_limited_core():
    X = load_leukemia().data
    for core_size, overlaps in ((20, True), (None, False)):
        scorer = GeneSetScorer(core_size=core_size, min_size=10).fit(X)
        assert (
            np.bincount(np.concatenate(scorer.score_members())) > 1
        ).any() == overlaps
