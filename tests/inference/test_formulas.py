"""Factors and weights that an error rate hardly shows, against their formulas."""

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, special, stats
from statsmodels.stats.oneway import anova_oneway

from sphericity_sklearn import (
    AmbiguousInputWarning,
    FalseDiscoverySelector,
    FamilyWiseSelector,
    TrueDiscoveryBound,
)

from ..oracles import residual_maker
from .null.test_counting import N_DRAWS, seeded_orders


def clipped_b(X, y):
    """B for each row of y, after clipping at twice the spread of what is observed."""
    limit = 2 * np.nanstd(X, axis=0)
    Z = np.nan_to_num(np.clip(X - np.nanmean(X, axis=0), -limit, limit))
    return (stats.zscore(y * 1.0, axis=-1) @ stats.zscore(Z) / len(X)) ** 2


def smyth_prior(variances, df):
    """Return d₀ and s₀², without a trend."""
    logs = np.log(variances) + np.log(df / 2) - special.digamma(df / 2)
    excess = logs.var(ddof=1) - special.polygamma(1, df / 2)
    half = optimize.brentq(lambda x: special.polygamma(1, x) - excess, 1e-3, 1e6)
    return 2 * half, np.exp(logs.mean() + special.digamma(half) - np.log(half))


@pytest.mark.parametrize("n_covariates", [0, 2])
def test_uneven_subjects_get_whites_errors(rng, n_covariates):
    subject = np.repeat(range(12), [5, 3] * 6)
    X, time = rng.normal(size=(48, 3)), 1.5 * np.arange(48)
    covariates = rng.normal(size=(48, n_covariates))
    selector = FamilyWiseSelector(n_permutations=99, min_features=1)
    selector.fit(X, time, covariates if n_covariates else None, subject)

    members = np.eye(12)[subject]
    weights = members.T * (residual_maker(members, covariates) @ time)
    weights /= np.linalg.norm(weights, axis=1, keepdims=True)
    adjusted = residual_maker(np.zeros(12), weights @ covariates) @ weights
    fits = [sm.OLS(adjusted @ x, adjusted @ time).fit() for x in X.T]
    assert_allclose(selector.effects_, [fit.params[0] for fit in fits])
    # These fits have not counted the covariates' degrees of freedom.
    factor = np.sqrt(11 / (11 - n_covariates))
    assert_allclose(selector.standard_errors_, [factor * f.HC2_se[0] for f in fits])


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


@pytest.mark.parametrize("sizes", [(6, 10), (5, 6, 9)])
def test_welchs_statistic_is_resampled_on_the_scale_of_a_pooled_b(rng, sizes):
    y, k = np.repeat(range(len(sizes)), sizes), len(sizes)
    X = rng.normal(size=(len(y), 50)) * (1 + y[:, None])
    X = stats.zscore(X + np.outer(y, np.linspace(0, 4, 50)))  # These get no prior.
    F = np.array([anova_oneway(x, y, use_var="unequal").statistic for x in X.T])
    bound = TrueDiscoveryBound(equal_var=False, n_permutations=99).fit(X, y)
    assert_allclose(bound.statistics_**2, (k - 1) * F / ((k - 1) * F + len(y) - k))


def test_gaps_do_not_narrow_the_clipping(rng):
    X, y = rng.standard_t(3, size=(30, 20)), np.arange(30) < 15
    X[rng.random(X.shape) < 0.3] = np.nan
    selector = FamilyWiseSelector(method="robust", n_permutations=99, min_features=1)
    assert_allclose(selector.fit(X, y).statistics_, clipped_b(X, y))


def test_several_baselines_are_averaged(rng):
    subject, visit = np.divmod(range(42), 3)
    arm = np.where(subject < 6, "drug", "placebo")
    y = np.choose(visit, ["screening", "before", arm])
    X = rng.normal(size=(42, 4)) + subject[:, None]
    selector = FamilyWiseSelector(
        contrast=("drug", "placebo"), method="beta", min_features=1
    ).fit(X, y, subjects=subject)

    change = X[2::3] - (X[::3] + X[1::3]) / 2
    assert_allclose(selector.effects_, change[:6].mean(0) - change[6:].mean(0))
    assert_allclose(selector.pvalues_, stats.ttest_ind(change[:6], change[6:]).pvalue)


def test_each_contrast_has_the_same_weight_in_the_step_up(rng):
    X, y = rng.normal(size=(24, 40)), np.repeat(list("abc"), 8)
    X[y == "b", :8] += 2
    # Nothing is left of these in the first contrast, whose other columns gain by it.
    X[:, 30:] = np.outer(y == "c", rng.uniform(1, 2, 10))
    selector = FalseDiscoverySelector(
        contrast=[("b", "a"), ("c", "a")], n_permutations=199
    ).fit(X, y)

    weights = np.r_[[1 / 30] * 30, [0] * 10, [1 / 40] * 40]
    used = weights > 0
    weighted = selector.pvalues_[used] / weights[used] * weights[used].mean()
    expected = stats.false_discovery_control(np.minimum(weighted, 1))
    is_small = expected < 0.2
    assert is_small[:30].any()
    assert is_small[30:].any()
    assert_allclose(selector.adjusted_pvalues_[used][is_small], expected[is_small])


def test_the_guarantee_is_that_of_the_least_exact_contrast(rng):
    X, y = rng.normal(size=(24, 3)), np.repeat(list("abc"), 8)
    pair, mean = ("b", "a"), {"c": 1, "a": -0.5, "b": -0.5}

    def guarantee(*contrasts):
        selector = FalseDiscoverySelector(
            contrast=list(contrasts),
            method="robust",
            n_permutations=199,
            min_features=1,
        )
        return selector.fit(X, y).guarantee_

    assert "at most 0.05 by permutations," in guarantee(pair, ("c", "a"))
    assert "approximately 0.05 by permutations of residuals" in guarantee(pair, mean)
    assert guarantee(mean, pair) == guarantee(pair, mean)


