import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import LinearRegression
from sklearn.preprocessing import StandardScaler

from sphericity_sklearn import (
    AmbiguousInputWarning,
    FunctionScorer,
    RegressionScorer,
    VariableScorer,
)


def test_column_sums_across_tiles(rng):
    X = rng.normal(size=(6, 2500))
    sums = np.abs(X.T @ X).sum(axis=0)
    scorer = VariableScorer("column_sum", center=False).fit(X)
    assert_array_equal(scorer.order_, np.argsort(-sums))
    assert_allclose(scorer.measures_, np.sort(sums)[::-1])


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_kropfs_order_warns_when_all_keys_tie(dtype, rng):
    X = StandardScaler().fit_transform(rng.normal(7, size=(30, 200)).astype(dtype))
    with pytest.warns(AmbiguousInputWarning, match="StandardScaler"):
        assert_array_equal(VariableScorer().fit(X).order_, np.arange(200))


def test_regression_scores_are_residuals(modules):
    X = modules.data.assign(copy=2 * modules.data["gene3"])
    base = ["gene3", "gene1", "copy"]
    rest = X.drop(columns=base)
    expected = rest - LinearRegression().fit(X[base[:2]], rest).predict(X[base[:2]])
    scorer = RegressionScorer(base).fit(X)
    assert_allclose(scorer.transform(X), expected, atol=1e-10)
    assert scorer.get_feature_names_out().tolist() == rest.columns.tolist()


@pytest.mark.parametrize(
    ("base", "message"),
    [
        ("TP53", "does not have: 'TP53'"),
        ([], "base is empty"),
        (list(range(60)), "none is left"),
        (list(range(45)), "Too few samples"),
    ],
)
def test_bad_base(base, message, modules):
    with pytest.raises(ValueError, match=message):
        RegressionScorer(base).fit(modules.data)


def test_function_receives_w(rng):
    X = rng.normal(size=(9, 4))
    assert_allclose(FunctionScorer(lambda W: W).fit(X).components_, 8 * np.cov(X.T))


@pytest.mark.parametrize(
    ("func", "message"),
    [
        (lambda W: W[:2], "must return a matrix with 4 rows"),
        (lambda W: None, "must return a matrix"),
        (lambda W: W * np.nan, r"func\(W\) has 16 missing"),
        ("sum", "must be a function"),
    ],
)
def test_bad_function(func, message, rng):
    with pytest.raises(ValueError, match=message):
        FunctionScorer(func).fit(rng.normal(size=(9, 4)))


def test_function_scorer_refuses_wide_data():
    with pytest.raises(ValueError, match="limit is 10,000 columns"):
        FunctionScorer(np.diag).fit(np.zeros((3, 10_001)))
