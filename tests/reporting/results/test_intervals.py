"""Standard errors and confidence intervals of the effects."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from sphericity_sklearn import (
    FamilyWiseSelector,
    GeneSetScorer,
    SphericityTestSelector,
    summarize,
)

COLUMNS = ["effect", "standard_error", "effect_low", "effect_high"]


def intervals(selector, *data, **metadata):
    selector.set_params(min_features=1).fit(*data, **metadata)
    return summarize(selector, confidence=0.9)[COLUMNS].to_numpy()


@pytest.mark.parametrize("method", ["beta", "robust"])
@pytest.mark.parametrize(
    ("y", "params", "formula", "term"),
    [
        ("two", {}, "two + age + batch", "two[T.True]"),
        ("three", {"contrast": ("c", "a")}, "three + age + batch", "three[T.c]"),
        ("dose", {}, "dose + age + batch", "dose"),
        ("two", {"design": "one_group"}, "age", "Intercept"),
    ],
)
def test_one_gene_equals_least_squares(rng, method, y, params, formula, term):
    table = pd.DataFrame(rng.normal(size=(24, 3)), columns=["gene", "age", "dose"])
    table = table.assign(
        two=table.index < 9, three=list("abc") * 8, batch=list("xy") * 12
    )
    fit = smf.ols(f"gene ~ {formula}", table).fit()
    covariates = table[["age", "batch"] if "batch" in formula else "age"]
    selector = SphericityTestSelector(method=method, n_permutations=99, **params)
    expected = [fit.params[term], fit.bse[term], *fit.conf_int(0.1).loc[term]]
    assert_allclose(
        intervals(selector, table[["gene"]], table[y], covariates), [expected]
    )


@pytest.mark.parametrize("kind", [SphericityTestSelector, FamilyWiseSelector])
def test_welch_equals_scipy(rng, kind):
    y = np.arange(20) < 6
    X = rng.normal(size=(20, 5)) * (1 + y[:, None])
    expected = stats.ttest_ind(X[y], X[~y], equal_var=False).confidence_interval(0.9)
    assert_allclose(intervals(kind(equal_var=False), X, y)[:, 2:].T, expected)


def test_an_earlier_step_leaves_a_set_the_interval_of_its_weighted_mean(modules):
    X, y, scorer = modules.data, modules.target, GeneSetScorer(modules.modules)
    weights = scorer.fit(X).components_.toarray()
    means = X.to_numpy() @ (weights.T / abs(weights).sum(axis=1))
    expected = intervals(SphericityTestSelector(), means, y)
    steps = make_pipeline(scorer, StandardScaler(), SphericityTestSelector(k=4))
    assert_allclose(summarize(steps.fit(X, y), confidence=0.9)[COLUMNS], expected)


@pytest.mark.parametrize("size", [3, 10])
def test_coverage(rng, size):
    y, effects = (
        np.arange(2 * size) < size,
        rng.normal(size=8000) * (np.arange(8000) < 800),
    )
    levels = rng.uniform(2, 12, 8000)
    spreads = np.sqrt(5 / rng.chisquare(5, 8000)) * 2 / levels
    X = levels + rng.normal(size=(len(y), 8000)) * spreads + np.outer(y - 0.5, effects)
    table = summarize(FamilyWiseSelector(n_permutations=99).fit(X, y), confidence=0.95)
    covers = (table["effect_low"] < effects) & (effects < table["effect_high"])
    assert covers.mean() == pytest.approx(0.95, abs=0.01)


def test_refusals(rng):
    X, y = rng.normal(size=(12, 3)), np.arange(12) % 3
    selector = SphericityTestSelector(min_features=1).fit(X, y)
    with pytest.raises(ValueError, match="confidence must be a number in"):
        summarize(selector, confidence=95)
    with pytest.raises(ValueError, match="such as contrast='pairwise'"):
        summarize(selector, confidence=0.95)
    assert intervals(selector.set_params(contrast="pairwise"), X, y).shape == (9, 4)
