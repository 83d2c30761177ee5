import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats
from sklearn.compose import ColumnTransformer
from sklearn.exceptions import NotFittedError
from sklearn.feature_selection import VarianceThreshold
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline, make_pipeline, make_union
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from sksurv.linear_model import CoxPHSurvivalAnalysis
from sksurv.util import Surv

from sphericity_sklearn import (
    AmbiguousInputWarning,
    FunctionScorer,
    GeneSetScorer,
    SphericalPCA,
    SphericityTestSelector,
    VariableScorer,
    summarize,
)


def selector(scorer=None):
    return SphericityTestSelector(scorer, k=3, min_features=1)


@pytest.fixture
def expected(modules):
    return summarize(selector(GeneSetScorer()).fit(modules.data, modules.target))


def test_content(expected, modules):
    assert expected.columns.tolist() == [
        *("rank", "name", "size", "members", "beta", "pvalue", "adjusted_pvalue"),
        *("significant", "direction", "effect", "error_rate"),
    ]
    found = expected.query("significant")
    assert set().union(*found["members"]) == set(
        modules.data.columns[modules.active_genes]
    )
    assert set(found["direction"]) == {"higher in 1"}
    assert expected["rank"].tolist() == list(range(1, len(expected) + 1))


@pytest.mark.parametrize("output", ["default", "pandas", "polars"])
@pytest.mark.parametrize(
    "steps",
    [
        lambda: [GeneSetScorer(), selector(), LogisticRegression()],
        lambda: [VarianceThreshold(), GeneSetScorer(), StandardScaler(), selector()],
        lambda: [VarianceThreshold(), "passthrough", selector(GeneSetScorer())],
        lambda: [make_pipeline(VarianceThreshold(), GeneSetScorer()), selector()],
    ],
)
def test_names_survive_the_pipeline(steps, output, expected, modules):
    X = modules.data.copy()
    X.insert(0, "constant", 1.0)
    pipeline = make_pipeline(*steps()).set_output(transform=output)
    table = summarize(pipeline.fit(X, modules.target))
    # Only a selector with the scorer inside it can report the plain mean.
    assert_frame_equal(table.drop(columns="effect"), expected.drop(columns="effect"))
    scorer = GeneSetScorer().fit(modules.data)
    is_nested = getattr(pipeline[-1], "scorer", None) is not None
    weights = scorer.components_.toarray()
    weights = 1.0 * (weights != 0) if is_nested else weights
    changes = modules.data.groupby(modules.target).mean().diff().iloc[1]
    assert_allclose(table["effect"], weights @ changes / weights.sum(axis=1))


def test_function_transformers(expected, modules):
    X, y = modules.data, modules.target
    steps = [
        VarianceThreshold(),
        FunctionTransformer(np.log),
        selector(GeneSetScorer()),
    ]
    assert_frame_equal(summarize(make_pipeline(*steps).fit(np.exp(X), y)), expected)
    steps[1] = FunctionTransformer(np.fliplr)
    with pytest.warns(AmbiguousInputWarning, match="feature_names_out"):
        assert summarize(make_pipeline(*steps).fit(X, y))["name"][0].startswith("x")


def test_given_names_and_numeric_ids(expected, modules):
    X, y = modules.data, modules.target
    bare = selector(GeneSetScorer()).fit(X.to_numpy(), y)
    assert_frame_equal(summarize(bare, feature_names=X.columns), expected)
    numbered = selector().fit(X.set_axis(range(100, 160), axis=1), y)
    assert summarize(numbered)["name"][:2].tolist() == ["100", "101"]


@pytest.mark.parametrize(
    "branches",
    [
        make_union(GeneSetScorer(), SphericalPCA(2)),
        ColumnTransformer(
            [("sets", GeneSetScorer(), slice(0, 60)), ("pca", SphericalPCA(2), [3, 4])]
        ),
    ],
)
def test_branches(branches, expected, modules):
    pipeline = make_pipeline(VarianceThreshold(), branches, selector())
    table = summarize(pipeline.fit(modules.data, modules.target))
    assert table["members"][:-2].tolist() == expected["members"].tolist()
    assert table["strategy"][-3:].tolist() == ["GeneSetScorer", *["SphericalPCA"] * 2]


def test_strategies_and_no_direction(modules):
    scorers = [
        SphericalPCA(2),
        GeneSetScorer(n_sets=1),
        SphericalPCA(1, standardize=True),
    ]
    table = summarize(selector(scorers).fit(modules.data, np.arange(40) % 3))
    assert table["strategy"].tolist() == [
        *("SphericalPCA-1", "SphericalPCA-1", "GeneSetScorer", "SphericalPCA-2")
    ]
    assert table["rank"].tolist() == [1, 2, 1, 1]
    assert not {"direction", "effect"} & set(table)


def known_study():
    """Two groups with the same noise, of which "treated" comes first."""
    noise = np.random.default_rng(0).normal(size=(10, 3)) * [0.1, 20, 0.1]
    X = np.vstack([noise + np.array([1, 0.5, -4]), noise])
    return pd.DataFrame(X, columns=["up", "noisy", "down"]), ["treated"] * 10 + [
        "ctrl"
    ] * 10


