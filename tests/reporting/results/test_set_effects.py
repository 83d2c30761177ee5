"""A set's effect, interval and `min_effect` are those of the plain mean."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from sphericity_sklearn import (
    FalseDiscoverySelector,
    FamilyWiseSelector,
    FunctionScorer,
    GeneSetScorer,
    RegressionScorer,
    ScoreDisplay,
    SphericalPCA,
    SphericityTestSelector,
    ValidityWarning,
    VariableScorer,
    member_table,
    summarize,
    top_table,
)

pytestmark = pytest.mark.filterwarnings(
    "ignore::sphericity_sklearn.EmptySelectionWarning"
)

ROW = np.arange(24)
Y = ROW % 2
GIVEN = {"a": {"A": 1, "B": -2, "C": 0.5}, "b": {"C": 1, "D": 1, "E": 3, "F": -1}}
PLAIN = {name: dict.fromkeys(genes, 1) for name, genes in GIVEN.items()}
SCORERS = [
    GeneSetScorer(sets, weighting=weighting, variance_power=power, order="given")
    for sets, weighting in [
        (PLAIN, "standardized_sum"),
        (PLAIN, "principal_component"),
        (GIVEN, "given"),
    ]
    for power in (-0.5, 0.5)
]
INTERVAL = ["effect", "effect_low", "effect_high"]


@pytest.fixture
def X(rng):
    noise = rng.normal(size=(24, 6)) * [1, 2, 0.5, 1, 3, 1]
    return pd.DataFrame(noise + np.outer(Y, [4, 0, 1, 2, 5, -1]), columns=[*"ABCDEF"])


def plain_means(X, scorer):
    weights = pd.DataFrame(scorer.gene_sets).fillna(0)
    return X @ (weights / weights.abs().sum())


@pytest.mark.parametrize("scorer", SCORERS)
@pytest.mark.parametrize("equal_var", [True, False])
@pytest.mark.parametrize(
    "kind", [SphericityTestSelector, FamilyWiseSelector, FalseDiscoverySelector]
)
def test_interval_is_that_of_a_t_test_of_the_means(kind, equal_var, scorer, X):
    selector = kind(scorer, equal_var=equal_var, n_permutations=199).fit(X, Y)
    means = plain_means(X, scorer)
    test = stats.ttest_ind(means[Y == 1], means[Y == 0], equal_var=equal_var)
    expected = [means.groupby(Y).mean().diff().iloc[1], *test.confidence_interval(0.9)]
    assert_allclose(summarize(selector, confidence=0.9)[INTERVAL].T, expected)


@pytest.mark.parametrize("scorer", SCORERS)
def test_pvalues_and_signs_are_those_of_the_score(scorer, X):
    selector = SphericityTestSelector(scorer).fit(X, Y)
    scores = selector.scorer_.transform(X)
    test = stats.ttest_ind(scores[Y == 1], scores[Y == 0])
    assert_allclose(selector.pvalues_, test.pvalue)
    assert_array_equal(selector.signs_, np.sign(test.statistic))


@pytest.mark.parametrize(
    ("settings", "y", "others"),
    [
        ({}, Y, {"covariates": np.sqrt(ROW)}),
        ({}, Y, {"subjects": ROW // 2}),
        ({}, Y, {"subjects": np.where(ROW < 16, ROW // 2, ROW)}),
        ({}, np.sqrt(ROW) + 3 * Y, {}),
        ({"contrast": "pairwise"}, ROW % 4, {}),
        ({"design": "one_group"}, None, {}),
    ],
)
def test_effect_is_the_mean_of_the_members_in_any_design(settings, y, others, X, rng):
    if "subjects" in others:
        # The first set varies between subjects, so the pairs alone test it best.
        X[[*"ABC"]] += 30 * rng.normal(size=(24, 1))[others["subjects"]]
        X = X.join(pd.DataFrame(rng.normal(size=(24, 30))).add_prefix("noise"))
    scorer = GeneSetScorer(PLAIN, variance_power=0.5)
    selector = FamilyWiseSelector(scorer, n_permutations=999, **settings)
    table = top_table(selector.fit(X, y, **others))
    keys = ["contrast", "score"] if selector.contrasts_ else "score"
    means = member_table(selector).groupby(keys, sort=False)["effect"].mean()
    assert_allclose(table["effect"], means)


@pytest.mark.parametrize("scorer", SCORERS)
@pytest.mark.parametrize("method", ["beta", "robust"])
def test_min_effect_tests_the_plain_mean(method, scorer, X):
    settings = {"min_effect": 0.3, "method": method, "n_permutations": 999}
    selector = FamilyWiseSelector(scorer, **settings).fit(X, Y)
    means = plain_means(X, scorer)
    expected = FamilyWiseSelector(**settings).fit(means, Y)
    assert_allclose(selector.pvalues_, expected.pvalues_)
    assert_allclose(selector.effects_, expected.effects_)
    weights = member_table(selector).set_index(["score", "member"])["weight"]
    assert weights["a"].to_dict() == scorer.gene_sets["a"]
    shown = ScoreDisplay.from_estimator(selector, X, Y, score="a").values
    assert np.corrcoef(shown, means["a"])[0, 1] == pytest.approx(1)


@pytest.mark.parametrize(
    "scorer",
    [
        SphericalPCA(2),
        RegressionScorer("A"),
        FunctionScorer(lambda W: W.diagonal()),
        GeneSetScorer(min_correlation=0.1),
    ],
)
def test_min_effect_with_fitted_members_or_weights(scorer, X):
    selector = FamilyWiseSelector([VariableScorer()], min_effect=0.1, method="beta")
    selector.fit(X, Y)
    with pytest.warns(ValidityWarning, match=type(scorer).__name__):
        selector.set_params(scorer=[VariableScorer(), scorer]).fit(X, Y)


@pytest.mark.parametrize("weighting", ["standardized_sum", "principal_component"])
def test_error_rate_at_the_threshold_and_coverage(weighting, rng):
    y, sets = np.arange(8) < 4, dict(enumerate(np.arange(20_000).reshape(1000, 20)))
    X = rng.normal(size=(8, 20_000)) + y[:, None]
    scorer = GeneSetScorer(sets, weighting=weighting, variance_power=0.5)
    table = top_table(FalseDiscoverySelector(scorer).fit(X, y))
    covers = (table["effect_low"] < 1) & (table["effect_high"] > 1)
    assert covers.mean() == pytest.approx(0.95, abs=0.02)
    pvalues = FalseDiscoverySelector(scorer, min_effect=1).fit(X, y).pvalues_
    assert (pvalues < 0.05).mean() == pytest.approx(0.05, abs=0.02)


@pytest.mark.parametrize(
    ("changes", "params", "direction"),
    [
        ([1, 1, 1, 1, -0.2], {}, "higher in 1"),
        ([-3, 0, 0, 0, 0], {"variance_power": 0.5}, "higher in 0"),
        ([1, 1, 1, 1, -9], {}, "mixed"),
        ([2, 2, 2, 2, -0.1], {"weighting": "principal_component"}, "higher in 1"),
        ([1, 1, 1, -3, -3], {"weighting": "principal_component"}, "mixed"),
        ([2, 2, 2, -2, -2], {"weighting": "principal_component"}, "mixed"),
    ],
)
def test_direction(changes, params, direction, rng):
    X = rng.normal(0, 0.1, (24, 5)) + np.outer(Y, changes)
    selector = SphericityTestSelector(GeneSetScorer({"s": range(5)}, **params))
    row = top_table(selector.fit(X, Y)).iloc[0]
    assert (row["direction"], row["significant"]) == (direction, True)
    assert row["effect"] == pytest.approx(np.mean(changes), abs=0.06)
