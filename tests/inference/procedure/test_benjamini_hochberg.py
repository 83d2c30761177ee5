"""Benjamini and Hochberg's step-up with weights, and its adjusted P values."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from sphericity_sklearn import FalseDiscoverySelector
from sphericity_sklearn.inference import weighted_bh_pvalues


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


@pytest.mark.parametrize("decay", [0.5, 2])
def test_weighted_bh_finds_the_largest_set_that_meets_both_conditions(rng, decay):
    pvalues = np.r_[0.25, (rng.random(59) ** 6).round(3)]
    shares = np.arange(1.0, 61) ** -decay / (np.arange(1.0, 61) ** -decay).sum()
    adjusted = weighted_bh_pvalues(pvalues, decay)
    assert_allclose(adjusted[0], 0.25)
    for alpha in rng.random(200) ** 2:
        sets = [pvalues <= alpha * np.minimum(size * shares, 1) for size in range(61)]
        largest = max(size for size, found in enumerate(sets) if found.sum() >= size)
        assert_array_equal(adjusted <= alpha, sets[largest])
