"""Rows that are not independent; as warnings are errors, a plain fit is a test too."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.datasets import load_breast_cancer, load_digits
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures

from sphericity_sklearn import (
    FamilyWiseSelector,
    GeneSetScorer,
    TrueDiscoveryBound,
    ValidityWarning,
)


def selector(**params):
    return FamilyWiseSelector(n_permutations=19, min_features=1, **params)


def dependent(cause=""):
    return pytest.warns(
        ValidityWarning, match=f"{cause}.*subjects=.*after the selector"
    )


def spectra(rng, n):
    """Smooth curves: overlapping bands, of which each sample has its own amounts."""
    x = np.linspace(0, 1, 300)
    bands = np.exp(-(((x - rng.random((12, 1))) / 0.1) ** 2))
    return rng.lognormal(size=(n, 12)) @ bands + rng.normal(0, 1e-3, (n, 300))


@pytest.mark.parametrize("shape", [(80, 200), (600, 30)])
@pytest.mark.parametrize("has_missing", [False, True])
def test_oversampled_rows(rng, shape, has_missing):
    X, y = rng.normal(size=shape), np.arange(shape[0]) < shape[0] // 7
    X[rng.random(shape) < 0.1 * has_missing] = np.nan
    rows = np.append(range(len(y)), rng.integers(y.sum(), size=5 * y.sum()))
    with dependent("copies"):
        selector().fit(X[rows], y[rows])
    with dependent("copies"):
        TrueDiscoveryBound(n_permutations=19).fit(X[rows], y[rows])
    fitted = selector().fit(X[rows], y[rows], subjects=rows)
    assert fitted.design_.n_samples == len(y)


@pytest.mark.parametrize("is_smooth", [False, True])
def test_several_scans_of_each_specimen(rng, is_smooth):
    X = spectra(rng, 12) if is_smooth else rng.normal(size=(12, 300))
    specimen = rng.permutation(36) // 3
    X = X[specimen] + rng.normal(0, 0.2, (36, 300))
    with dependent("near copies"):
        selector().fit(X, specimen < 6)
    with dependent("near copies"):
        selector(design="one_group").fit(X - X[0].mean())
    assert not selector().fit(X, specimen < 6, subjects=specimen).rejected_.any()


def test_mixtures_of_rows(rng):
    X, y = rng.normal(size=(80, 200)), np.arange(110) >= 55
    first, second = X[rng.integers(55, 80, (2, 30))]
    with dependent("mixtures"):
        selector().fit(
            np.vstack([X, first + rng.random((30, 1)) * (second - first)]), y
        )


def test_texts_may_recur_but_not_be_oversampled(rng):
    X = sparse.csr_array(rng.random((400, 3000)) < 0.005)
    y = np.arange(400) < 50
    recurring = np.append(range(400), range(0, 400, 10))
    assert not selector().fit(X[recurring], y[recurring]).rejected_.any()
    rows = np.append(range(400), rng.integers(50, size=300))
    with dependent("copies"):
        selector().fit(X[rows], y[rows])


@pytest.mark.parametrize("n_batches", [2, 12])
@pytest.mark.parametrize("decimals", [3, 15])
def test_centring_within_batches(rng, n_batches, decimals):
    y, batch = np.arange(24) // 12, np.arange(24) % n_batches
    X = pd.DataFrame(rng.normal(size=(24, 200)))
    X = (X - X.groupby(batch).transform("mean") + 8).round(decimals)
    with dependent("centred within"):
        make_pipeline(GeneSetScorer(), selector()).fit(X.to_numpy(), y)
    with dependent("centred within"):
        selector().fit(X, y, np.sin(np.arange(24)))
    assert selector().fit(X, y, batch.astype(str)).design_.exchangeable


def test_centring_within_batches_that_are_known_in_part(rng):
    y, batch = np.arange(24) // 12, np.arange(24) % 3
    X = pd.DataFrame(rng.normal(size=(24, 24)))
    X = X - X.groupby(batch).transform("mean") + 8
    with dependent("centred within"):
        selector().fit(X, y, batch == 0)
    # The remedy, a factor, would leave no mean to test in one group.
    assert selector(design="one_group").fit(X).rejected_.all()


def test_independent_rows_in_few_dimensions(rng):
    y = np.arange(60) % 2
    tables = [
        spectra(rng, 60),
        *(rng.normal(size=(60, k)) @ rng.normal(size=(k, 200)) for k in (2, 5, 40)),
        rng.random((60, 25)) < 0.05,
        PolynomialFeatures(3).fit_transform(rng.integers(1, 4, (60, 4))),
    ]
    for X in tables:
        assert selector(alpha=0.06).fit(X, y).support_.sum() < X.shape[1]
    for load in load_digits, load_breast_cancer:
        X, y = load(return_X_y=True)
        assert selector().fit(X, y).rejected_.any()


def test_real_groups_of_three_are_not_copies(rng):
    y = np.arange(24) // 3
    X = rng.normal(size=(8, 300))[y] + rng.normal(0, 0.1, (24, 300))
    assert selector().fit(X, y).rejected_.mean() > 0.9


def test_genotypes_centred_within_pairs(rng):
    pairs = rng.integers(3, size=(30, 2, 300))
    X = (pairs - pairs.mean(axis=1, keepdims=True)).reshape(60, 300)
    with dependent("centred within"):
        selector().fit(X, np.arange(60) % 2)
