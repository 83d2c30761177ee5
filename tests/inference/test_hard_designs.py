"""Designs in which the plain permutation test finds little, or errs."""

from itertools import combinations, permutations

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from sphericity_sklearn import (
    FalseDiscoverySelector,
    FamilyWiseSelector,
    ResolutionWarning,
    SequenceDisplay,
    SphericityTestSelector,
    TrueDiscoveryBound,
)

from .design.test_changes import INTERACTION

QUICK = {"n_permutations": 99, "min_features": 1, "random_state": 0}
both = pytest.mark.parametrize("kind", [FamilyWiseSelector, FalseDiscoverySelector])


def rates(selector, draw, runs=60, n_true=5):
    """Return how often a later column is found, and the share of the first ones."""
    found = np.array([selector.fit(*draw()).rejected_ for _ in range(runs)])
    return found[:, n_true:].any(axis=1).mean(), found[:, :n_true].mean()


@pytest.mark.parametrize(
    ("levels", "n_strata"), [((4,), 4), ((4, 3, 3), 4), ((16, 2), 16)]
)
def test_factors_that_freeze_the_labels_do_not_confine_them(rng, levels, n_strata):
    y = np.arange(32) % 2
    factors = pd.DataFrame({i: rng.permutation(32) % k for i, k in enumerate(levels)})
    X = rng.normal(size=(32, 200)) + np.outer(3 * y, np.arange(200) < 100)
    ours, model = (
        FalseDiscoverySelector(method=method, **QUICK).fit(X, y, factors.astype(str))
        for method in ("auto", "empirical_bayes")
    )
    assert ours.rejected_[:100].sum() >= 0.9 * model.rejected_[:100].sum() > 50
    assert_allclose(ours.effects_, model.effects_)
    assert len(set(ours.design_.strata)) == n_strata
    assert ("of residuals" in ours.guarantee_) == (len(levels) > 1)


def test_a_pair_of_small_groups_borrows_the_others_residuals(rng):
    y = np.repeat(range(6), 3)

    def draw():
        X = (
            rng.normal(size=(18, 50))
            + 9 * rng.normal(size=(6, 50))[y] * (y > 1)[:, None]
        )
        return X + np.outer(5 * (y == 1), np.arange(50) < 5), y

    selector = FamilyWiseSelector(contrast=(1, 0), **QUICK)
    error, power = rates(selector, draw)
    assert error <= 0.1 < 0.8 < power
    assert "permutations of residuals" in selector.guarantee_


@pytest.mark.parametrize("values", [(0, 1), (1, 2), (-0.5, 3.25)])
def test_a_covariate_with_two_values_is_a_factor(rng, values):
    X, y, is_second = (
        rng.normal(size=(30, 20)),
        np.arange(30) % 3 == 0,
        np.arange(30) < 12,
    )
    coded, factor = (
        FamilyWiseSelector(**QUICK).fit(X, y, covariate)
        for covariate in (np.where(is_second, *values[::-1]), is_second)
    )
    assert_array_equal(coded.adjusted_pvalues_, factor.adjusted_pvalues_)
    assert coded.guarantee_ == factor.guarantee_


def test_sum_to_zero_codes_stay_numbers_in_one_group(rng):
    X, dye = rng.normal(size=(12, 3)), np.resize([-1, 1, 1], 12)
    selector = FamilyWiseSelector(design="one_group", method="beta", min_features=1)
    expected = [sm.OLS(x, sm.add_constant(dye)).fit().pvalues[0] for x in X.T]
    assert_allclose(selector.fit(X, None, dye).pvalues_, expected)


def test_a_spread_that_grows_with_the_target(rng):
    def draw():
        y, X = np.sort(rng.lognormal(size=60)), rng.normal(size=(60, 100))
        X[-10:] *= 2
        return X + np.outer(2 * y / y.std(), np.arange(100) < 5), y

    error, power = rates(FamilyWiseSelector(**QUICK), draw)
    plain = SphericityTestSelector(procedure="max_t", method="moderated", **QUICK)
    assert error <= 0.1 < 0.4 < rates(plain, draw, runs=20)[0]
    assert power > 0.8


def test_the_discount_is_the_excess_of_the_sandwich_variance(rng):
    y = np.array([0.5, 1, 1.5, 2.5, 3, 4.5, 7])
    X = rng.normal(size=(7, 40)) * y[:, None] ** 2
    fits = [sm.OLS(x, sm.add_constant(y)).fit() for x in X.T]
    shares = 1 - fits[0].get_influence().hat_matrix_diag
    squares = np.array([each.resid**2 / shares for each in fits])
    profile = (squares / squares.mean(axis=1, keepdims=True)).mean(axis=0)
    weights = stats.zscore(y) ** 2 / 7 / shares
    excess = 7 * np.cov(weights, profile, ddof=0)[0, 1]
    factor = 1 + excess - 7 * weights.var() * profile.var(ddof=1) / excess
    bar = fits[0].fvalue / factor

    def f_statistic(x, axis):
        r = (stats.zscore(y) * stats.zscore(x, axis)).mean(axis)
        return 5 * r**2 / (1 - r**2)

    null = stats.permutation_test((X[:, 0],), f_statistic, permutation_type="pairings")
    selector = FamilyWiseSelector(method="permutation", min_features=1).fit(X, y)
    assert factor > 1.1
    assert_allclose(selector.pvalues_[0], np.mean(null.null_distribution >= bar))


