"""P values from the permutations of all scores together."""

from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from sphericity_sklearn import FalseDiscoverySelector

from ...oracles import clipped_b


@pytest.mark.parametrize("seed", range(6))
def test_a_weaker_score_never_has_the_smaller_pooled_pvalue(rng, seed):
    # Many scores lie where the tail of the pool, which has draws of its own, begins.
    X, y = rng.normal(size=(30, 1000)), np.arange(30) < 15
    X = stats.zscore(X + y[:, None])  # Without a prior, the order is that of B.
    selector = FalseDiscoverySelector(n_permutations=399, random_state=seed).fit(X, y)
    pvalues = selector.pvalues_[np.argsort(-clipped_b(X, y))]
    assert_array_equal(pvalues, np.sort(pvalues))


def test_the_true_labels_count_as_one_more_draw(rng):
    X, y = rng.normal(size=(40, 20)), np.arange(40) < 20
    X[y, :3] += [30, 6, 3]
    selector = FalseDiscoverySelector(n_permutations=99, random_state=0)
    pvalues = selector.fit(stats.zscore(X), y).pvalues_
    # No permutation reaches these three, so their hits all come from the true labels.
    assert_allclose(pvalues[:3], np.array([1, 2, 3]) / ((99 + 1) * 20))


@pytest.mark.parametrize("spread", [0.4, 3])
def test_welchs_pvalue_is_the_larger_of_permutations_and_rotations(rng, spread):
    y = np.arange(12) < 3
    X = rng.normal(size=(12, 40)) * np.where(y, spread, 1)[:, None]
    X = stats.zscore(X)  # Without a prior, the order is that of Welch's t.

    def welch(small, large):
        return abs(stats.ttest_ind(small, large, axis=-2, equal_var=False).statistic)

    def pooled(small, large):
        pool = np.sort(welch(small, large), axis=None)
        return 1 - pool.searchsorted(welch(X[y], X[~y]) * (1 - 1e-9)) / len(pool)

    def rotated(rows):
        return stats.ortho_group.rvs(len(rows), size=1000, random_state=rng) @ rows

    splits = [np.isin(range(12), group) for group in combinations(range(12), 3)]
    permuting = pooled([X[s] for s in splits], [X[~s] for s in splits])
    rotating = pooled(rotated(X[y]), rotated(X[~y]))
    # Rotations are the stricter test where the small group has the larger spread.
    assert ((rotating - permuting) * np.sign(spread - 1)).max() > 0.03
    selector = FalseDiscoverySelector(
        equal_var=False, n_permutations=999, min_features=1, random_state=0
    )
    expected = np.maximum(permuting, rotating)
    assert_allclose(selector.fit(X, y).pvalues_, expected, atol=0.02)
