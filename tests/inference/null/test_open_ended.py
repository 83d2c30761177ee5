"""Under weighted BH, permutations go on for the scores that are undecided."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from sphericity_sklearn import ResolutionWarning, SphericityTestSelector
from sphericity_sklearn.inference._null import exchangeable, resolution

Y = np.arange(40) % 2


def fit(Z, y=Y, **params):
    params = {"method": "permutation", "random_state": 0, "min_features": 1, **params}
    return SphericityTestSelector(procedure="weighted_bh", **params).fit(Z, y)


@pytest.mark.slow
def test_a_lone_gene_in_the_last_of_12000_places_is_found(rng):
    Z = rng.normal(size=(40, 12_000))
    Z[:, -1] += 4 * Y
    selector = fit(Z, method="robust")
    assert selector.get_support(indices=True).tolist() == [11_999]
    assert selector.rejected_[-1]


def test_each_stage_has_its_floor(rng):
    Z = rng.normal(size=(40, 1)) + 9 * Y[:, None]
    # The draws go on to a tenth of alpha within 16 times n_permutations, and from
    # there only to alpha itself.
    stages = [(0.9, 7 / 200), (0.2, 5 / 400), (0.04, 3 / 800), (0.02, 2 / 1600)]
    stages += [(0.002, 2 / 1600), (0.001, 1 / 3200), (1 / 6400, 1 / 6400)]
    for alpha, floor in stages:
        assert_allclose(fit(Z, alpha=alpha, n_permutations=99).pvalues_, floor)
    assert_allclose(fit(Z, n_permutations=4999).pvalues_, 10 / 5000)


def test_scores_with_many_hits_keep_the_usual_p_value(rng):
    Z = rng.normal(size=(40, 200)) + np.outer(Y, np.linspace(0, 1.5, 200))
    ours = fit(Z, n_permutations=199)
    fixed = SphericityTestSelector(
        method="permutation", n_permutations=199, random_state=0, min_features=1
    ).fit(Z, Y)
    stopped = fixed.pvalues_ > 10 / 200
    assert_array_equal(ours.pvalues_[stopped], fixed.pvalues_[stopped])
    assert ours.pvalues_[~stopped].max() <= 10 / 200


def test_p_values_are_valid(rng):
    runs = [
        fit(rng.normal(size=(40, 5000)), n_permutations=19, random_state=seed).pvalues_
        for seed in range(4)
    ]
    pvalues = np.concatenate(runs)
    for level in (0.5, 7 / 40, 5 / 80, 3 / 160, 2 / 320, 1 / 640, 1 / 1280):
        low, high = stats.binom.interval(0.999, len(pvalues), level)
        assert low <= np.sum(pvalues <= level) <= high


def test_few_arrangements_are_enumerated_in_the_end(rng):
    y = np.arange(14) < 7
    Z = rng.normal(size=(14, 50))
    Z[:, 0] += 9 * y
    selector = fit(Z, y, n_permutations=999, weight_decay=0)
    assert_allclose(selector.pvalues_[0], 2 / 3432)
    assert selector.rejected_[0]


def test_the_limit_is_stated(rng, monkeypatch):
    for module in exchangeable, resolution:
        monkeypatch.setattr(module, "MAX_DRAWS", 500)
    Z = rng.normal(size=(40, 100))
    Z[:, -1] += 9 * Y
    with pytest.warns(ResolutionWarning, match="1 of the scores exceed all"):
        selector = fit(Z, n_permutations=99, weight_decay=0)
    assert selector.pvalues_[-1] == 1 / 501


def test_too_few_arrangements(rng):
    with pytest.warns(ResolutionWarning, match="too small.*with 6 samples"):
        fit(rng.normal(size=(6, 50)), Y[:6])


def test_an_early_finding_does_not_end_the_draws_for_the_rest(rng):
    Z = rng.normal(size=(40, 30))
    Z[:, [0, -1]] += 9 * Y[:, None]
    selector = fit(Z, n_permutations=99, weight_decay=1)
    assert selector.rejected_[[0, -1]].all()