def test_a_scores_own_excess_variance_counts_from_two_standard_errors_on(rng):
    # All have the event, so the log-rank score is 1 less the cumulative hazard.
    y = np.column_stack([np.ones(8), np.arange(1, 9)])
    log_rank = 1 - np.cumsum(1 / np.arange(8, 0, -1))
    X = rng.normal(size=(8, 40))
    X[-1, :10] += np.linspace(3, 12, 10)
    fits = [sm.OLS(x, sm.add_constant(log_rank)).fit() for x in X.T]
    shares = 1 - fits[0].get_influence().hat_matrix_diag
    squares = np.array([each.resid**2 / shares for each in fits])
    squares /= squares.mean(axis=1, keepdims=True)
    weights = stats.zscore(log_rank) ** 2 / 8 / shares

    def shrunk_excess(profile, n_errors):
        excess = 8 * np.cov(weights, profile, ddof=0)[0, 1]
        error = np.sqrt(8 * weights.var() * profile.var(ddof=1))
        is_clear = excess > n_errors * error
        return excess * (1 - (n_errors * error / excess) ** 2) if is_clear else 0

    own = np.array([shrunk_excess(profile, 2) for profile in squares])
    common = shrunk_excess(squares.mean(axis=0), 1)
    assert (own > common).any()
    discounted = [each.fvalue for each in fits] / (1 + np.maximum(own, common))
    r = list(permutations(stats.zscore(log_rank))) @ stats.zscore(X) / 8
    expected = (6 * r**2 / (1 - r**2) >= discounted * (1 - 1e-9)).mean(axis=0)

    selector = FamilyWiseSelector(
        design="survival", method="permutation", n_permutations=40320, min_features=1
    )
    assert_allclose(selector.fit(X, y).pvalues_, expected)


def test_flags_are_not_discounted_for_a_spread_that_is_their_effect(rng):
    y = rng.lognormal(size=200)
    X = rng.random((200, 30)) < 0.02 * y[:, None]
    short = FamilyWiseSelector(**QUICK).fit(X, y)
    plain = SphericityTestSelector(procedure="max_t", method="moderated", **QUICK)
    assert short.rejected_.any()
    assert_array_equal(short.adjusted_pvalues_, plain.fit(X, y).adjusted_pvalues_)


def test_survival_with_few_events_finds_what_the_plain_test_does(rng):
    risk = rng.normal(size=120)
    time = rng.exponential(np.exp(-1.5 * risk))
    y = np.column_stack([time <= np.sort(time)[14], time.clip(0, np.sort(time)[14])])
    X = rng.normal(size=(120, 300)) + np.outer(2 * risk, np.arange(300) < 30)
    short = FamilyWiseSelector(design="survival", **QUICK).fit(X, y)
    plain = SphericityTestSelector(
        design="survival", procedure="max_t", method="moderated", **QUICK
    )
    assert short.rejected_.sum() >= 0.9 * plain.fit(X, y).rejected_.sum() > 15


@pytest.mark.parametrize("sizes", [(3, 3, 3, 3), (3, 3, 8, 8), (2, 2, 8, 8)])
def test_an_interaction_where_one_tissue_varies_more(rng, sizes):
    y = np.repeat(["A0", "A1", "B0", "B1"], sizes)

    def draw():
        X = rng.normal(size=(len(y), 50)) * np.where(y < "B", 3, 1)[:, None]
        return X + np.outer(24 * (y == "A1"), np.arange(50) < 5), y

    error, power = rates(FamilyWiseSelector(contrast=INTERACTION, **QUICK), draw, 40)
    assert error <= 0.125 < 0.6 < power


def test_equal_var_does_not_change_the_test_of_an_interaction(rng):
    X, y = rng.normal(size=(20, 30)), np.repeat(["A0", "A1", "B0", "B1"], 5)
    first, second = (
        FamilyWiseSelector(contrast=INTERACTION, equal_var=flag, **QUICK).fit(X, y)
        for flag in (True, False)
    )
    assert_array_equal(first.pvalues_, second.pvalues_)


def test_markers_have_one_variance_unless_asked(rng):
    X, y = rng.normal(size=(18, 5)), np.repeat(range(3), 6)
    for equal_var in True, False:
        options = {"contrast": "one_vs_rest", "equal_var": equal_var, **QUICK}
        short = FamilyWiseSelector(method="permutation", **options).fit(X, y)
        general = SphericityTestSelector(**options).fit(X, y)
        assert_allclose(short.statistics_, general.statistics_)


