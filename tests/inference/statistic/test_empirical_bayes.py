"""The moderated t test equals limma's, and its prior behaves."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, stats
from sklearn.preprocessing import scale

from sphericity_sklearn import (
    FamilyWiseSelector,
    GeneSetScorer,
    SphericityTestSelector,
    ValidityWarning,
    VariableScorer,
    summarize,
)

from ...oracles import reference, smyth_prior

GROUP, AGE = np.repeat(list("abc"), [3, 4, 3]), np.sqrt(np.arange(1, 11))
PAIR, VISIT = np.arange(10) % 5, np.arange(10) // 5
SMALL = np.arange(6) < 3


def model(**params):
    return FamilyWiseSelector(method="empirical_bayes", min_features=1, **params)


@pytest.fixture
def X(leukemia):
    return leukemia.data.iloc[:10, :150].reset_index(drop=True)


@pytest.fixture
def incomplete(X):
    j, i = np.indices(X.shape)
    scattered = (7 * i + 3 * j * j + i * j) % 11 < 2
    X = X.mask(scattered | (i % 50 == 0) & (j < 3) | (i % 50 == 1) & (j % 3 != 0))
    return X - X.mean()


def test_centred_columns_give_limma_without_a_trend(X):
    limma, X = reference("limma"), X - X.mean()
    selector = model(contrast=("b", "a")).fit(X, GROUP, AGE)
    table = summarize(selector, confidence=0.95)
    assert_allclose(table["pvalue"], limma["contrast"], rtol=1e-6)
    assert_allclose(table["effect_low"], limma["low"], rtol=1e-6)
    assert_allclose(table["effect_high"], limma["high"], rtol=1e-6)
    assert_allclose(model().fit(X, GROUP).pvalues_, limma["groups"], rtol=1e-6)


@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array, sparse.csc_array])
def test_the_trend_is_limmas(X, container):
    limma, X = reference("limma"), container(X.to_numpy())
    selector = model(contrast=("b", "a")).fit(X, GROUP, AGE)
    assert_allclose(selector.pvalues_, limma["trend"], rtol=1e-6)
    paired = model().fit(X, VISIT, subjects=PAIR)
    assert_allclose(paired.pvalues_, limma["pairs"], rtol=1e-6)


def test_one_group_has_no_trend(X):
    selector = model(design="one_group").fit(X[:5].to_numpy() - X[5:].to_numpy())
    assert_allclose(selector.pvalues_, reference("limma")["one_group"], rtol=1e-6)


def test_missing_values_give_limmas_results(incomplete):
    limma = reference("limma")
    selector = model(contrast=("b", "a")).fit(incomplete, GROUP)
    table = summarize(selector, confidence=0.95)
    # Where group a is absent, limma's coefficient silently becomes b against c.
    has_a = incomplete[:3].notna().any().to_numpy()
    expected = limma["gaps"].where(has_a).fillna(1)
    assert_allclose(table["pvalue"], expected, rtol=1e-6)
    assert_allclose(table["effect_low"], limma["gaps_low"].where(has_a), rtol=1e-6)
    paired = model().fit(incomplete, VISIT, subjects=PAIR)
    assert_allclose(paired.pvalues_, limma["gaps_pairs"].fillna(1), rtol=1e-6)


def test_an_order_of_single_variables_changes_nothing(X):
    plain, ordered = (model(scorer=s).fit(X, GROUP) for s in (None, VariableScorer()))
    order = ordered.scorer_.order_
    assert_allclose(ordered.adjusted_pvalues_, plain.adjusted_pvalues_[order])
    general = SphericityTestSelector(
        VariableScorer(), procedure="weighted_holm", method="empirical_bayes"
    ).set_params(min_features=1)
    assert_allclose(general.fit(X, GROUP).adjusted_pvalues_, ordered.adjusted_pvalues_)


def test_constant_columns_take_no_part(X):
    padded = np.hstack([X, np.zeros((10, 500)), np.full((10, 9), 0.1)])
    pvalues = model().fit(padded, GROUP).pvalues_
    assert_allclose(pvalues[:150], model().fit(X, GROUP).pvalues_)
    assert_array_equal(pvalues[150:], 1)


@pytest.mark.parametrize("n_columns", [1, 5, 200])
def test_standardized_columns_get_the_plain_t_test(rng, n_columns):
    X = scale(rng.normal(size=(6, n_columns)) + 3 * SMALL[:, None])
    expected = stats.ttest_ind(X[SMALL], X[~SMALL]).pvalue
    assert_allclose(model().fit(X, SMALL).pvalues_, expected)


@pytest.mark.slow
def test_five_columns_keep_the_error_rate(rng):
    spreads = 4 / rng.chisquare(4, size=(400, 1, 5))
    studies = rng.normal(size=(400, 6, 5)) * np.sqrt(spreads) + rng.uniform(0, 12, 5)
    assert np.mean([model().fit(X, SMALL).rejected_.any() for X in studies]) < 0.08


def test_columns_that_separate_the_groups_perfectly():
    X = np.outer(SMALL, [1, 2, 3])
    assert model().fit(X, SMALL).rejected_.all()


def test_welchs_form_keeps_the_error_rate(rng):
    y = np.arange(9) < 3
    studies = rng.normal(size=(100, 9, 200)) * np.where(y, 3, 1)[:, None]
    studies[:, y, 0] += 20
    found = np.array([model(equal_var=False).fit(X, y).rejected_ for X in studies])
    assert found[:, 0].mean() > 0.9
    assert found[:, 1:].any(axis=1).mean() < 0.1


def test_refusals_and_their_remedies(X):
    with pytest.raises(ValueError, match=r"combines several\. Use method='beta'"):
        model(scorer=GeneSetScorer()).fit(X, GROUP)
    general = SphericityTestSelector(method="empirical_bayes", min_features=1)
    for params in ({"procedure": "max_t"}, {"procedure": "sequential"}):
        general.set_params(scorer=VariableScorer(), **params)
        with pytest.raises(ValueError, match="Use procedure='holm'"):
            general.fit(X, GROUP)
    pvalues = general.set_params(procedure="holm").fit(X, GROUP).pvalues_
    expected = pd.Series(model().fit(X, GROUP).pvalues_)
    assert_allclose(np.sort(pvalues), expected.sort_values())


def test_without_a_prior_the_tails_are_checked(rng):
    X = scale(rng.integers(3, size=(6, 2000)) + 1e-6 * rng.normal(size=(6, 2000)))
    with pytest.warns(ValidityWarning, match="shuffles of the labels give a finding"):
        model().fit(X, SMALL)


def test_welchs_groups_share_the_priors_degrees_of_freedom(rng):
    X, y = rng.normal(size=(9, 200)) * rng.lognormal(0, 0.5, 200), np.arange(9) < 4
    X -= X.mean(axis=0)
    selector = FamilyWiseSelector(
        method="empirical_bayes", equal_var=False, min_features=1
    ).fit(X, y)

    shares, uncertainty = 0, 0
    for group in X[y], X[~y]:
        variances, df = group.var(axis=0, ddof=1), len(group) - 1
        d0, scale = smyth_prior(variances, df)
        share = (df * variances + d0 / 2 * scale) / (df + d0 / 2) / len(group)
        shares, uncertainty = shares + share, uncertainty + share**2 / (df + d0 / 2)
    t = (X[y].mean(axis=0) - X[~y].mean(axis=0)) / np.sqrt(shares)
    assert_allclose(selector.standard_errors_, np.sqrt(shares))
    assert_allclose(selector.pvalues_, 2 * stats.t.sf(abs(t), shares**2 / uncertainty))


def test_three_groups_get_a_third_of_the_priors_degrees_of_freedom(rng):
    X = rng.normal(size=(10, 200)) * rng.lognormal(0, 0.5, 200)
    X -= X.mean(axis=0)

    parts = []
    for group in (X[label == GROUP] for label in "abc"):
        variances, df = group.var(axis=0, ddof=1), len(group) - 1
        d0, scale = smyth_prior(variances, df)
        moderated = (df * variances + d0 / 3 * scale) / (df + d0 / 3)
        parts.append((group.mean(axis=0), len(group) / moderated, [df + d0 / 3]))
    means, weights, dfs = map(np.array, zip(*parts, strict=True))

    # Welch's (1951) analysis of variance, for three groups.
    between = (weights * (means - np.average(means, 0, weights)) ** 2).sum(axis=0) / 2
    uncertainty = ((1 - weights / weights.sum(axis=0)) ** 2 / dfs).sum(axis=0)
    expected = stats.f.sf(between / (1 + uncertainty / 4), 2, 8 / (3 * uncertainty))
    assert_allclose(model(equal_var=False).fit(X, GROUP).pvalues_, expected)


def test_columns_of_one_variance_get_the_pooled_t_test(rng):
    """The prior is then infinite, and limma stops at the df of all columns together."""
    errors = stats.zscore(rng.normal(size=(2, 3, 5)), axis=1, ddof=1).reshape(6, 5)
    spreads, effects = np.array([0.8, 0.9, 1, 1.1, 1.4]), np.arange(1.0, 6)
    selector = model().fit(errors * spreads + np.outer(SMALL, effects), SMALL)
    t = effects / np.sqrt(np.mean(spreads**2) * 2 / 3)
    assert_allclose(selector.pvalues_, 2 * stats.t.sf(t, 5 * 4))
