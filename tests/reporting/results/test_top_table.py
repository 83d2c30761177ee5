"""The table to save is a sorted view of that of `summarize`."""

import io
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from sphericity_sklearn import (
    FalseDiscoverySelector,
    FamilyWiseSelector,
    GeneSetScorer,
    SphericalPCA,
    SphericityTestSelector,
    summarize,
    top_table,
)

GROUPS, THREE = np.repeat(["a", "b"], 12), np.repeat(["a", "b", "c"], 8)
SETS = {"first": ["g0", "g1", "g2"], "second": ["g20", "g21"]}
TESTS = ["statistic", "pvalue", "adjusted_pvalue", "significant"]
SIGNED = ["effect", "effect_low", "effect_high", "mean", *TESTS, "direction"]


@pytest.fixture
def X(rng):
    effects = np.r_[np.linspace(4, 1, 10), np.linspace(-4, -1, 10), np.zeros(20)]
    values = rng.normal(size=(24, 40)) + np.outer(GROUPS == "b", effects)
    return pd.DataFrame(values + np.arange(40) / 4).add_prefix("g")


def test_it_is_a_sorted_view_that_survives_a_file(X):
    selector = FalseDiscoverySelector(n_permutations=199).fit(X, GROUPS)
    table, whole = top_table(selector), summarize(selector, confidence=0.95)
    assert list(table) == SIGNED
    assert table["pvalue"].is_monotonic_increasing
    shared = table.columns.intersection(whole.columns)
    expected = whole.set_index("name").loc[table.index, shared]
    pd.testing.assert_frame_equal(table[shared], expected)
    assert_allclose(table["mean"], X.mean()[table.index])
    assert table.attrs == {"error_rate": "FDR", "guarantee": selector.guarantee_}
    read = pd.read_csv(io.StringIO(table.to_csv()), index_col=0)
    pd.testing.assert_frame_equal(read, table)


def test_the_statistic_is_the_signed_z_score_of_the_pvalue(X):
    table = top_table(SphericityTestSelector(procedure="holm").fit(X, GROUPS))
    t, pvalues = stats.ttest_ind(X[table.index][12:], X[table.index][:12])
    assert_allclose(table["statistic"], np.sign(t) * stats.norm.isf(pvalues / 2))


@pytest.mark.parametrize("method", ["permutation", "beta"])
def test_the_statistic_tells_tied_pvalues_apart(method, X, rng):
    selector = SphericityTestSelector(procedure="bh", method=method, n_permutations=19)
    if method == "beta":  # In so many samples, P values underflow.
        X = pd.concat([X] * 100) + rng.normal(size=(2400, 40))
    y = np.resize(GROUPS, len(X))
    table = top_table(selector.set_params(random_state=0).fit(X.to_numpy(), y))
    assert table["pvalue"].duplicated().sum() > 3
    assert np.isfinite(table["statistic"]).all()
    assert (np.diff(table["statistic"].abs()) < 0).all()


def test_a_tie_at_the_smallest_pvalue_gets_the_z_score_of_normal_data(rng):
    y = np.arange(10) < 5
    X = rng.normal(size=(10, 6)) + np.outer(y, [8, -10, 12, -15, 20, -30])
    X = pd.DataFrame(X).add_prefix("g")
    selector = SphericityTestSelector(procedure="max_t", method="permutation")
    table = top_table(selector.fit(X, y)).loc[X.columns]
    assert_allclose(table["pvalue"], 2 / 252)
    t = stats.ttest_ind(X[y], X[~y]).statistic
    # This is Wallace's (1959) approximation, at 8 degrees of freedom.
    assert_allclose(table["statistic"], np.sign(t) * np.sqrt(8 * np.log1p(t**2 / 8)))


def test_several_contrasts_and_missing_values(X):
    X.loc[THREE == "c", "g5"] = np.nan
    selector = FamilyWiseSelector(contrast="pairwise", n_permutations=199).fit(X, THREE)
    table = top_table(selector, confidence=None)
    assert list(table) == ["contrast", "effect", *SIGNED[3:], "n_observed", "absent_in"]
    assert table["adjusted_pvalue"].is_monotonic_increasing
    row = table.loc["g5"].set_index("contrast").loc["c - a"]
    assert (row["absent_in"], row["statistic"]) == ("c", 0)
    assert row["mean"] == pytest.approx(X["g5"].mean())


@pytest.mark.parametrize("is_step", [False, True])
def test_sets_have_their_members_as_text(is_step, X):
    scorer, selector = GeneSetScorer(SETS), FamilyWiseSelector(n_permutations=199)
    model = (
        make_pipeline(scorer, selector)
        if is_step
        else selector.set_params(scorer=scorer)
    )
    table = top_table(model.fit(X, GROUPS), feature_names={"g1": "ABL1"})
    assert list(table) == [*SIGNED, "size", "members"]
    assert sorted(table.loc["first", "members"].split(", ")) == ["ABL1", "g0", "g2"]
    assert_allclose(
        table["mean"], [X[SETS[name]].mean(axis=None) for name in table.index]
    )


def test_columns_that_say_nothing_are_left_out(X):
    centred = make_pipeline(StandardScaler(), SphericityTestSelector(procedure="holm"))
    table = top_table(centred.fit(X, THREE))
    assert list(table) == TESTS
    assert (table["statistic"] >= 0).all()
    uncentred = make_pipeline(
        GeneSetScorer(SETS, center=False), SphericityTestSelector(min_features=1)
    )
    assert "mean" not in top_table(uncentred.fit(X, GROUPS))


def test_the_mean_is_that_of_the_rows_in_any_units(X):
    X, subjects = 1e-7 * X, np.repeat(np.arange(12), [1, 3] * 6)
    table = top_table(
        SphericityTestSelector(min_features=1).fit(X, GROUPS, subjects=subjects)
    )
    assert_allclose(table["mean"], X.mean()[table.index])
    X["g30"] = np.nan
    table = top_table(FamilyWiseSelector(n_permutations=99).fit(X, GROUPS))
    assert_allclose(table["mean"], X.mean()[table.index])


def test_strategies_are_named(X):
    selector = SphericityTestSelector([SphericalPCA(2), GeneSetScorer(SETS)]).fit(
        X, GROUPS
    )
    table = top_table(selector)
    assert_array_equal(table["strategy"].value_counts(), [2, 2])
    assert table.loc["first", "strategy"] == "GeneSetScorer"


def test_a_bad_confidence_is_refused(X):
    with pytest.raises(ValueError, match="confidence must be"):
        top_table(SphericityTestSelector().fit(X, GROUPS), confidence=95)


def test_tied_pvalues_are_spaced_evenly_towards_the_next_smaller_one(X):
    selector = SphericityTestSelector(
        procedure="bh", method="permutation", n_permutations=19, random_state=0
    )
    table = top_table(selector.fit(X, GROUPS))
    levels = np.unique(table["pvalue"])
    assert table["pvalue"][table["pvalue"] > levels[0]].duplicated().any()
    for smaller, level in pairwise(levels):
        z_scores = table["statistic"][table["pvalue"] == level].abs()
        spaced = np.linspace(level, smaller, len(z_scores), endpoint=False)
        assert_allclose(z_scores[::-1], stats.norm.isf(spaced / 2))
