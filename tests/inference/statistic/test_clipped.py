"""Outliers are clipped at twice the standard deviation, except in Welch's test."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sphericity_sklearn import AmbiguousInputWarning, FamilyWiseSelector

from ...oracles import clipped_b
from ..diagnostics.test_normality import selector
from ..outcomes import general


def test_missing_values_do_not_narrow_the_clipping(rng):
    X, y = rng.standard_t(3, size=(30, 20)), np.arange(30) < 15
    X[rng.random(X.shape) < 0.3] = np.nan
    selector = FamilyWiseSelector(method="robust", n_permutations=99, min_features=1)
    assert_allclose(selector.fit(X, y).statistics_, clipped_b(X, y))


def test_a_table_with_missing_values_that_is_too_large_to_keep(rng):
    X, y = rng.normal(size=(200, 2**21 // 200 + 1)), np.arange(200) < 80
    X[rng.random(X.shape) < 0.1] = np.nan
    selector = FamilyWiseSelector(method="robust", n_permutations=39, min_features=1)
    selector.fit(X, y)
    assert_allclose(selector.effects_, np.nanmean(X[y], 0) - np.nanmean(X[~y], 0))
    assert_allclose(selector.statistics_, clipped_b(X, y), atol=1e-15)


def test_welchs_test_is_not_clipped(rng):
    X, y = rng.standard_t(3, size=(20, 10)), np.arange(20) < 5
    robust, plain = (
        general(equal_var=False, method=method).fit(X, y).adjusted_pvalues_
        for method in ("robust", "permutation")
    )
    assert_array_equal(robust, plain)


def test_an_outlier_that_reverses_the_effect(rng):
    y = np.repeat([0, 1], 200)
    x = rng.normal(size=(400, 1)) + y[:, None]
    x[0] = 250
    with pytest.warns(AmbiguousInputWarning, match="Outliers reverse the effect"):
        test = selector(method="robust").fit(x, y)
    assert test.effects_[0] < 0 < test.signs_[0]
