"""The guarantee of a test, and the family of scores that it covers."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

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
