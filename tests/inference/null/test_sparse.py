"""Sparse scores stay sparse, and give the results of the same values in an array."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from sphericity_sklearn import (
    FalseDiscoverySelector,
    FamilyWiseSelector,
    SphericityTestSelector,
    TrueDiscoveryBound,
)
from sphericity_sklearn._linalg.projection import Projection
from sphericity_sklearn._linalg.residuals import Residuals
from sphericity_sklearn._linalg.scores import ScoreFamily
from sphericity_sklearn._linalg.storage import SparseStorage

from ...linalg.test_residuals import peak_bytes

pytestmark = pytest.mark.filterwarnings("ignore::sphericity_sklearn.ValidityWarning")

N = 600
ROWS = np.arange(N)
TYPES, BATCH = np.digitize(ROWS, [40, 150, 330]), pd.Categorical(ROWS % 3)


def counts(n_columns, density):
    """Return rare and common genes, a marker, a flag, a year and two constants."""
    rng = np.random.default_rng(0)
    rates = rng.lognormal(sigma=1.5, size=n_columns)
    X = rng.poisson(density * rates / rates.mean(), (N, n_columns)).astype(float)
    X[:, :5] += rng.poisson(0.4 * np.equal.outer(TYPES, [0, 1, 2, 3, 3]))
    X[:, 5], X[:, 6] = (TYPES == 0) * (2 + rng.random(N)), TYPES == 1
    X[:, 7], X[:, 8], X[:, 9] = 2020 + rng.integers(3, size=N), 0, 4
    return X


DESIGNS = {
    "two groups": ({}, TYPES == 1, None),
    "four groups": ({}, TYPES, None),
    "batches": ({}, TYPES == 1, BATCH),
    "two factors": ({}, TYPES == 1, pd.DataFrame({"a": BATCH, "b": ROWS % 2 == 0})),
    "doses": ({}, TYPES == 1, ROWS % 5 / 2),
    "close doses": ({}, TYPES == 1, ROWS % 2 + 1e-5 * (ROWS % 3)),
    "a tiny group": ({"contrast": "one_vs_rest"}, np.digitize(ROWS, [6, 150]), None),
    "markers": ({"contrast": "one_vs_rest"}, TYPES, None),
    "pairwise": ({"contrast": "pairwise"}, TYPES.clip(1), None),
    "Welch": ({"equal_var": False}, TYPES == 1, None),
    "Welch in batches": ({"equal_var": False}, TYPES == 1, BATCH),
    "slope": ({}, TYPES + ROWS % 7 / 7, None),
    "one group": ({"design": "one_group"}, None, None),
}


def assert_same(estimator, X, y, covariates=None, form=sparse.csr_array):
    expected = vars(estimator.fit(X, y, covariates)).copy()
    estimator.fit(form(X), y, covariates)
    for name in "pvalues_", "adjusted_pvalues_", "statistics_":
        assert_allclose(getattr(estimator, name), expected[name], 1e-9, 1e-14)


@pytest.mark.parametrize("density", [0.02, 0.1], ids=["float64", "float32"])
@pytest.mark.parametrize("name", DESIGNS)
def test_designs(name, density):
    options, y, covariates = DESIGNS[name]
    X = counts(150, density)
    selector = FamilyWiseSelector(n_permutations=349, **options)
    assert_same(selector, X, y, covariates)
    design = np.ravel(selector.design_)[0]
    assert ScoreFamily(design.residuals(sparse.csr_array(X))).sparsity
    assert selector.rejected_.any()


@pytest.mark.parametrize(
    "selector",
    [
        FalseDiscoverySelector(n_permutations=349),
        SphericityTestSelector(procedure="weighted_max_t", method="robust"),
        SphericityTestSelector(procedure="bh", method="permutation"),
        SphericityTestSelector(procedure="max_t", method="beta"),
    ],
    ids=["pooled", "weighted", "open-ended", "rotations"],
)
def test_procedures(selector):
    selector.set_params(n_permutations=349, random_state=0)
    assert_same(selector, counts(150, 0.1), TYPES == 1, form=sparse.csc_matrix)


def test_a_marker_beside_a_huge_batch_effect():
    X, y = counts(40, 0.02), ROWS % 2
    X[:, 0] = 3e6 * (ROWS < 150) + (ROWS > 550) * y
    selector = FamilyWiseSelector(n_permutations=199)
    assert selector.fit(sparse.csr_array(X), y, pd.Categorical(ROWS // 150)).rejected_[
        0
    ]


def test_the_bound():
    X, bound = counts(150, 0.05), TrueDiscoveryBound(n_permutations=199)
    expected = bound.fit(X, TYPES == 1).thresholds_
    assert_allclose(bound.fit(sparse.csr_array(X), TYPES == 1).thresholds_, expected)


@pytest.mark.slow
@pytest.mark.parametrize("equal_var", [True, False])
def test_rare_words_in_many_sites_take_little_memory(equal_var, rng):
    rows, places = np.arange(4000), (rng.integers(4000, size=3000), np.arange(3000))
    X, sites = sparse.csr_array((np.ones(3000), places)), pd.Categorical(rows // 20)
    X.resize(4000, 3000)
    selector = FamilyWiseSelector(
        equal_var=equal_var, n_permutations=19, min_features=1
    )
    assert peak_bytes(lambda: selector.fit(X, rows % 2, sites)) < 8 * X.shape[0] * 3000


@pytest.mark.slow
def test_workers_change_nothing():
    X = sparse.csr_array(counts(150, 0.1))
    selector = FamilyWiseSelector(contrast="one_vs_rest", n_permutations=349)
    expected = selector.fit(X, TYPES).adjusted_pvalues_
    assert_array_equal(
        selector.set_params(n_jobs=3).fit(X, TYPES).adjusted_pvalues_, expected
    )


@pytest.mark.parametrize("densest", [0.1, 1])
def test_products_in_float32_stay_within_their_bound(densest, rng):
    # Sums of one sign let the rounding errors add up.
    X = sparse.csr_array(rng.random((30_000, 8)) < [0.45, 0.2, *[0.01] * 6]) * 1.1
    scores = ScoreFamily(Residuals(X, Projection.of_means(30_000)))
    vectors = X.toarray().T / np.sqrt(X.power(2).sum(axis=0))[:, None]
    expected = scores.unit_scores(np.arange(8)) @ vectors.T
    rows = scores.rows(np.arange(8), densest)
    prepared = rows.prepare(vectors[None])[0]
    assert_allclose(rows.times(prepared), expected, atol=1e-12)
    errors = abs(rows.in_float32().times(prepared.astype(np.float32)) - expected)
    assert 0 < errors.max() < rows.float32_error < 1e-4


@pytest.mark.slow
@pytest.mark.parametrize("equal_var", [True, False])
def test_words_are_never_made_dense(equal_var, monkeypatch):
    def block(self, rows, columns, origin=None):
        widths.append(len(np.arange(self.shape[1])[columns]))
        return original(self, rows, columns, origin)

    widths, original = [], SparseStorage.block
    monkeypatch.setattr(SparseStorage, "block", block)
    X = sparse.csr_array(counts(10_000, 0.01))
    FamilyWiseSelector(equal_var=equal_var, n_permutations=39).fit(X, TYPES == 1)
    # The checks of the input read some columns. One pass would read them all.
    assert 0 < sum(widths) < X.shape[1] / 2
