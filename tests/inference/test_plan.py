"""The guarantee of a test, and the family of scores that it covers."""

from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from sphericity_sklearn import (
    FalseDiscoverySelector,
    FamilyWiseSelector,
    SequenceDisplay,
)

from .outcomes import QUICK

both = pytest.mark.parametrize("kind", [FamilyWiseSelector, FalseDiscoverySelector])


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


@pytest.mark.filterwarnings("ignore:.*times the overall standard deviation")
@pytest.mark.parametrize(("n_ties", "are_counts"), [(23, False), (25, True)])
def test_min_effect_discounts_once_a_tenth_of_the_values_tie(rng, n_ties, are_counts):
    y = np.arange(12) < 4
    X = rng.normal(size=(12, 20)) * np.where(y, 4, 1)[:, None] + 4 * y[:, None]
    # Of the 240 values, `n_ties` are lowered to the lowest of their column.
    ranks = X.argsort(axis=0).argsort(axis=0)
    X = np.where(20 * (ranks - 1) + np.arange(20) < n_ties, X.min(axis=0), X)

    effects = X[y].mean(axis=0) - X[~y].mean(axis=0)
    moved = X - np.outer(y, effects.clip(-0.5, 0.5))
    fitted = np.where(y[:, None], moved[y].mean(axis=0), moved[~y].mean(axis=0))
    shares = 1 - 1 / np.where(y, 4, 8)
    squares = (moved - fitted) ** 2 / shares[:, None]
    squares /= squares.mean(axis=0)
    weights = stats.zscore(y * 1.0) ** 2 / 12 / shares

    def shrunk_excess(profile, n_errors):
        excess = 12 * np.cov(weights, profile, ddof=0)[0, 1]
        error = np.sqrt(12 * weights.var() * profile.var(ddof=1))
        is_clear = excess > n_errors * error
        return excess * (1 - (n_errors * error / excess) ** 2) if is_clear else 0

    own = [shrunk_excess(profile, 2) for profile in squares.T]
    excesses = np.maximum(own, shrunk_excess(squares.mean(axis=1), 1))
    assert excesses.min() > 0.1
    labels = [np.isin(range(12), chosen) for chosen in combinations(range(12), 4)]
    r = stats.zscore(np.array(labels, float), axis=1) @ stats.zscore(moved) / 12
    ratios = r**2 / (1 - r**2)
    observed = ratios[0] / (1 + are_counts * excesses)
    expected = (ratios >= observed * (1 - 1e-9)).mean(axis=0)

    selector = FamilyWiseSelector(min_effect=0.5, method="permutation", min_features=1)
    assert_allclose(
        selector.fit(X, y).pvalues_, np.where(abs(effects) > 0.5, expected, 1)
    )
