"""Input that must give the result of clean input."""

import copy
from functools import cache

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from sphericity_sklearn import (
    SphericityTestSelector,
    beta_test,
    classical_test,
    redundancy_test,
    spherical_test,
)

from ..oracles import dense, every_scorer

_rng = np.random.default_rng(1)
Y = np.arange(24) % 2
COUNTS = _rng.poisson(
    np.exp(1 + _rng.normal(size=(24, 4)) + Y[:, None])[:, np.arange(30) % 4]
)
CLEAN = COUNTS.astype(float)
NAMES = [f"g{i}" for i in range(30)]
AGE = _rng.uniform(20, 70, 24)


def read_only(values):
    values = values.copy()
    values.flags.writeable = False
    return values


def with_repeated_entries(values):
    half = sparse.csc_array(values / 2)
    parts = (np.repeat(half.data, 2), np.repeat(half.indices, 2), 2 * half.indptr)
    return sparse.csc_array(parts, shape=values.shape)


FORMS = {
    "shifted": CLEAN + 1e6,
    "huge": CLEAN * 1e30,
    "tiny": CLEAN * 1e-30,
    "counts": COUNTS,
    "unsigned": COUNTS.astype(np.uint16),
    "float32": CLEAN.astype(np.float32),
    "huge float32": (CLEAN * 2.0**100).astype(np.float32),
    "list": CLEAN.tolist(),
    "fortran": np.asfortranarray(CLEAN),
    "read-only": read_only(CLEAN),
    "object": pd.DataFrame(COUNTS, columns=NAMES).astype(object),
    "nullable": pd.DataFrame(COUNTS, columns=NAMES).astype("Int64"),
    "arrow": pd.DataFrame(CLEAN, columns=NAMES).astype("double[pyarrow]"),
    "polars": pl.DataFrame(COUNTS, schema=NAMES),
    "csr": sparse.csr_matrix(COUNTS),
    "coo": sparse.coo_array(CLEAN),
    "repeated entries": with_repeated_entries(CLEAN),
    "sparse frame": pd.DataFrame(COUNTS, columns=NAMES).astype(pd.SparseDtype(int, 0)),
}


def select(scorer, X, y=Y, covariates=None, **params):
    return SphericityTestSelector(scorer, k=3, min_features=1, **params).fit(
        X, y, covariates
    )


@cache
def select_clean(scorer, *, adjusted):
    return select(scorer, CLEAN, Y, AGE if adjusted else None)


@pytest.mark.slow
@every_scorer
@pytest.mark.parametrize("form", FORMS)
def test_forms_of_x_in_estimators(form, scorer):
    X = FORMS[form]
    before = copy.deepcopy(X)
    selector, expected = select(scorer, X, Y, AGE), select_clean(scorer, adjusted=True)
    assert_allclose(selector.pvalues_, expected.pvalues_, rtol=1e-7)
    assert_array_equal(selector.get_support(), expected.get_support())
    scores = selector.scorer_.transform(X)
    assert_allclose(
        beta_test(scores, Y, covariates=AGE).pvalue, expected.pvalues_, rtol=1e-7
    )
    assert selector.transform(X).shape == (24, expected.get_support().sum())
    assert_array_equal(dense(X), dense(before))
    if sparse.issparse(X):
        assert_array_equal(X.data, before.data)


@pytest.mark.parametrize("function", [beta_test, spherical_test, redundancy_test])
@pytest.mark.parametrize("form", FORMS)
def test_forms_of_x_in_functions(form, function):
    assert_allclose(function(FORMS[form], Y), function(CLEAN, Y), rtol=1e-7, atol=1e-14)


@every_scorer
@settings(max_examples=15)
@given(
    seed=st.integers(0, 999), exponent=st.integers(-30, 30), shift=st.floats(-1e6, 1e6)
)
def test_shift_scale_and_row_order(scorer, seed, exponent, shift):
    order = np.random.default_rng(seed).permutation(24)
    changed = select(scorer, (CLEAN[order] + shift) * 10.0**exponent, Y[order])
    expected = select_clean(scorer, adjusted=False)
    assert_allclose(changed.pvalues_, expected.pvalues_, rtol=1e-6)


