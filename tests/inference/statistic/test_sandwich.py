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


def weighted_trend(rng, weights):
    """Return a selector's fit, and statsmodels', for subjects with these weights."""
    n, spreads = len(weights), np.sqrt(weights)
    X, time = rng.normal(size=(3 * n, 3)), np.outer(spreads, [-1, 0, 1]).ravel()
    selector = FamilyWiseSelector(method="permutation", min_features=1)
    selector.fit(X, time, subjects=np.repeat(range(n), 3))
    return selector, [sm.OLS(x, 2 * spreads).fit() for x in (X[2::3] - X[::3]).T]


@pytest.mark.parametrize(("largest", "errors"), [(1.24, "bse"), (1.26, "HC2_se")])
def test_whites_errors_begin_a_quarter_above_the_mean_weight(rng, largest, errors):
    selector, fits = weighted_trend(rng, np.tile([largest, 2 - largest], 5))
    assert_allclose(selector.standard_errors_, [getattr(f, errors)[0] for f in fits])


def test_the_degrees_of_freedom_are_the_effective_subjects_less_one(rng):
    weights = rng.uniform(0.2, 3, 10)
    selector, _ = weighted_trend(rng, weights)
    # This is Kish's effective sample size.
    assert_allclose(selector.df_effects_, weights.sum() ** 2 / (weights**2).sum() - 1)