@pytest.mark.parametrize("seed", range(6))
def test_a_weaker_score_never_has_the_smaller_pooled_pvalue(rng, seed):
    # Many scores lie where the tail of the pool, which has draws of its own, begins.
    X, y = rng.normal(size=(30, 1000)), np.arange(30) < 15
    X = stats.zscore(X + y[:, None])  # Without a prior, the order is that of B.
    selector = FalseDiscoverySelector(n_permutations=399, random_state=seed).fit(X, y)
    pvalues = selector.pvalues_[np.argsort(-clipped_b(X, y))]
    assert_array_equal(pvalues, np.sort(pvalues))


def limited_statistics(X, y):
    """√B over the prior's divisors, held between 3% and 300 times an equal share."""
    n, m = X.shape
    d0, scale = smyth_prior(X.var(axis=0, ddof=1), n - 1)
    limit = 2 * X.std(axis=0)
    variances = np.clip(X, -limit, limit).var(axis=0, ddof=1)
    moderated = ((n - 1) * variances + d0 * scale) / (n - 1 + d0)
    divisors, law = np.sqrt(moderated / variances), stats.beta(0.5, n / 2 - 1)

    def threshold(divisors, count, most=1):
        def excess(t):
            return np.minimum(law.sf((t * divisors) ** 2), most).sum() - count

        return optimize.brentq(excess, 0, 2, rtol=1e-6)

    most = 300 * 0.05 / m
    smallest = np.sqrt(law.isf(most)) / threshold(divisors, 0.05, most)
    assert (divisors < smallest).any()
    divisors, counts = np.maximum(divisors, smallest), 10.0 ** -np.arange(7)
    bars = np.sqrt(law.isf(0.03 * counts / m))
    limits = bars / [threshold(divisors, count) for count in counts]
    roots = np.sqrt(clipped_b(X, y))
    return roots / np.minimum(divisors, np.interp(roots, bars, limits, left=np.inf))


@pytest.fixture
def mixed_units(rng):
    """Columns of nearly one variance, but for a few in larger and smaller units."""
    X, y = rng.normal(size=(32, 3000)), np.arange(32) < 16
    X[y, :60] += np.linspace(1, 4, 60)
    X[:, :60:3] *= 0.4
    X[:, -2:] *= 20
    return X - X.mean(axis=0), y


def test_the_divisors_are_limited_at_both_ends(mixed_units):
    bound = TrueDiscoveryBound(n_permutations=99).fit(*mixed_units)
    assert_allclose(bound.statistics_, limited_statistics(*mixed_units), rtol=1e-3)


def test_the_tail_of_a_large_pool_equals_brute_force(mixed_units):
    X, y = mixed_units
    orders = seeded_orders(np.zeros(len(y)), 1)
    statistics = limited_statistics(X, np.vstack([y, y[orders]]))
    pool = np.sort(statistics.ravel())
    hits = len(pool) - pool.searchsorted(statistics[0])
    selector = FalseDiscoverySelector(n_permutations=N_DRAWS).fit(X, y)
    tail = hits < 5e-4 * len(pool)
    assert tail.sum() > 30
    # The thresholds are interpolated, so a close statistic may change sides.
    assert_allclose(selector.pvalues_[tail] * len(pool), hits[tail], rtol=0.01, atol=1)


def test_weighted_levels_beside_a_column_with_a_gap(rng):
    subject, visit = np.divmod(range(24), 2)
    y = np.char.add(np.where(subject < 6, "drug", "placebo"), visit.astype(str))
    X = rng.normal(size=(24, 4))
    X[0, 0] = np.nan
    contrast = {"drug0": 1, "drug1": 3, "placebo0": -1, "placebo1": -3}
    selector = FamilyWiseSelector(contrast=contrast, method="beta", min_features=1)
    selector.fit(X, y, subjects=subject)

    levels = X[::2] + 3 * X[1::2]
    expected = stats.ttest_ind(levels[:6], levels[6:], nan_policy="omit")
    assert_allclose(selector.pvalues_, expected.pvalue)


def test_a_table_with_gaps_that_is_too_large_to_keep(rng):
    X, y = rng.normal(size=(200, 2**21 // 200 + 1)), np.arange(200) < 80
    X[rng.random(X.shape) < 0.1] = np.nan
    selector = FamilyWiseSelector(method="robust", n_permutations=39, min_features=1)
    selector.fit(X, y)
    assert_allclose(selector.effects_, np.nanmean(X[y], 0) - np.nanmean(X[~y], 0))
    assert_allclose(selector.statistics_, clipped_b(X, y), atol=1e-15)


def test_well_filled_doses_from_zero_are_tested_as_a_number(rng):
    X, dose = rng.normal(size=(120, 3)), 5 * (np.arange(120) % 12)
    selector = FamilyWiseSelector(method="beta", min_features=1)
    with pytest.warns(AmbiguousInputWarning, match="tested as a number"):
        selector.fit(X, dose)
    assert_allclose(selector.pvalues_, [stats.pearsonr(x, dose).pvalue for x in X.T])


def test_tied_pvalues_are_ordered_by_the_statistic(rng):
    y = np.arange(40) < 20
    X = rng.normal(size=(40, 6)) + np.outer(y, [4, 9, 3, 7, 5, 12])
    selector = FamilyWiseSelector(method="permutation", n_permutations=99).fit(X, y)
    assert_allclose(selector.pvalues_, 0.01)
    t = stats.ttest_ind(X[y], X[~y]).statistic
    assert_array_equal(selector.evidence_order(), np.argsort(-t))
