"""Westfall and Young's max-T over several contrasts."""

from itertools import combinations

import numpy as np
from numpy.testing import assert_allclose

from sphericity_sklearn import FamilyWiseSelector, SphericityTestSelector

from ...oracles import slow_step_down


def test_contrasts_share_one_maximum(rng):
    y, pairs = np.repeat(range(4), 5), [(1, 0), (3, 2)]
    X = rng.normal(size=(20, 6)) + np.outer(2 * (y == 1), np.arange(6) < 1)
    selector = FamilyWiseSelector(contrast=pairs, method="permutation", min_features=1)

    def stretched_maxima(pair):
        """The largest statistic in each permutation; the first is the observed one."""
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


def test_the_general_selector_gives_each_contrast_an_equal_share(rng):
    y, pairs = np.repeat(range(3), 5), [(1, 0), (2, 0), (2, 1)]
    X = rng.normal(size=(15, 6)) + np.outer(y, np.linspace(3, 0, 6))

    def step_down(pair):
        """Adjust one contrast alone. The first permutation has the true labels."""
        rows, ratios = np.flatnonzero(np.isin(y, pair)), []
        for chosen in combinations(rows, 5):
            labels = y.copy()
            labels[rows] = np.where(np.isin(rows, chosen), pair[1], pair[0])
            means = np.array([X[labels == group].mean(axis=0) for group in range(3)])
            errors = ((X - means[labels]) ** 2).sum(axis=0)
            ratios.append((means[pair[0]] - means[pair[1]]) ** 2 / errors)
        return slow_step_down(ratios[0], np.array(ratios))

    expected = np.minimum(3 * np.concatenate(list(map(step_down, pairs))), 1)
    selector = SphericityTestSelector(
        procedure="max_t", method="permutation", contrast=pairs
    )
    assert_allclose(selector.fit(X, y).adjusted_pvalues_, expected)
