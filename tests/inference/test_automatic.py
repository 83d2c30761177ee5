"""The automatic selectors permute more freely where the strata would hide effects."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sphericity_sklearn import FalseDiscoverySelector, FamilyWiseSelector

from .outcomes import QUICK, rates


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
