import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from sklearn.decomposition import PCA
from sklearn.exceptions import NotFittedError
from sklearn.feature_selection import VarianceThreshold
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline, make_union

from sphericity_sklearn import (
    GeneSetScorer,
    SphericalPCA,
    SphericityTestSelector,
    VariableScorer,
    member_table,
    top_table,
)

Y = np.arange(24) % 2
SETS = {"flat": ["A", "B"], "moved": ["C", "D", "E", "F"]}
BASIC = ["score", "member", "weight"]


@pytest.fixture
def X(rng):
    values = rng.normal(size=(24, 6)) + np.outer(Y, [0, 0, -1, 2, 6, 3])
    return pd.DataFrame(values, columns=[*"ABCDEF"])


def holm(scorer=None, **params):
    return SphericityTestSelector(scorer, procedure="holm", min_features=1, **params)


def test_loadings_of_a_scorer(X):
    table = member_table(SphericalPCA(2).fit(X))
    assert list(table) == BASIC
    loadings = table.pivot(index="score", columns="member", values="weight")
    assert_allclose(loadings, PCA(2).fit(X).components_)
    assert table["weight"][:6].abs().is_monotonic_decreasing


def test_effects_and_shares(X):
    selector = holm(GeneSetScorer(SETS, variance_power=0.5, order="given")).fit(X, Y)
    table = member_table(selector)
    assert list(table) == [*BASIC, "effect", "share", "significant"]
    assert table["score"].tolist() == ["moved"] * 4 + ["flat"] * 2
    assert table["significant"].tolist() == [True] * 4 + [False] * 2
    moved = table[:4].set_index("member")
    assert moved.index.tolist() == [*"EFDC"]
    genes = X[moved.index]
    effects = genes[Y == 1].mean() - genes[Y == 0].mean()
    assert_allclose(moved["effect"], effects)
    assert_allclose(moved["weight"], genes.std() / genes.std().max())
    assert_allclose(moved["share"], genes.std() * effects / (genes.std() @ effects))
    assert top_table(selector)["members"].iloc[0] == "E, F, D, C"


def test_a_falling_set_lists_the_largest_fall_first(X):
    table = member_table(holm(GeneSetScorer(SETS, variance_power=0)).fit(-X, Y))
    assert table["member"][:4].tolist() == [*"EFDC"]


def test_without_signs_the_members_are_still_ordered(X):
    selector = holm(GeneSetScorer(SETS, variance_power=0)).fit(X, np.arange(24) % 4)
    table = member_table(selector)
    assert list(table) == BASIC
    assert table["member"][:4].tolist() == [*"EFDC"]


def test_contrasts_and_strategies_follow_top_table(X):
    scorers = [GeneSetScorer(SETS), SphericalPCA(2), VariableScorer()]
    selector = holm(scorers, contrast="pairwise", method="permutation", random_state=0)
    selector.set_params(alpha=0.3)
    selector.fit(X, np.arange(24) % 4)
    table, top = member_table(selector), top_table(selector).reset_index()
    scores = table.groupby(["contrast", "strategy", "score"], sort=False)
    names = scores["member"].agg(", ".join)
    assert list(names.index) == list(
        top.set_index(["contrast", "strategy", "name"]).index
    )
    assert names.tolist() == top["members"].tolist()
    assert scores["significant"].first().tolist() == top["significant"].tolist()
    assert_allclose(scores["share"].sum(), 1)


@pytest.mark.parametrize(
    ("steps", "y"),
    [
        ([], Y),
        ([LogisticRegression()], Y),
        ([holm()], Y),
        ([holm(contrast="pairwise"), LogisticRegression()], np.arange(24) % 4),
    ],
)
def test_a_scorer_that_is_a_step(steps, y, X):
    scorer = GeneSetScorer(n_sets=1, min_correlation=0.5)
    expected = member_table(scorer.fit(X), feature_names=[*"abcdef"])
    assert len(expected) > 1
    model = make_pipeline(VarianceThreshold(), scorer, *steps)
    model.fit(X.assign(G=0.0)[[*"GABCDEF"]], y)
    assert_frame_equal(member_table(model, feature_names=[*"gabcdef"]), expected)


def test_a_search_with_a_union_of_scorers(X):
    union = make_union(GeneSetScorer(SETS), SphericalPCA(1))
    model = make_pipeline(union, LogisticRegression())
    search = GridSearchCV(model, {"logisticregression__tol": [1]}, cv=2).fit(X, Y)
    strategies = member_table(search)["strategy"].tolist()
    assert strategies == ["GeneSetScorer"] * 6 + ["SphericalPCA"] * 6


def test_refusals(X):
    with pytest.raises(ValueError, match="has no scorer"):
        member_table(holm().fit(X, Y))
    for unfitted in (SphericalPCA(), holm(SphericalPCA())):
        with pytest.raises(NotFittedError):
            member_table(unfitted)


@pytest.mark.parametrize(("n_genes", "is_cut"), [(3276, False), (3277, True)])
def test_members_are_cut_only_where_a_cell_overflows(n_genes, is_cut, rng):
    names = [f"{i:08d}" for i in range(n_genes)]
    X = pd.DataFrame(rng.normal(size=(24, n_genes)), columns=names)
    selector = holm(SphericalPCA(1)).fit(X, Y)
    (cell,), members = top_table(selector)["members"], member_table(selector)["member"]
    assert len(cell) <= 32_767
    assert cell.split(", ") == members[:3276].tolist() + ["..."] * is_cut


def test_a_score_that_contrasts_share_is_ranked_by_its_best_one(rng):
    y, sets = np.repeat(list("abc"), 8), {"steady": [0, 1], "once": [2, 3]}
    X = rng.normal(size=(24, 4))
    X[:, :2] += 2 * (y != "a")[:, None]
    X[:, 2:] += 8 * (y == "b")[:, None]
    selector = holm(contrast=[("b", "a"), ("c", "a")], method="robust", random_state=0)
    model = make_pipeline(GeneSetScorer(sets, order="given"), selector).fit(X, y)
    assert top_table(model).index.tolist() == ["once", "steady", "steady", "once"]
    assert member_table(model)["score"].tolist() == ["once"] * 2 + ["steady"] * 2
