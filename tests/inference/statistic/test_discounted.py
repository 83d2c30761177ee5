"""B is discounted where the samples that weigh most in the test vary most."""

from itertools import permutations

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from sphericity_sklearn import FamilyWiseSelector, SphericityTestSelector

from ..outcomes import QUICK, general, outcome, rates


@pytest.mark.slow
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
    threshold = fits[0].fvalue / factor

    def f_statistic(x, axis):
        r = (stats.zscore(y) * stats.zscore(x, axis)).mean(axis)
        return 5 * r**2 / (1 - r**2)

    null = stats.permutation_test((X[:, 0],), f_statistic, permutation_type="pairings")
    selector = FamilyWiseSelector(method="permutation", min_features=1).fit(X, y)
    assert factor > 1.1
    assert_allclose(selector.pvalues_[0], np.mean(null.null_distribution >= threshold))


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


@pytest.mark.slow
def test_a_marker_of_long_follow_up(rng):
    followed, results = np.arange(200) < 20, []
    for _ in range(100):
        event = rng.exponential(1, 200)
        end = rng.exponential(np.where(followed, 10, 1 / 3))
        y = np.column_stack([event <= end, np.minimum(event, end)])
        X = rng.normal(size=(200, 2)) * 0.1 + followed[:, None]
        X[:, 1] = rng.normal(size=200) - np.log(event)
        short = FamilyWiseSelector(design="survival", alpha=0.2, **QUICK).fit(X, y)
        assert short.rejected_[1]
        found, warned = outcome(general(design="survival", alpha=0.2), X[:, :1], y)
        results.append((short.rejected_[0], found, found and not warned))
    by_short, by_general, in_silence = np.mean(results, axis=0)
    assert max(by_short, in_silence) < 0.28 < by_general
