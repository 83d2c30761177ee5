"""A family of contrasts has one error rate."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.stats.multitest import multipletests

from sphericity_sklearn import (
    BaseScorer,
    FalseDiscoverySelector,
    FamilyWiseSelector,
    GeneSetScorer,
    SphericalPCA,
    SphericityTestSelector,
    beta_test,
    null_error_rate,
    summarize,
)

Y = np.repeat(list("ABC"), 7)
PAIRS = [("B", "A"), ("C", "A"), ("C", "B")]


@pytest.fixture
def X(rng):
    X = pd.DataFrame(rng.normal(size=(21, 40))).add_prefix("g")
    X.loc[Y == "B", :"g2"] += 6
    X.loc[Y == "C", "g3":"g5"] += 6
    return X


@pytest.mark.parametrize("scorer", [None, GeneSetScorer(), [SphericalPCA(2)] * 2])
@pytest.mark.parametrize("kind", [FamilyWiseSelector, SphericityTestSelector])
def test_each_contrast_is_tested_at_its_share_of_alpha(X, kind, scorer):
    settings = {"scorer": scorer, "method": "beta", "min_features": 1}
    family = kind(contrast="pairwise", **settings).fit(X, Y)
    parts = [kind(contrast=c, alpha=0.05 / 3, **settings).fit(X, Y) for c in PAIRS]
    table = summarize(pickle.loads(pickle.dumps(family)), confidence=0.9)
    expected = pd.concat(
        {
            f"{a} - {b}": summarize(p, confidence=0.9)
            for (a, b), p in zip(PAIRS, parts, strict=True)
        },
        names=["contrast"],
    )
    expected = expected.reset_index(0).reset_index(drop=True)
    expected["adjusted_pvalue"] = (3 * expected["adjusted_pvalue"]).clip(upper=1)
    pd.testing.assert_frame_equal(table, expected)
    assert family.contrasts_ == ["B - A", "C - A", "C - B"]


def test_a_column_is_selected_if_any_contrast_finds_it(X):
    selector = FamilyWiseSelector(contrast=[("B", "A"), {"C": 1, "A": -1}]).fit(X, Y)
    assert selector.get_feature_names_out().tolist() == list(X.columns[:6])
    assert selector.rejected_.reshape(2, 40).sum(axis=1).tolist() == [3, 3]
    assert "over all 2 contrasts" in selector.guarantee_


def test_the_false_discovery_rate_is_one_step_up_over_all_rows(X):
    selector = FalseDiscoverySelector(contrast="pairwise").fit(X, Y)
    expected = multipletests(selector.pvalues_, method="fdr_bh")[1]
    assert_allclose(selector.adjusted_pvalues_, expected)


def test_one_against_the_rest_is_the_mean_of_the_other_groups(X):
    X, y = X[3:], Y[3:]
    selector = FamilyWiseSelector(contrast="one_vs_rest", min_features=1).fit(X, y)
    effects = summarize(selector).pivot(
        index="contrast", columns="name", values="effect"
    )
    means = X.groupby(y).mean()
    assert effects.index.tolist() == ["A - rest", "B - rest", "C - rest"]
    assert_allclose(effects[X.columns], means - (means.sum() - means) / 2)
    two = selector.fit(X[y != "A"], y[y != "A"])
    assert two.contrasts_ == ["C - rest"]


def test_a_pair_in_a_list_keeps_its_meaning(X):
    expected = FamilyWiseSelector(contrast=("B", "A")).fit(X, Y)
    tuples = pd.Series([(label, 0) for label in Y])
    for y, contrast in (Y, ["B", "A"]), (tuples, [("B", 0), ("A", 0)]):
        selector = FamilyWiseSelector(contrast=contrast).fit(X, y)
        assert selector.contrasts_ is None
        assert_array_equal(selector.pvalues_, expected.pvalues_)


def test_a_scorer_is_fitted_once_for_each_q(X):
    class Counting(BaseScorer):
        def __init__(self, center=True):
            self.center = center

        def _fit_weights(self, data, names):
            fits.append(data.projection)
            return np.eye(40)

    fits, contrast = [], [("A", "B"), ("C", "A"), {"A": -2, "B": 2}]
    SphericityTestSelector(Counting(), contrast=contrast, min_features=1).fit(X, Y)
    assert len(fits) == 2


@pytest.mark.slow
@pytest.mark.parametrize("size", [3, 6])
@pytest.mark.parametrize("kind", [FamilyWiseSelector, FalseDiscoverySelector])
def test_a_group_that_is_far_off_makes_no_false_findings(rng, kind, size):
    y, errors = np.repeat(range(4), size), []
    is_true = np.outer([0, 0, 1, 0, 1, 1], np.arange(30) < 10).ravel() > 0
    selector = kind(contrast="pairwise", n_permutations=499)
    for _ in range(40):
        X = rng.normal(size=(len(y), 30))
        X[y == 3, :10] += 30
        found = selector.fit(X, y).rejected_
        assert found[is_true].mean() > 0.6
        false = found[~is_true].sum()
        errors.append(false > 0 if kind is FamilyWiseSelector else false / found.sum())
    assert np.mean(errors) <= 0.1


@pytest.mark.slow
def test_null_error_rate_shuffles_all_groups(X):
    selector = FamilyWiseSelector(contrast="pairwise", n_permutations=199)
    result = null_error_rate(selector, X, Y, n_shuffles=40, random_state=0)
    assert result.confidence_interval[0] < 0.05


@pytest.mark.parametrize(
    ("contrast", "message"),
    [
        ("all", "'pairwise' or 'one_vs_rest'"),
        ([], "must be a pair"),
        ([("A", "B"), ("A", "B")], "'A - B' twice"),
        ([("A", "B"), ("A", "D")], "names 'D', which y does not have"),
        ([("A", "B"), ("A", "B", "C")], "must be a pair"),
    ],
)
def test_bad_families(X, contrast, message):
    with pytest.raises(ValueError, match=message):
        FamilyWiseSelector(contrast=contrast).fit(X, Y)


def test_the_test_functions_take_one_contrast(X):
    with pytest.raises(ValueError, match="one contrast at a time"):
        beta_test(X, Y, contrast=PAIRS)
