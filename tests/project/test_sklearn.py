"""The estimators as citizens of scikit-learn."""

import pickle
import re

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import clone, config_context
from sklearn.compose import ColumnTransformer
from sklearn.feature_selection import SelectFwe, SelectKBest
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, cross_validate
from sklearn.pipeline import Pipeline
from sklearn.utils import estimator_checks, get_tags

from sphericity_sklearn import (
    CountNormalizer,
    FalseDiscoverySelector,
    FamilyWiseSelector,
    FunctionScorer,
    GeneSetScorer,
    RegressionScorer,
    SphericalPCA,
    SphericityTestSelector,
    VariableScorer,
    beta_test,
)

from ..oracles import allow_empty, every_scorer, first_columns

ESTIMATORS = [
    SphericalPCA(),
    SphericalPCA(2, standardize=True, center=False),
    SphericalPCA(0.9),
    GeneSetScorer(),
    GeneSetScorer({"first": [0]}, weighting="principal_component"),
    VariableScorer(),
    VariableScorer("column_sum"),
    RegressionScorer(0),
    FunctionScorer(first_columns),
    FamilyWiseSelector(n_permutations=99),
    FamilyWiseSelector(GeneSetScorer(), n_permutations=99, min_features=1),
    FalseDiscoverySelector(),
    FalseDiscoverySelector(max_features=1),
    SphericityTestSelector(),
    SphericityTestSelector(GeneSetScorer(), procedure="weighted_holm", min_features=1),
    SphericityTestSelector(
        [SphericalPCA(), VariableScorer("column_sum")],
        procedure="max_t",
        method="permutation",
        n_permutations=99,
    ),
]
# scikit-learn's checks fit on standardized data, for which this warning is right.
standardized = pytest.mark.filterwarnings("ignore:All columns have the same sum")
# Nor are their small random numbers counts.
not_counts = pytest.mark.filterwarnings(
    "ignore:X seems to be already logged", "ignore:No gene reaches min_count"
)


def with_checks(estimators):
    """Leave addresses out of the IDs, on which pytest-xdist's workers must agree."""
    mark = estimator_checks.parametrize_with_checks(estimators)
    name = mark.kwargs["ids"]
    return pytest.mark.parametrize(
        *mark.args, ids=lambda value: re.sub("at0x[0-9a-fA-F]+", "", name(value))
    )


@pytest.mark.slow
@allow_empty
@standardized
@with_checks(ESTIMATORS)
def test_estimator_checks(estimator, check, monkeypatch):
    monkeypatch.setenv("SCIPY_ARRAY_API", "1")  # Or one check would skip itself.
    check(estimator)


WITH_EMPTY_SAMPLES = [
    "check_estimator_sparse_array",
    "check_estimator_sparse_matrix",
    "check_estimator_sparse_tag",
    "check_estimators_dtypes",
    "check_fit2d_1feature",
]


@not_counts
@estimator_checks.parametrize_with_checks(
    [CountNormalizer(), CountNormalizer(thin=True)]
)
def test_estimator_checks_as_far_as_counts_allow(estimator, check, monkeypatch):
    monkeypatch.setenv("SCIPY_ARRAY_API", "1")
    if check.func.__name__ not in WITH_EMPTY_SAMPLES:
        check(estimator)
        return
    with pytest.raises((AssertionError, ValueError)) as failure:
        check(estimator)
    assert "X has no counts in" in str(failure.value.__cause__ or failure.value)


@pytest.mark.slow
@allow_empty
@standardized
@not_counts
@pytest.mark.filterwarnings("ignore:X (does not have valid|has) feature names")
@pytest.mark.parametrize(
    "estimator", [*ESTIMATORS, CountNormalizer()], ids=lambda e: type(e).__name__
)
@pytest.mark.parametrize(
    "check",
    [
        "check_dataframe_column_names_consistency",
        "check_get_feature_names_out_error",
        "check_global_output_transform_pandas",
        "check_set_output_transform_pandas",
        "check_set_output_transform_polars",
        "check_transformer_get_feature_names_out",
        "check_transformer_get_feature_names_out_pandas",
    ],
)
def test_checks_of_names_and_output(estimator, check):
    getattr(estimator_checks, check)(type(estimator).__name__, clone(estimator))


def make_model(**kwargs):
    steps = [
        ("scores", GeneSetScorer()),
        ("select", SphericityTestSelector(k=5, min_features=1)),
        ("model", LogisticRegression()),
    ]
    return Pipeline(steps, **kwargs)


@every_scorer
def test_pickle(scorer, modules):
    selector = SphericityTestSelector(scorer, min_features=1)
    selector.fit(modules.data, modules.target)
    loaded = pickle.loads(pickle.dumps(selector))
    assert_array_equal(loaded.pvalues_, selector.pvalues_)
    assert_array_equal(loaded.transform(modules.data), selector.transform(modules.data))
    assert not hasattr(scorer, "components_")


