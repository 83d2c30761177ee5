"""Which numbers are read as groups or factors, and which stay numbers."""

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from sphericity_sklearn import AmbiguousInputWarning, FamilyWiseSelector

from ..outcomes import QUICK


@pytest.mark.parametrize("values", [(0, 1), (1, 2), (-0.5, 3.25)])
def test_a_covariate_with_two_values_is_a_factor(rng, values):
    X, y, is_second = (
        rng.normal(size=(30, 20)),
        np.arange(30) % 3 == 0,
        np.arange(30) < 12,
    )
    coded, factor = (
        FamilyWiseSelector(**QUICK).fit(X, y, covariate)
        for covariate in (np.where(is_second, *values[::-1]), is_second)
    )
    assert_array_equal(coded.adjusted_pvalues_, factor.adjusted_pvalues_)
    assert coded.guarantee_ == factor.guarantee_


def test_sum_to_zero_codes_stay_numbers_in_one_group(rng):
    X, dye = rng.normal(size=(12, 3)), np.resize([-1, 1, 1], 12)
    selector = FamilyWiseSelector(design="one_group", method="beta", min_features=1)
    expected = [sm.OLS(x, sm.add_constant(dye)).fit().pvalues[0] for x in X.T]
    assert_allclose(selector.fit(X, None, dye).pvalues_, expected)


def test_well_filled_doses_from_zero_are_tested_as_a_number(rng):
    X, dose = rng.normal(size=(120, 3)), 5 * (np.arange(120) % 12)
    selector = FamilyWiseSelector(method="beta", min_features=1)
    with pytest.warns(AmbiguousInputWarning, match="tested as a number"):
        selector.fit(X, dose)
    assert_allclose(selector.pvalues_, [stats.pearsonr(x, dose).pvalue for x in X.T])
