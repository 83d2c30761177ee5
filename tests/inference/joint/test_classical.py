import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats
from statsmodels.multivariate.manova import MANOVA
from statsmodels.stats import multivariate

from sphericity_sklearn import classical_test
from sphericity_sklearn.inference import roy_pvalue, wilks_pvalue

from ...oracles import reference


def test_statistics_equal_statsmodels(rng):
    X, y, age = rng.normal(size=(30, 4)), np.arange(30) % 4, rng.normal(size=30)
    model = MANOVA(X, np.column_stack([np.ones(30), age, np.eye(4)[y, 1:]]))
    values = model.mv_test([("y", np.eye(5)[2:])]).results["y"]["stat"]["Value"]
    for statistic, row in (("wilks", "Wilks' lambda"), ("roy", "Roy's greatest root")):
        result = classical_test(X, y, statistic, covariates=age)
        assert_allclose(result.statistic, values[row])


@pytest.mark.parametrize("statistic", ["wilks", "roy"])
def test_hotelling(statistic, rng):
    X = rng.normal(0.3, size=(20, 4))
    one = classical_test(X, statistic=statistic, design="one_group")
    assert_allclose(one.pvalue, multivariate.test_mvmean(X).pvalue)
    two = classical_test(X, np.arange(20) < 8, statistic)
    assert_allclose(two.pvalue, multivariate.test_mvmean_2indep(X[:8], X[8:]).pvalue)


def test_degenerate_columns(rng):
    X, y = rng.normal(size=(20, 2)), np.arange(20) % 3
    padded = np.column_stack([X, X @ [0.3, 0.7], np.full(20, 0.1)])
    assert_allclose(classical_test(padded, y), classical_test(X, y))
    assert classical_test(padded[:, 3:], y) == (1, 1)
    assert classical_test(np.column_stack([X, y]), y) == (0, 0)


def test_as_many_columns_as_error_degrees_of_freedom_and_no_more(rng):
    X, y = rng.normal(size=(8, 7)), np.arange(8) < 4
    expected = multivariate.test_mvmean_2indep(X[y, :6], X[~y, :6]).pvalue
    assert_allclose(classical_test(X[:, :6], y).pvalue, expected)
    with pytest.raises(ValueError, match="spherical_test"):
        classical_test(X, y)


def test_wilks_reference():
    for *shape, statistic, pvalue in reference("wilks_lambda").itertuples(index=False):
        assert_allclose(wilks_pvalue(statistic, *shape), pvalue, rtol=1e-8)


@pytest.mark.parametrize("df_error", [2, 9, 300, 10**6])
@pytest.mark.parametrize("df_hypothesis", [1, 2, 7, 200])
def test_closed_forms_from_the_bulk_to_the_far_tail(df_hypothesis, df_error):
    """With one variable Λ has a beta distribution; with two, √Λ has."""
    for level in (1 - 1e-9, 0.9, 0.4, 1e-3, 1e-12, 1e-70):
        x = special.betaincinv(df_error / 2, df_hypothesis / 2, level)
        P = special.betainc(df_error / 2, df_hypothesis / 2, x)
        assert_allclose(wilks_pvalue(x, 1, df_hypothesis, df_error), P, rtol=1e-8)
        assert_allclose(
            roy_pvalue((1 - x) / x, 1, df_hypothesis, df_error), P, rtol=1e-8
        )
        x = special.betaincinv(df_error - 1, df_hypothesis, level)
        P = special.betainc(df_error - 1, df_hypothesis, x)
        assert_allclose(wilks_pvalue(x**2, 2, df_hypothesis, df_error), P, rtol=1e-8)


def roy_by_powers(root, dimension, df_hypothesis, df_error):
    """The Pfaffian in the basis of powers, by partial integration, at 150 digits."""
    size = min(dimension, df_hypothesis)
    a = mpmath.mpf(abs(dimension - df_hypothesis) + 1) / 2
    b = mpmath.mpf(df_error - dimension + 1) / 2

    def pfaffian(x):
        single = [mpmath.betainc(a + i, b, 0, x) for i in range(size)]
        upper = mpmath.zeros(size + size % 2)
        for i in range(size):
            double = single[i] ** 2 / 2
            for j in range(i + 1, size):
                boundary = mpmath.betainc(2 * a + i + j - 1, 2 * b, 0, x)
                double = ((a + j - 1) * double - boundary) / (a + b + j - 1)
                upper[i, j] = single[i] * single[j] - 2 * double
            if size % 2:
                upper[i, size] = single[i]
        return mpmath.sqrt(mpmath.det(upper - upper.T))

    with mpmath.workdps(150):
        return float(1 - pfaffian(root / (1 + mpmath.mpf(root))) / pfaffian(1))


@pytest.mark.parametrize("shape", [(2, 2, 2), (7, 7, 7), (4, 3, 60), (12, 15, 40)])
@pytest.mark.parametrize("root", [0.3, 2, 30, 500])
def test_roy_against_arbitrary_precision(root, shape):
    assert_allclose(roy_pvalue(root, *shape), roy_by_powers(root, *shape), rtol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("shape", [(3, 2, 6), (7, 7, 7), (2, 6, 30), (30, 25, 80)])
def test_null_distributions_agree_with_simulation(shape, rng):
    dimension, df_hypothesis, df_error = shape
    H, E = (rng.normal(size=(4000, df, dimension)) for df in (df_hypothesis, df_error))
    ratio = np.linalg.solve(E.transpose(0, 2, 1) @ E, H.transpose(0, 2, 1) @ H)
    roots = np.linalg.eigvals(ratio).real
    for level in (0.01, 0.05, 0.5, 0.9):
        wilks = np.quantile(1 / (1 + roots).prod(axis=1), level)
        roy = np.quantile(roots.max(axis=1), 1 - level)
        for P in (wilks_pvalue(wilks, *shape), roy_pvalue(roy, *shape)):
            assert stats.binomtest(round(4000 * level), 4000, P).pvalue > 1e-3


def test_edges_of_the_distributions():
    assert [wilks_pvalue(x, 3, 3, 9) for x in (0, 1)] == [0, 1]
    assert [roy_pvalue(x, 3, 3, 9) for x in (0, np.inf)] == [1, 0]
    assert_allclose([wilks_pvalue(1 - 1e-15, 3, 3, 9), roy_pvalue(1e-15, 3, 3, 9)], 1)
    with pytest.raises(ValueError, match="df_error"):
        wilks_pvalue(0.5, 5, 2, 4)