@pytest.mark.parametrize(("output", "kind"), [("pandas", pd), ("polars", pl)])
def test_set_output(output, kind, modules):
    pipeline = make_model()[:2].set_output(transform=output)
    result = pipeline.fit_transform(modules.data, modules.target)
    assert isinstance(result, kind.DataFrame)
    assert list(result.columns) == pipeline.get_feature_names_out().tolist()
    assert set(result.columns) <= set(pipeline[0].gene_sets_)


@pytest.mark.parametrize("routing", [True, False])
def test_covariates_reach_both_steps_in_each_fold(routing, modules, rng):
    X, y = modules.data, modules.target
    covariates = pd.DataFrame({"age": rng.normal(size=40), "site": list("ab") * 20})
    names = ["covariates"] if routing else ["scores__covariates", "select__covariates"]
    params = dict.fromkeys(names, covariates)
    with config_context(enable_metadata_routing=routing):
        folds = cross_validate(
            make_model(),
            X,
            y,
            params=params,
            return_estimator=True,
            return_indices=True,
        )
        grid = {"scores": [SphericalPCA(), GeneSetScorer()], "select__k": [1, 5]}
        search = GridSearchCV(make_model(), grid, cv=2, error_score="raise")
        search.fit(X, y, **params)
    train = folds["indices"]["train"][0]
    direct = SphericityTestSelector(GeneSetScorer(), min_features=1)
    direct.fit(X.iloc[train], y[train], covariates.iloc[train])
    assert_allclose(folds["estimator"][0]["select"].pvalues_, direct.pvalues_)
    assert search.best_estimator_["scores"].df_ == 37
    assert search.best_estimator_["select"].design_.df_error == 36


# joblib says this whenever the machine is busy.
@pytest.mark.filterwarnings("ignore:Persisting input arguments took")
def test_pipeline_memory_reuses_the_fit(modules, tmp_path, monkeypatch):
    model = make_model(memory=str(tmp_path))
    expected = model.fit(modules.data, modules.target).predict_proba(modules.data)
    monkeypatch.setattr(GeneSetScorer, "_fit_weights", None)
    again = make_model(memory=str(tmp_path)).fit(modules.data, modules.target)
    assert_array_equal(again.predict_proba(modules.data), expected)


@pytest.mark.parametrize("kind", [list, tuple])
def test_the_scorers_of_a_list_are_reached_by_position(kind):
    given = kind([SphericalPCA(10), GeneSetScorer()])
    selector = FamilyWiseSelector(given)
    assert selector.get_params()["scorer__1__min_size"] == given[1].min_size
    assert "scorer__0" not in selector.get_params(deep=False)
    selector.set_params(
        scorer__0__n_components=3,
        scorer__1__order="column_sum",
        scorer__1=VariableScorer(),
    )
    expected = kind([SphericalPCA(3), VariableScorer("column_sum")])
    assert repr(clone(selector).scorer) == repr(expected)
    assert isinstance(given[1], GeneSetScorer)


def test_a_list_and_its_parameters_can_be_set_at_once():
    pipeline = Pipeline([("select", FamilyWiseSelector())]).set_params(
        select__scorer__0__n_components=2, select__scorer=[SphericalPCA()]
    )
    assert pipeline[0].scorer[0].n_components == 2


@pytest.mark.parametrize("key", ["scorer__n_components", "scorer__1__center"])
def test_a_scorer_of_a_list_needs_its_position(key):
    with pytest.raises(ValueError, match="scorer__0__n_components"):
        FamilyWiseSelector([SphericalPCA()]).set_params(**{key: 1})


def test_column_transformer(modules):
    X = modules.data.assign(site="north")
    genes = modules.data.columns.tolist()
    transformer = ColumnTransformer([("genes", make_model()[:2], genes)])
    expected = make_model()[:2].fit_transform(modules.data, modules.target)
    assert_allclose(transformer.fit_transform(X, modules.target), expected)


def test_beta_test_as_score_function(modules):
    X, y = modules.data, modules.target
    assert_allclose(
        SelectFwe(beta_test).fit(X, y).pvalues_, SelectFwe().fit(X, y).pvalues_
    )
    ours, theirs = SelectKBest(beta_test).fit(X, y), SelectKBest().fit(X, y)
    assert np.array_equal(ours.get_support(), theirs.get_support())


def test_target_tag_follows_the_design():
    assert get_tags(SphericityTestSelector()).target_tags.required
    assert not get_tags(SphericityTestSelector(design="one_group")).target_tags.required
