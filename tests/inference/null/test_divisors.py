"""The limits on what the moderated statistics of different scores are divided by."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

from sphericity_sklearn import (
    FalseDiscoverySelector,
    FamilyWiseSelector,
    TrueDiscoveryBound,
)

from ...oracles import clipped_b, smyth_prior
from .test_counting import N_DRAWS, seeded_orders


def limited_statistics(X, y):
    """√B over the prior's divisors, held between 3% and 300 times an equal share."""
    n, m = X.shape
    d0, scale = smyth_prior(X.var(axis=0, ddof=1), n - 1)
    limit = 2 * X.std(axis=0)
    variances = np.clip(X, -limit, limit).var(axis=0, ddof=1)
    moderated = ((n - 1) * variances + d0 * scale) / (n - 1 + d0)
    divisors, null = np.sqrt(moderated / variances), stats.beta(0.5, n / 2 - 1)

    def threshold(divisors, count, most=1):
        def excess(t):
            return np.minimum(null.sf((t * divisors) ** 2), most).sum() - count

        return optimize.brentq(excess, 0, 2, rtol=1e-6)

    most = 300 * 0.05 / m
    smallest = np.sqrt(null.isf(most)) / threshold(divisors, 0.05, most)
    assert (divisors < smallest).any()
    divisors, counts = np.maximum(divisors, smallest), 10.0 ** -np.arange(7)
    critical = np.sqrt(null.isf(0.03 * counts / m))
    limits = critical / [threshold(divisors, count) for count in counts]
    roots = np.sqrt(clipped_b(X, y))
    return roots / np.minimum(divisors, np.interp(roots, critical, limits, left=np.inf))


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
