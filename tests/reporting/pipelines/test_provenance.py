"""Names, members and units, followed through pipelines."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import BaseEstimator
from sklearn.compose import ColumnTransformer
from sklearn.decomposition import PCA
from sklearn.feature_selection import VarianceThreshold
from sklearn.frozen import FrozenEstimator
from sklearn.impute import SimpleImputer
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import FeatureUnion, make_pipeline, make_union
from sklearn.preprocessing import (
    FunctionTransformer,
    MaxAbsScaler,
    MinMaxScaler,
    Normalizer,
    PolynomialFeatures,
    RobustScaler,
    StandardScaler,
)

from sphericity_sklearn import (
    AmbiguousInputWarning,
    CountNormalizer,
    FunctionScorer,
    GeneSetHeatmapDisplay,
    GeneSetScorer,
    SphericityTestSelector,
    VariableScorer,
    summarize,
)

# Both groups have the same noise, so the differences are exactly SHIFTS.
SHIFTS = pd.Series({"a": 2.0, "b": 2.0, "c": -3.0, "d": -3.0})
Y = np.repeat([0, 1], 8)
NOISE = np.random.default_rng(0).normal(size=(8, 4)) * [9, 5, 3, 1]
X = pd.DataFrame(np.vstack([NOISE, NOISE + SHIFTS.to_numpy()]), columns=SHIFTS.index)
SETS = {"up": ["a", "b"], "down": ["c", "d"]}


def sets():
    return GeneSetScorer(SETS, order="given")


def selector(scorer=None):
    return SphericityTestSelector(scorer, min_features=1)


def table_of(*steps, data=X):
    return summarize(make_pipeline(*steps).fit(data, Y))


def nameless():
    return FunctionTransformer(lambda values: 2 * np.asarray(values))


def frozen(*steps):
    return FrozenEstimator(make_pipeline(*steps).fit(X, Y))


ARRANGEMENTS = {
    "nested": lambda: [selector(sets())],
    "listed": lambda: [selector([sets()])],
    "step": lambda: [sets(), selector()],
    "frozen scorer": lambda: [FrozenEstimator(sets().fit(X)), selector()],
    "frozen selector": lambda: [FrozenEstimator(selector(sets()).fit(X, Y))],
    "frozen head": lambda: [frozen(sets(), StandardScaler()), selector()],
    "frozen pipeline": lambda: [frozen(sets(), selector())],
    "frozen branch": lambda: [make_union(frozen(sets())), selector()],
    "search": lambda: [GridSearchCV(sets(), {}, scoring=lambda *_: 0), selector()],
    "union": lambda: [make_union(sets()), selector()],
    "union in union": lambda: [make_union(make_union(sets())), selector()],
    "first dropped": lambda: [FeatureUnion([("x", "drop"), ("s", sets())]), selector()],
    "weighted": lambda: [
        FeatureUnion([("s", sets())], transformer_weights={"s": 7}),
        selector(),
    ],
    "columns": lambda: [ColumnTransformer([("s", sets(), list("dcba"))]), selector()],
    "passed on": lambda: [sets(), FeatureUnion([("p", "passthrough")]), selector()],
    "framed": lambda: [
        sets(),
        MaxAbsScaler().set_output(transform="pandas"),
        selector(),
    ],
    "scaled in branch": lambda: [sets(), make_union(MinMaxScaler()), selector()],
    **{
        repr(step): lambda step=step: [sets(), step, selector()]
        for step in [
            StandardScaler(),
            StandardScaler(with_std=False),
            RobustScaler(),
            MinMaxScaler((0, 5)),
            MaxAbsScaler(),
            SimpleImputer(),
            FunctionTransformer(),
        ]
    },
}


@pytest.mark.parametrize("output", ["default", "pandas"])
@pytest.mark.parametrize("name", ARRANGEMENTS)
def test_same_members_and_effects_wherever_the_scorer_stands(name, output):
    pipeline = make_pipeline(*ARRANGEMENTS[name]())
    can_be_set = "frozen" not in name and name not in (
        "search",
        "FunctionTransformer()",
    )
    if output == "pandas" and can_be_set:
        pipeline.set_output(transform=output)
    table = summarize(pipeline.fit(X, Y))
    assert [name.split("__")[-1] for name in table["name"]] == ["up", "down"]
    assert [sorted(members) for members in table["members"]] == list(SETS.values())
    assert_allclose(table["effect"], [2, -3])


@pytest.mark.parametrize("is_nested", [True, False])
def test_effect_is_divided_by_the_absolute_weights(is_nested):
    scorer = FunctionScorer(lambda W: np.array([[3.0, 0, -1, 0], [0, 0, 0, 10]]).T)
    table = table_of(*([selector(scorer)] if is_nested else [scorer, selector()]))
    assert table["members"].tolist() == [["a", "c"], ["d"]]
    assert_allclose(table["effect"], [(3 * 2 + 3) / 4, -3])


@pytest.mark.parametrize("is_nested", [True, False])
def test_scores_of_scores_keep_the_units_of_the_genes(is_nested):
    last = [selector(VariableScorer())] if is_nested else [VariableScorer(), selector()]
    table = table_of(sets(), MaxAbsScaler(), *last).set_index("name")
    assert_allclose(table["effect"][["up", "down"]], [2, -3])


def test_a_filter_keeps_each_score_with_its_own_scale():
    steps = [VariableScorer(), VarianceThreshold(X["b"].var()), StandardScaler()]
    table = table_of(*steps, selector(), data=X[list("dcba")])
    assert table["name"].tolist() == ["a"]
    assert_allclose(table["effect"], [2])


@pytest.mark.parametrize("scorer", [None, VariableScorer()])
def test_scaling_before_the_scorer_sets_the_units(scorer):
    table = table_of(MaxAbsScaler(), selector(scorer)).set_index("name")
    assert_allclose(table["effect"][SHIFTS.index], SHIFTS / X.abs().max())


@pytest.mark.parametrize("step", [Normalizer(), FunctionTransformer(np.arcsinh)])
def test_no_effect_after_a_change_that_cannot_be_undone(step):
    table = table_of(sets(), step, selector())
    assert table["size"].tolist() == [2, 2]
    assert table["effect"].isna().all()


def test_new_columns_are_their_own_members_and_units():
    fitted = make_pipeline(sets(), PCA(1), selector()).fit(X, Y)
    values = fitted[:-1].transform(X)[:, 0]
    table = summarize(fitted)
    assert table["members"].tolist() == [["pca0"]]
    assert_allclose(table["effect"], values[8:].mean() - values[:8].mean())
    with pytest.warns(AmbiguousInputWarning, match="names are lost"):
        doubled = table_of(sets(), PCA(1), nameless(), selector())
    assert_allclose(doubled["effect"], 2 * table["effect"])
    table = table_of(sets(), PolynomialFeatures(include_bias=False), selector())
    assert table["size"].tolist() == [2, 2, 1, 1, 1]


@pytest.mark.parametrize(
    "steps",
    [
        lambda: [sets(), nameless()],
        lambda: [sets(), nameless(), nameless()],
        lambda: [sets(), nameless(), StandardScaler()],
        lambda: [
            sets(),
            FunctionTransformer(lambda S: pd.DataFrame(S, columns=["a", "b"])),
        ],
        lambda: [make_union(make_pipeline(sets(), nameless()))],
        lambda: [make_union(make_pipeline(sets(), nameless()), nameless())],
    ],
)
def test_no_effect_after_scores_are_lost(steps):
    with pytest.warns(AmbiguousInputWarning, match="names are lost"):
        table = table_of(*steps(), selector())
    assert table["effect"].isna().all()
    assert set(table["size"]) == {1}


def test_a_nameless_step_loses_nothing_if_it_returns_a_frame():
    doubled = make_pipeline(FunctionTransformer(lambda frame: 2 * frame), sets())
    for head in (doubled, make_union(doubled)):
        assert_allclose(table_of(head, selector())["effect"], [4, -6])


def test_ufunc_in_a_branch():
    branch = make_pipeline(FunctionTransformer(np.log), VariableScorer())
    for data, names in [(X, ["b", "d"]), (X.to_numpy(), ["x1", "x3"])]:
        columns = ColumnTransformer([("log", branch, [3, 1])])
        table = table_of(columns, selector(), data=np.exp(data))
        assert table["name"].tolist() == [f"log__{name}" for name in names]
        assert_allclose(table["effect"], [2, -3])


@pytest.mark.parametrize(
    "joined",
    [
        FeatureUnion([("f", nameless()), ("s", sets())]),
        ColumnTransformer([("f", nameless(), slice(4)), ("s", sets(), slice(4))]),
    ],
)
def test_a_nameless_branch_leaves_the_others_their_names(joined):
    with pytest.warns(AmbiguousInputWarning, match="FunctionTransformer does not say"):
        table = table_of(joined, selector())
    assert table["name"][3:].tolist() == ["f__x3", "s__up", "s__down"]
    assert table["strategy"][3:5].tolist() == ["input", "GeneSetScorer"]
    assert_allclose(table["effect"], [*2 * SHIFTS, 2, -3])


@pytest.mark.parametrize(
    "style", [True, False, "{feature_name}@{transformer_name}", lambda a, b: b + a]
)
@pytest.mark.parametrize(
    "key", [["b", "c"], slice("b", "c"), slice(1, 3), [False, True, True, False]]
)
def test_branches_are_named_as_scikit_learn_names_them(style, key):
    joined = ColumnTransformer(
        [("v", VariableScorer(), key)],
        remainder="passthrough",
        verbose_feature_names_out=style,
    )
    table = table_of(joined, selector())
    assert table["name"].tolist() == joined.get_feature_names_out().tolist()
    assert_allclose(table["effect"], SHIFTS[list("bcad")])


def test_numeric_ids_reach_a_scorer_in_a_union():
    numbered = X.set_axis([11, 12, 13, 14], axis=1)
    table = table_of(make_union(PCA(1), VariableScorer()), selector(), data=numbered)
    assert table["members"][1:].tolist() == [["11"], ["12"], ["13"], ["14"]]


@pytest.mark.parametrize(
    "steps",
    [
        lambda: [selector(sets())],
        lambda: [sets(), StandardScaler(), selector()],
        lambda: [make_union(sets()), selector()],
        lambda: [sets(), make_union(StandardScaler()), selector()],
        lambda: [make_union(selector(sets()))],
    ],
)
@pytest.mark.parametrize("in_branch", [True, False])
def test_members_are_read_where_they_enter_the_scorer(steps, in_branch):
    first, *rest = steps()
    head = make_pipeline(FunctionTransformer(np.log), first)
    head = ColumnTransformer([("all", head, list("dcba"))]) if in_branch else head
    data = X + 9 * np.outer(Y, SHIFTS)
    fitted = make_pipeline(head, *rest).fit(np.exp(data), Y)
    display = GeneSetHeatmapDisplay.from_estimator(fitted, np.exp(data), Y)
    assert sorted(display.genes) == list("abcd")
    expected = StandardScaler().fit_transform(data[display.genes])
    assert_allclose(display.values.T, expected)


def test_positions_survive_where_there_are_no_names():
    data = np.exp(np.c_[np.zeros(16), X])
    steps = [FunctionTransformer(np.log), VarianceThreshold(), selector()]
    table = table_of(*steps, data=data)
    assert table["name"].tolist() == ["x1", "x2", "x3", "x4"]
    assert_allclose(table["effect"], SHIFTS)


def test_a_gene_and_a_score_of_one_name_stay_apart():
    both = [("s", GeneSetScorer({"a": ["c", "d"]})), ("p", "passthrough")]
    union = FeatureUnion(both, verbose_feature_names_out=False)
    steps = [union, StandardScaler(), VarianceThreshold(), selector()]
    table = table_of(*steps, data=X.assign(constant=0.0))
    assert table["name"].tolist() == list("aabcd")
    assert table["size"].tolist() == [2, 1, 1, 1, 1]
    assert_allclose(table["effect"], [-3, *SHIFTS])


class Bare:
    """A step with no more than a pipeline demands."""

    def fit(self, X, y=None):
        return self

    def transform(self, X):
        return np.asarray(X)


class BareEstimator(Bare, BaseEstimator):
    pass


@pytest.mark.parametrize("bare", [Bare, BareEstimator])
def test_no_effect_after_steps_that_record_nothing(bare):
    with pytest.warns(AmbiguousInputWarning, match="does not say"):
        table = table_of(sets(), bare(), bare(), selector())
    assert table["effect"].isna().tolist() == [True, True]


@pytest.mark.parametrize("columns", [list("zabcd"), [10, 11, 12, 13, 14]])
def test_counts_to_log_fold_changes(columns):
    # One gene is silent and three are steady; the last is four times as high.
    counts = np.outer(np.ones(16), [0, 50, 60, 70, 0])
    counts[:, 4] = np.tile(100 + np.arange(8), 2) * 4**Y
    fitted = make_pipeline(
        CountNormalizer(pseudocount=1e-9), selector(VariableScorer())
    )
    fitted.fit(pd.DataFrame(counts, columns=columns), Y)
    table = summarize(fitted, feature_names={columns[4]: "ABL1"})
    assert table["name"][0] == "ABL1"
    assert_allclose(table["effect"][0], 2)


@pytest.mark.parametrize(
    "last",
    [
        lambda: [selector()],
        lambda: [selector(VariableScorer())],
        lambda: [VarianceThreshold(), VariableScorer(), selector()],
        lambda: [ColumnTransformer([("c", "passthrough", ["x0", "x1"])]), selector()],
    ],
)
def test_names_that_a_step_makes_up_do_not_hide_the_genes(last):
    data = np.c_[np.zeros(16), X]
    framed = SimpleImputer().set_output(transform="pandas")
    fitted = make_pipeline(VarianceThreshold(), framed, *last()).fit(data, Y)
    table = summarize(fitted, feature_names=list("zabcd"))
    assert [name[-1] for name in table["name"][:2]] == ["a", "b"]


def test_numbered_columns_have_no_names_to_lose():
    table = table_of(SimpleImputer(), nameless(), selector(), data=X.to_numpy())
    assert_allclose(table["effect"], 2 * SHIFTS)


@pytest.mark.parametrize("data", [X, X.to_numpy()])
def test_the_remedy_for_lost_names(data):
    last_two = FunctionTransformer(lambda values: values[:, 2:])
    with pytest.warns(AmbiguousInputWarning, match="to a function"):
        table_of(SimpleImputer(), last_two, selector(), data=data)
    last_two.set_params(feature_names_out=lambda _, names: names[2:])
    table = table_of(SimpleImputer(), last_two, selector(), data=data)
    assert table["name"].tolist() == (["c", "d"] if data is X else ["x2", "x3"])
