import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from sklearn.compose import ColumnTransformer
from sklearn.exceptions import NotFittedError
from sklearn.feature_selection import SelectKBest, VarianceThreshold
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from sphericity_sklearn import (
    AmbiguousInputWarning,
    GeneSetScorer,
    SphericalPCA,
    SphericityTestSelector,
    ValidityWarning,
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
        *("significant", "direction"),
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
    assert_frame_equal(summarize(pipeline.fit(X, modules.target)), expected)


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
    assert "direction" not in table


def test_search_voids_pvalues_only_if_it_tunes_the_test(expected, modules):
    X, y = modules.data, modules.target
    model = make_pipeline(GeneSetScorer(), selector(), LogisticRegression())
    search = GridSearchCV(model, {"logisticregression__tol": [1e-3, 1e-4]}, cv=2)
    assert_frame_equal(summarize(search.fit(X, y)), expected)
    search.set_params(param_grid={"genesetscorer": [GeneSetScorer(), SphericalPCA()]})
    with pytest.warns(ValidityWarning, match="the search chose 'genesetscorer'"):
        summarize(search.fit(X, y))


def test_invalid_pipelines_are_flagged(modules, rng):
    X, y = modules.data, modules.target
    for leak in (SelectKBest(), ColumnTransformer([("g", SelectKBest(), list(X))])):
        with pytest.warns(ValidityWarning, match="SelectKBest reads the labels"):
            summarize(make_pipeline(leak, selector()).fit(X, y))
    pipeline = make_pipeline(SphericalPCA(), selector())
    pipeline.fit(X, y, sphericalpca__covariates=rng.normal(size=40))
    with pytest.warns(ValidityWarning, match="same covariates to both"):
        summarize(pipeline)


def test_bad_arguments(modules):
    with pytest.raises(NotFittedError):
        summarize(selector())
    with pytest.raises(ValueError, match="no SphericityTestSelector"):
        summarize(SphericalPCA().fit(modules.data))
    with pytest.raises(ValueError, match="2 names"):
        summarize(
            selector().fit(modules.data, modules.target), feature_names=["a", "b"]
        )