def test_two_groups_when_the_first_sample_is_in_the_second():
    X, y = known_study()
    tests = SphericityTestSelector(VariableScorer(), k=2).fit(X, y)
    table = summarize(tests)
    assert table["name"].tolist() == ["noisy", "down", "up"]
    assert table["rank"].tolist() == [1, 2, 3]
    assert table["direction"].str.removeprefix("higher in ").tolist() == [
        *("treated", "ctrl", "treated")
    ]
    assert_allclose(table["effect"], [0.5, -4, 1])
    t, pvalues = stats.ttest_ind(X[table["name"]][:10], X[table["name"]][10:])
    assert_allclose(table["beta"], t**2 / (t**2 + 18))
    assert_allclose(table["pvalue"], pvalues)
    assert_allclose(table["adjusted_pvalue"], [1, *2 * pvalues[1:]])
    assert table["significant"].tolist() == [False, True, True]
    assert "strategy" not in table


def test_slopes_and_means():
    dose, noise = np.repeat(np.arange(6) / 2, 2), np.tile([[1], [-1]], (6, 2))
    slopes = summarize(selector().fit(np.outer(dose, [3, -2]) + noise, dose))
    means = SphericityTestSelector(design="one_group").fit(noise + np.array([3, -2]))
    for table in (slopes, summarize(means)):
        assert table["direction"].tolist() == ["positive", "negative"]
        assert_allclose(table["effect"], [3, -2])


def test_contrast():
    y = np.repeat(["a", "b", "c"], 4)
    X = np.repeat([[0, 5], [9, 9], [3, 1]], 4, axis=0) + np.tile([[1], [-1]], (6, 2))
    table = summarize(SphericityTestSelector(contrast=("a", "c")).fit(X, y))
    assert table["direction"].tolist() == ["higher in c", "higher in a"]
    assert_allclose(table["effect"], [-3, 4])


def test_survival_model_as_the_last_step(rng):
    X = pd.DataFrame(rng.normal(size=(60, 2)) * [2, 1], columns=["harms", "protects"])
    time = np.exp(X["protects"] - X["harms"] / 2) * rng.exponential(size=60)
    y = Surv.from_arrays(time < 3, time.clip(upper=3))
    model = make_pipeline(VariableScorer(), selector(), CoxPHSurvivalAnalysis())
    search = GridSearchCV(model, {"coxphsurvivalanalysis__alpha": [0, 1]}, cv=2)
    table = summarize(search.fit(X, y))
    assert table["name"].tolist() == ["harms", "protects"]
    assert np.sign(table["effect"]).tolist() == [1, -1]
    assert table["significant"].all()


def test_effect_is_adjusted_though_the_scores_are_not():
    y, batch = np.array([0, 0, 0, 1, 0, 1, 1, 1] * 2), np.tile(np.repeat([0, 1], 4), 2)
    X = (y - 10 * batch + np.repeat([0.1, -0.1], 8))[:, None]
    pipeline = Pipeline([("score", SphericalPCA(1)), ("test", selector())])
    pipeline.fit(X, y, score__covariates=batch == 1, test__covariates=batch == 1)
    assert_allclose(summarize(pipeline)["effect"], [1])
    scores = pipeline.transform(X)[:, 0]
    assert_allclose(scores[y == 1].mean() - scores[y == 0].mean(), 1 - 10 / 2)


@pytest.mark.parametrize("is_nested", [True, False])
def test_a_constant_gene_has_no_direction(is_nested):
    X, y = known_study()
    scorer = FunctionScorer(lambda W: np.array([[1.0, 0, 0], [0, 1, 0], [0, 0, 0]]).T)
    steps = [selector(scorer)] if is_nested else [scorer, selector()]
    table = summarize(make_pipeline(*steps).fit(X.assign(noisy=5.0), y))
    assert table["direction"].tolist() == ["higher in treated", "", ""]
    assert_allclose(table["effect"], [1, 0, 0])


@pytest.mark.parametrize(
    ("procedure", "rate"), [("weighted_holm", "FWER"), ("weighted_bh", "FDR")]
)
def test_error_rate(procedure, rate):
    table = summarize(SphericityTestSelector(procedure=procedure).fit(*known_study()))
    assert table.iloc[:, -1].tolist() == [rate] * 3
    assert table.attrs == {"error_rate": rate}


def test_a_list_of_one_names_its_strategy():
    table = summarize(selector([VariableScorer()]).fit(*known_study()))
    assert table.iloc[:, 0].tolist() == ["VariableScorer"] * 3


def test_the_last_selector_is_reported():
    first = SphericityTestSelector(design="one_group", min_features=3)
    pipeline = make_pipeline(first, selector(SphericalPCA(1))).fit(*known_study())
    assert summarize(pipeline)["size"].tolist() == [3]


def test_bad_arguments(modules):
    with pytest.raises(NotFittedError):
        summarize(selector())
    with pytest.raises(ValueError, match="no SphericityTestSelector"):
        summarize(SphericalPCA().fit(modules.data))
    search = GridSearchCV(selector(), {}, cv=2, scoring=lambda *_: 0, refit=False)
    with pytest.raises(NotFittedError, match="GridSearchCV"):
        summarize(search)
    for fitted in (search, make_pipeline(search)):
        with pytest.raises(ValueError, match="refit=True"):
            summarize(fitted.fit(modules.data, modules.target))
