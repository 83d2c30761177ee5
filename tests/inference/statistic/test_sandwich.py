"""Subjects with uneven weights get heteroscedasticity-consistent standard errors."""

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

from sphericity_sklearn import FamilyWiseSelector

from ...oracles import residual_maker


@pytest.mark.parametrize("n_covariates", [0, 2])
def test_uneven_subjects_get_whites_errors(rng, n_covariates):
    subject = np.repeat(range(12), [5, 3] * 6)
    X, time = rng.normal(size=(48, 3)), 1.5 * np.arange(48)
    covariates = rng.normal(size=(48, n_covariates))
    selector = FamilyWiseSelector(n_permutations=99, min_features=1)
    selector.fit(X, time, covariates if n_covariates else None, subject)

    members = np.eye(12)[subject]
    weights = members.T * (residual_maker(members, covariates) @ time)
    weights /= np.linalg.norm(weights, axis=1, keepdims=True)
    adjusted = residual_maker(np.zeros(12), weights @ covariates) @ weights
    fits = [sm.OLS(adjusted @ x, adjusted @ time).fit() for x in X.T]
    assert_allclose(selector.effects_, [fit.params[0] for fit in fits])
    # These fits have not counted the covariates' degrees of freedom.
    factor = np.sqrt(11 / (11 - n_covariates))
    assert_allclose(selector.standard_errors_, [factor * f.HC2_se[0] for f in fits])
