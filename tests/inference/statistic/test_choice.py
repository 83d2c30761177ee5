"""Which statistic a design gets: one with a pooled variance, or Welch's."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from statsmodels.stats.oneway import anova_oneway

from sphericity_sklearn import (
    FamilyWiseSelector,
    SphericityTestSelector,
    TrueDiscoveryBound,
)

from ..design.test_changes import INTERACTION, cells
from ..outcomes import QUICK, general, outcome, rates


@pytest.mark.slow
@pytest.mark.parametrize("sizes", [(3, 3, 3, 3), (3, 3, 8, 8), (2, 2, 8, 8)])
def test_an_interaction_where_one_tissue_varies_more(rng, sizes):
    y = np.repeat(["A0", "A1", "B0", "B1"], sizes)

    def draw():
        X = rng.normal(size=(len(y), 50)) * np.where(y < "B", 3, 1)[:, None]
        return X + np.outer(24 * (y == "A1"), np.arange(50) < 5), y

    error, power = rates(FamilyWiseSelector(contrast=INTERACTION, **QUICK), draw, 40)
    assert error <= 0.125 < 0.6 < power


def test_equal_var_does_not_change_the_test_of_an_interaction(rng):
    X, y = rng.normal(size=(20, 30)), np.repeat(["A0", "A1", "B0", "B1"], 5)
    first, second = (
        FamilyWiseSelector(contrast=INTERACTION, equal_var=flag, **QUICK).fit(X, y)
        for flag in (True, False)
    )
    assert_array_equal(first.pvalues_, second.pvalues_)


def test_markers_have_one_variance_unless_asked(rng):
    X, y = rng.normal(size=(18, 5)), np.repeat(range(3), 6)
    for equal_var in True, False:
        options = {"contrast": "one_vs_rest", "equal_var": equal_var, **QUICK}
        short = FamilyWiseSelector(method="permutation", **options).fit(X, y)
        general = SphericityTestSelector(**options).fit(X, y)
        assert_allclose(short.statistics_, general.statistics_)


@pytest.mark.parametrize("sizes", [(6, 10), (5, 6, 9)])
def test_welchs_statistic_is_resampled_on_the_scale_of_a_pooled_b(rng, sizes):
    y, k = np.repeat(range(len(sizes)), sizes), len(sizes)
    X = rng.normal(size=(len(y), 50)) * (1 + y[:, None])
    X = stats.zscore(X + np.outer(y, np.linspace(0, 4, 50)))  # These get no prior.
    F = np.array([anova_oneway(x, y, use_var="unequal").statistic for x in X.T])
    bound = TrueDiscoveryBound(equal_var=False, n_permutations=99).fit(X, y)
    assert_allclose(bound.statistics_**2, (k - 1) * F / ((k - 1) * F + len(y) - k))


@pytest.mark.slow
def test_an_inert_treatment_within_real_groups(leukemia, rng):
    is_t = (leukemia.target == "T").to_numpy()
    data = leukemia.data.to_numpy()
    ratios = data[is_t].var(axis=0) / data[~is_t].var(axis=0)
    X, results = data[:, np.argsort(-ratios)[:1500:10]], []
    for _ in range(40):
        y = cells(is_t, rng.integers(2, size=128))
        short = FamilyWiseSelector(contrast=INTERACTION, **QUICK).fit(X, y)
        found, warned = outcome(general(contrast=INTERACTION), X, y)
        results.append((short.rejected_.any(), found, found and not warned))
    by_short, by_general, in_silence = np.mean(results, axis=0)
    assert max(by_short, in_silence) <= 0.125 < 0.25 < by_general