def test_skewed_own_contrasts_must_pass_permutations_within_subjects(rng):
    subject, visit = np.divmod(range(160), 4)

    def draw():
        X = rng.lognormal(0, 1.5, size=(160, 40))
        return (
            X + np.outer(30 * (visit > 0), np.arange(40) < 5),
            visit > 0,
            None,
            subject,
        )

    error, power = rates(FamilyWiseSelector(**QUICK), draw, runs=40)
    assert error <= 0.1 < 0.9 < power

    X, *others = draw()
    bound = TrueDiscoveryBound(n_permutations=99).fit(X, *others)
    assert (bound.at_least(range(5)), bound.at_least(range(5, 40))) == (5, 0)

    changes = X[visit > 0].reshape(40, 3, -1).mean(axis=1) - X[visit == 0]
    options = {"method": "robust", **QUICK}
    flips = FamilyWiseSelector(design="one_group", **options).fit(changes)
    within = SphericityTestSelector(procedure="max_t", **options)
    with pytest.warns(UserWarning, match="several samples with the same y"):
        within.fit(X, *others)
    selector = FamilyWiseSelector(**options).fit(X, *others)
    assert_allclose(selector.pvalues_, np.maximum(flips.pvalues_, within.pvalues_))
    assert "checked by permutations within subjects" in selector.guarantee_


def test_the_guard_ignores_other_visits_and_says_what_it_withholds(rng):
    subject, visit = np.divmod(range(60), 5)
    y, X = np.array(list("abbcd"))[visit], rng.normal(size=(60, 100))
    X[:, :6] += 3 * (y != "a")[:, None]
    X[y == "c", :6] += (noise := 15 * rng.normal(size=(12, 6)))
    X[y == "d", :6] -= noise
    selector = FamilyWiseSelector(contrast=("b", "a"), **QUICK)
    assert selector.fit(X, y, None, subject).rejected_[:6].all()
    selector.set_params(contrast={"a": -2, "c": 1, "d": 1})
    with pytest.warns(ResolutionWarning, match="6 scores change clearly"):
        selector.fit(X, y, None, subject)


def test_rare_flags_do_not_crowd_out_a_rare_class(rng):
    y = np.arange(300) < 15
    X = rng.normal(size=(300, 100)) + np.outer(1.4 * y, np.arange(100) < 20)
    flags = rng.random((300, 600)) < 0.012
    selector = FamilyWiseSelector(n_permutations=399)
    alone = selector.fit(
        np.hstack([X, rng.normal(size=flags.shape)]), y
    ).rejected_.sum()
    assert (
        selector.fit(np.hstack([X, flags]), y).rejected_[:20].sum() >= 0.9 * alone > 9
    )


def test_contrasts_share_one_maximum(rng):
    y, pairs = np.repeat(range(4), 5), [(1, 0), (3, 2)]
    X = rng.normal(size=(20, 6)) + np.outer(2 * (y == 1), np.arange(6) < 1)
    selector = FamilyWiseSelector(contrast=pairs, method="permutation", min_features=1)

    def stretched_maxima(pair):
        """The largest statistic in each arrangement; the first is the observed one."""
        rows, maxima = np.flatnonzero(np.isin(y, pair)), []
        for chosen in combinations(rows, 5):
            labels = y.copy()
            labels[rows] = np.where(np.isin(rows, chosen), pair[1], pair[0])
            means = np.array([X[labels == group].mean(axis=0) for group in range(4)])
            explained = 2.5 * (means[pair[0]] - means[pair[1]]) ** 2
            errors = ((X - means[labels]) ** 2).sum(axis=0)
            maxima.append(np.sqrt(np.log1p(explained / errors)).max())
        return maxima / np.quantile(maxima, 0.8)

    first, second = map(stretched_maxima, pairs)
    expected = np.mean(
        np.maximum.outer(first, second) >= max(first[0], second[0]) - 1e-9
    )
    assert_allclose(selector.fit(X, y).adjusted_pvalues_.min(), expected)
    assert "over all 2 contrasts is approximately" in selector.guarantee_


@both
@pytest.mark.parametrize("size", [3, 6])
@pytest.mark.parametrize("filler", [np.nan, 1.0])
def test_columns_that_cannot_be_tested_do_not_count(rng, kind, size, filler):
    y = np.repeat([0, 1], size)
    X = rng.normal(size=(2 * size, 60)) + np.outer(5 * y, np.arange(60) < 10)
    plain = kind(**QUICK).fit(X, y)
    padded = kind(**QUICK).fit(np.hstack([np.full_like(X, filler), X]), y)
    assert_allclose(
        padded.adjusted_pvalues_, np.r_[np.ones(60), plain.adjusted_pvalues_]
    )
    assert padded.n_tested_ == plain.n_tested_ == 60
    shown, expected = map(SequenceDisplay.from_estimator, (padded, plain))
    assert shown.tested.all()
    assert shown.adjusted == expected.adjusted
