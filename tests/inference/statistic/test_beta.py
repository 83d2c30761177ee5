import pickle

import mpmath
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats

from sphericity_sklearn import Design, beta_test
from sphericity_sklearn.inference import beta_pvalue

from ...oracles import projector, residual_maker, slow_statistics


@pytest.fixture
def Z(rng):
    return rng.normal(0.3, size=(24, 5))


def test_one_sample_t_test(Z):
    assert_allclose(
        beta_test(Z, design="one_group").pvalue, stats.ttest_1samp(Z, 0).pvalue
    )


def test_two_sample_t_test(Z):
    t, P = stats.ttest_ind(Z[:9], Z[9:])
    assert_allclose(beta_test(Z, np.arange(24) < 9), [t**2 / (t**2 + 22), P])


def test_paired_t_test(Z):
    subject = [f"s{i % 12}" for i in range(24)]
    result = beta_test(Z, np.arange(24) < 12, covariates=subject)
    assert_allclose(result.pvalue, stats.ttest_rel(Z[:12], Z[12:]).pvalue)


def test_anova_with_a_group_of_one(Z):
    y = np.repeat(list("abc"), [1, 10, 13])
    assert_allclose(
        beta_test(Z, y).pvalue, stats.f_oneway(Z[:1], Z[1:11], Z[11:]).pvalue
    )


def test_pearson(Z):
    r, P = stats.pearsonr(Z[:, 0], Z[:, 1])
    assert_allclose(beta_test(Z[:, 0], Z[:, 1]), [r**2, P])


def test_nested_models(Z, rng):
    targets = rng.normal(size=(24, 2))
    covariates = pd.DataFrame(
        {"age": rng.normal(size=24), "site": list("abc") * 8, "sex": list("mf") * 12}
    )
    reduced = sm.add_constant(
        pd.get_dummies(covariates, drop_first=True).to_numpy(float)
    )
    full = np.hstack([reduced, targets])
    expected = [
        sm.OLS(z, full).fit().compare_f_test(sm.OLS(z, reduced).fit())[1] for z in Z.T
    ]
    assert_allclose(beta_test(Z, targets, covariates=covariates).pvalue, expected)

    Q = residual_maker(reduced)
    Q_H = projector(Q @ targets)
    result = beta_test(Z, design=Design.from_projections(Q, Q_H))
    assert_allclose(result, [slow_statistics(Z, Q, Q_H), expected])


def test_one_group_with_a_covariate_tests_the_intercept(Z, rng):
    dose = rng.normal(1, size=24)
    expected = [sm.OLS(z, sm.add_constant(dose)).fit().pvalues[0] for z in Z.T]
    assert_allclose(beta_test(Z, design="one_group", covariates=dose).pvalue, expected)


@pytest.mark.parametrize("effect", [10, 1e3, 1e6])
def test_far_tail(effect, rng):
    y = np.arange(40) % 2
    z = rng.normal(size=40) + effect * y
    within = sum(((z[y == g] - z[y == g].mean()) ** 2).sum() for g in (0, 1))
    expected = mpmath.betainc(19, 0.5, 0, within / (40 * z.var()), regularized=True)
    assert_allclose(beta_test(z, y).pvalue, float(expected), rtol=1e-7)


def test_result_is_a_pair_with_details(Z):
    result = pickle.loads(pickle.dumps(beta_test(Z, np.arange(24) % 3)))
    statistic, pvalue = result
    assert statistic is result.statistic
    assert pvalue is result.pvalue
    assert (result.df_hypothesis, result.df_error) == (2, 21)


def test_a_perfect_fit_has_p_zero():
    y = np.arange(7) % 2
    assert beta_test(0.1 * y + 0.7, y) == (1, 0)


def test_a_constant_is_no_finding_in_one_group():
    assert beta_test(np.full(9, 0.3), design="one_group") == (0, 1)


def test_beta_pvalue_is_the_tail_of_f():
    F = np.array([0, 0.5, 4, 90])
    assert_allclose(beta_pvalue(3 * F / (3 * F + 11), 3, 11), stats.f.sf(F, 3, 11))


@pytest.mark.parametrize("n_samples", [3, 4, 5, 6, 7, 79, 128, 251, 252])
def test_many_scores_at_once_equal_scipy(n_samples, rng):
    y = rng.normal(size=n_samples)
    Z = rng.normal(size=(n_samples, 1500)) + np.outer(y, np.linspace(0, 2, 1500) ** 4)
    Z[:, 0] = 3
    statistics, pvalues = beta_test(Z, y)
    one_by_one = [beta_test(part, y).pvalue for part in np.split(Z, 3, axis=1)]
    assert_allclose(pvalues, np.concatenate(one_by_one), rtol=1e-11)
    expected = stats.beta.sf(statistics[:400], 0.5, n_samples / 2 - 1)
    assert_allclose(pvalues[:400], expected, rtol=1e-9)
    assert pvalues[0] == 1