@pytest.mark.parametrize(
    "y",
    [
        np.where(Y, "tumour", "normal"),
        np.where(Y, "tumour", "normal").tolist(),
        Y.astype(bool),
        Y.astype(object),
        Y[:, None],
        pd.Series(Y, dtype="boolean"),
        pd.Series(Y.astype(str), dtype="string[pyarrow]"),
        pd.Categorical(np.where(Y, "b", "a"), categories=["a", "unused", "b"]),
        pd.DataFrame({"group": Y}),
        pl.Series(np.where(Y, "b", "a")).cast(pl.Categorical),
        pl.DataFrame({"group": Y}),
    ],
)
def test_forms_of_y(y):
    selector, expected = select(None, CLEAN, y), select(None, CLEAN)
    assert_allclose(selector.pvalues_, expected.pvalues_)
    assert_array_equal(selector.signs_, expected.signs_)
    assert selector.design_.df_error == 22


SITE = np.array(list("aab") * 8)


@pytest.mark.parametrize(
    "covariates",
    [
        np.column_stack([AGE, SITE == "a"]),
        np.column_stack([AGE + 1e6, 1e-30 * (SITE == "a")]),
        np.column_stack([AGE, 12 * AGE, SITE == "a", SITE == "b", np.full(24, 0.1)]),
        pd.DataFrame({"age": AGE, "site": SITE, "again": SITE == "a", "same": "x"}),
        pl.DataFrame({"age": AGE, "site": SITE}),
        [[age, site] for age, site in zip(AGE, SITE, strict=True)],
    ],
)
def test_forms_of_covariates(covariates):
    expected = beta_test(CLEAN, Y, covariates=pd.DataFrame({"age": AGE, "site": SITE}))
    result = beta_test(CLEAN, Y, covariates=covariates)
    assert_allclose(result, expected, rtol=1e-7)
    assert result.df_error == 20


@every_scorer
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_empty_columns_make_no_finding(scorer, dtype):
    dose = AGE + 30 * Y
    empty = np.column_stack([np.zeros(24), np.full(24, 0.1), 1000 + 0.3 * dose])
    X = np.hstack([CLEAN, empty]).astype(dtype)
    selector, expected = select(scorer, X, Y, dose), select(scorer, CLEAN, Y, dose)
    n_scores = len(expected.pvalues_)
    assert_allclose(selector.pvalues_[:n_scores], expected.pvalues_, rtol=1e-7)
    assert (selector.pvalues_[n_scores:] == 1).all()
    B, P = beta_test(X[:, 30:], Y, covariates=dose)
    assert (B.tolist(), P.tolist()) == ([0] * 3, [1] * 3)


def test_constant_score_in_the_one_group_design():
    assert beta_test(np.full(24, 0.1), design="one_group") == (0, 1)


@pytest.mark.filterwarnings("ignore:Some rows of X are copies")
@every_scorer
def test_duplicated_columns_and_samples(scorer):
    X = np.tile(np.log1p(CLEAN[:12]), (2, 2))
    selector = select(scorer, X)
    scores = selector.scorer_.transform(X)
    assert_allclose(beta_test(scores, Y).pvalue, selector.pvalues_)
    # No score is a faint echo of the data, left by rounding.
    lengths = np.linalg.norm(scores, axis=0)
    assert ((lengths == 0) | (lengths > 1e-6)).all()


@pytest.mark.parametrize("shift", [0, 1e6])
@pytest.mark.parametrize("covariates", [None, AGE])
def test_perfect_separation(shift, covariates):
    z = shift + 0.1 * Y + (0 if covariates is None else 0.01 * covariates)
    assert beta_test(z, Y, covariates=covariates) == (1, 0)
    assert classical_test(z[:, None], Y, covariates=covariates) == (0, 0)
