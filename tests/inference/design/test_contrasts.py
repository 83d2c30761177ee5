from itertools import combinations

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_validate
from sklearn.pipeline import make_pipeline

from sphericity_sklearn import (
    AmbiguousInputWarning,
    GeneSetScorer,
    SphericityTestSelector,
    beta_test,
    classical_test,
    redundancy_test,
    spherical_test,
)

GROUP = np.repeat(["d", "a", "c", "b"], [7, 8, 6, 9])
BATCH = np.array(["one", "two", "two", "three", "one"] * 6)


@pytest.fixture
def X(rng):
    return rng.normal(size=(30, 4)) + np.outer(GROUP == "c", [0, 1, 2, -3])


def fit(X, y=GROUP, covariates=None, **params):
    return SphericityTestSelector(min_features=1, **params).fit(X, y, covariates)


@pytest.mark.parametrize(
    ("contrast", "weights"),
    [
        (("a", "c"), [1, 0, -1, 0]),
        (["c", "a"], [-1, 0, 1, 0]),
        ({"c": 2, "d": -2, "a": 0}, [0, 0, 2, -2]),
        ({"c": 1, "a": -1 / 3, "b": -1 / 3, "d": -1 / 3}, [-1 / 3, -1 / 3, 1, -1 / 3]),
        (pd.Series({"a": 1, "b": -1, "c": -1, "d": 1}), [1, -1, -1, 1]),
    ],
)
def test_equals_statsmodels(X, contrast, weights):
    covariates = pd.DataFrame({"batch": BATCH, "age": np.sin(np.arange(30))})
    selector = fit(X, covariates=covariates, contrast=contrast)
    for column, z in enumerate(X.T):
        data = covariates.assign(z=z, group=GROUP)
        model = smf.ols("z ~ 0 + group + batch + age", data).fit()
        expected = model.t_test([*weights, 0, 0, 0])
        assert_allclose(selector.pvalues_[column], expected.pvalue)
        assert_allclose(selector.effects_[column], expected.effect[0])
        assert selector.signs_[column] == np.sign(expected.effect[0])
    assert selector.design_.df_error == model.df_resid


def test_an_interaction_is_a_contrast_of_joined_labels(X):
    data = pd.DataFrame({"z": X[:, 2], "batch": BATCH})
    data["drug"], data["late"] = np.isin(GROUP, ["c", "d"]), np.isin(GROUP, ["b", "d"])
    model = smf.ols("z ~ drug * late + batch", data).fit()
    selector = fit(X, covariates=BATCH, contrast={"d": 1, "c": -1, "b": -1, "a": 1})
    term = "drug[T.True]:late[T.True]"
    assert_allclose(selector.pvalues_[2], model.pvalues[term])
    assert_allclose(selector.effects_[2], model.params[term])
    assert selector.design_.directions == ("negative", "positive")


def test_directions_name_the_higher_group(X):
    for contrast in [("a", "c"), ("c", "a")]:
        selector = fit(X, contrast=contrast)
        meaning = dict(zip((-1, 1), selector.design_.directions, strict=True))
        assert [meaning[s] for s in selector.signs_[2:]] == [
            "higher in c",
            "higher in a",
        ]


def test_all_test_functions_take_it(X):
    options = {"contrast": ("a", "c"), "covariates": BATCH}
    expected = fit(X, covariates=BATCH, contrast=("a", "c")).pvalues_
    assert_allclose(beta_test(X, GROUP, **options).pvalue, expected)
    assert_allclose(classical_test(X[:, :1], GROUP, **options).pvalue, expected[0])
    assert_allclose(spherical_test(X[:, 1:2], GROUP, **options).pvalue, expected[1])
    assert redundancy_test(X, GROUP, **options).df_hypothesis == 1


def test_permutations_move_only_the_two_groups(rng):
    y = np.repeat(["a", "b", "c"], [4, 4, 5])
    Z = rng.normal(size=(13, 3)) * np.where(y == "c", 9, 1)[:, None]
    centered = Z[:8] - Z[:8].mean(axis=0)
    null = np.abs([centered[list(a)].sum(axis=0) for a in combinations(range(8), 4)])
    selector = fit(Z, y, contrast=("a", "b"), method="permutation")
    assert_allclose(selector.pvalues_, (null >= null[0] - 1e-12).mean(axis=0))
    assert selector.design_.exchangeable


def test_scorers_do_not_see_the_other_differences(X):
    shifted = X + 50 * (GROUP == "b")[:, None]
    plain, moved = (
        fit(data, scorer=GeneSetScorer(), contrast=("a", "c")) for data in (X, shifted)
    )
    assert_allclose(moved.pvalues_, plain.pvalues_)


def test_cross_validation(X):
    selector = SphericityTestSelector(contrast=("a", "c"), k=4, min_features=1)
    model = make_pipeline(selector, LogisticRegression())
    results = cross_validate(model, X, GROUP, cv=3, return_estimator=True)
    assert all(fitted[0].rejected_[3] for fitted in results["estimator"])


def test_numbers_are_labels_under_a_contrast(X):
    dose = np.repeat([0.5, 1.5, 2.5], 10)
    assert fit(X, dose, contrast=(2.5, 0.5)).design_.contrast == (-1, 0, 1)


@pytest.mark.parametrize(
    ("contrast", "message"),
    [
        (("a", "A"), r"names 'A'.*groups are 'a', 'b', 'c', 'd'\."),
        ({"a": 1, "b": -0.5}, "sum to zero, but sum to 0.5"),
        ({"a": 1, "b": -0.333, "c": -0.333, "d": -0.333}, "but sum to 0.001"),
        ({"a": 0}, "no group a weight"),
        ({"a": np.nan, "b": 1}, "has the weights nan"),
        ({"a": "1", "b": "-1"}, "has the weights '1'"),
        (("a", "a"), "twice"),
        ("ab", "must be a pair"),
        ([1, -1, 0, 0], "must be a pair"),
    ],
)
def test_bad_contrasts(X, contrast, message):
    with pytest.raises(ValueError, match=message):
        fit(X, contrast=contrast)


def test_needs_groups(X):
    with pytest.raises(ValueError, match=r"compares groups.*'one_group'"):
        fit(X, contrast=("a", "b"), design="one_group")
    with pytest.raises(ValueError, match="Put the contrast into Q"):
        fit(X, contrast=("a", "b"), design=fit(X).design_)


def test_a_group_that_is_a_batch(X):
    batch = GROUP == "c"
    with pytest.raises(ValueError, match="absorb the contrast"):
        fit(X, covariates=batch, contrast=("a", "c"))
    with pytest.warns(AmbiguousInputWarning, match="group 'c' coincides.*2 of the 3"):
        fit(X, covariates=batch)
    with pytest.warns(AmbiguousInputWarning, match="Some groups coincide"):
        fit(X, covariates=np.isin(GROUP, ["a", "c"]))
    remedy = fit(X, covariates=batch, contrast=("a", "b"))
    assert_allclose(remedy.pvalues_, fit(X, contrast=("a", "b")).pvalues_)
