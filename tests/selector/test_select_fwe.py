"""What a user of SelectFwe does works with the automatic selectors."""

from contextlib import nullcontext

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, stats
from sklearn.datasets import load_diabetes
from sklearn.feature_selection import f_classif, f_regression
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from sphericity_sklearn import (
    AmbiguousInputWarning,
    EmptySelectionWarning,
    FalseDiscoverySelector,
    FamilyWiseSelector,
    ResolutionWarning,
    ScoreDisplay,
    SequenceDisplay,
    SphericalPCA,
    SphericityTestSelector,
    TrueDiscoveryBound,
    VariableScorer,
    VolcanoDisplay,
    summarize,
)

QUICK = {"n_permutations": 99, "min_features": 1}
both = pytest.mark.parametrize("kind", [FamilyWiseSelector, FalseDiscoverySelector])


@pytest.mark.filterwarnings("ignore:Features .* are constant", "ignore:invalid value")
@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize(
    "selector",
    [
        FamilyWiseSelector(**QUICK),
        FalseDiscoverySelector(method="empirical_bayes", **QUICK),
        SphericityTestSelector(method="robust", **QUICK),
    ],
)
def test_scores_are_those_of_scikit_learn(rng, selector, container):
    X, groups, number = rng.standard_t(3, (30, 12)), np.arange(30) % 3, rng.random(30)
    X[:, 3] = 0
    for y, function in (groups, f_classif), (number, f_regression):
        assert_allclose(selector.fit(container(X), y).scores_, function(X, y)[0])


def test_scores_with_missing_values_a_scorer_and_unequal_variances(rng):
    X, y = rng.normal(size=(30, 12)), np.arange(30) < 12
    selector = FamilyWiseSelector(SphericalPCA(3), equal_var=False, **QUICK).fit(X, y)
    assert_allclose(selector.scores_, f_classif(selector.scorer_.transform(X), y)[0])
    X[rng.random(X.shape) < 0.2] = np.nan
    t = stats.ttest_ind(X[y], X[~y], nan_policy="omit").statistic
    assert_allclose(FamilyWiseSelector(**QUICK).fit(X, y).scores_, t**2)


@pytest.mark.parametrize("first", [0, 1.0])
@pytest.mark.parametrize(
    "sizes", [[20] * 20, [2] * 30, range(5, 80, 5), [600] + [5] * 12]
)
def test_many_codes_are_classes(rng, first, sizes):
    y = first + np.repeat(range(len(sizes)), sizes)
    X = rng.normal(size=(len(y), 30))
    X[y == 7, 0] += 15
    selector = FamilyWiseSelector(**QUICK).fit(X, y)
    assert len(selector.design_.groups) == len(sizes)
    assert selector.rejected_[0]
    assert len(selector.fit(X, y.astype(str)).design_.groups) == len(sizes)
    said = pytest.warns(ResolutionWarning, match="far too low")
    with said if max(sizes) == 2 else nullcontext():
        assert TrueDiscoveryBound(n_permutations=99).fit(X, y).at_least([0]) == 1
    with pytest.warns(AmbiguousInputWarning, match="tested as a number"):
        assert not SphericityTestSelector(**QUICK).fit(X, y).design_.groups


def test_ages_and_counts_stay_numbers(rng):
    X, selector = rng.normal(size=(400, 3)), FamilyWiseSelector(**QUICK)
    assert selector.fit(X, rng.normal(50, 9, 400).round()).design_.kind == "correlation"
    assert selector.fit(*load_diabetes(return_X_y=True)).design_.kind == "correlation"
    # These could also be labels, or classes of which some are rare.
    for y in 20 + np.arange(400) % 20, rng.poisson(5, 400):
        with pytest.warns(AmbiguousInputWarning, match="tested as a number"):
            assert selector.fit(X, y).design_.kind == "correlation"


def test_several_columns_of_codes(rng):
    Y = np.column_stack([np.arange(90) % 2, np.arange(90) % 3])
    X = rng.normal(size=(90, 30)) + 3 * np.outer(Y[:, 1] == 1, np.arange(30) < 5)
    selector = FamilyWiseSelector(**QUICK).fit(X, Y)
    assert selector.rejected_[:5].all()
    assert selector.design_.df_hypothesis == 3
    assert (
        selector.set_params(design="correlation").fit(X, Y).design_.df_hypothesis == 2
    )


@both
def test_a_search_over_alpha_goes_on(rng, kind):
    y = np.arange(60) % 2
    X = rng.normal(size=(60, 40)) + 3 * np.outer(y, np.arange(40) == 7)
    model = make_pipeline(kind(**QUICK), LogisticRegression())
    grid = {f"{kind.__name__.lower()}__alpha": [1e-6, 1e-3, 0.05]}
    search = GridSearchCV(model, grid, cv=2, error_score="raise")
    with pytest.warns(ResolutionWarning, match="n_permutations=99 gives no P"):
        assert (search.fit(X, y).cv_results_["mean_test_score"] > 0.85).all()


@both
def test_the_remedy_for_a_tiny_alpha(rng, kind):
    y = np.arange(60) % 2
    X = rng.normal(size=(60, 40)) + 4 * np.outer(y, np.arange(40) == 7)
    selector = kind(alpha=1e-9, **QUICK)
    with pytest.warns(ResolutionWarning, match="method='beta'"):
        selector.fit(X, y)
    assert_array_equal(
        selector.set_params(method="beta").fit(X, y).rejected_, np.arange(40) == 7
    )


def test_an_empty_step_up_points_to_max_t(rng):
    with pytest.warns(EmptySelectionWarning, match="FamilyWiseSelector can find more"):
        FalseDiscoverySelector().fit(rng.normal(size=(12, 5)), np.arange(12) % 2)


@pytest.mark.parametrize("contrast", [(1, 0), [(1, 0), (2, 0)]])
def test_reports_state_the_fitted_settings(rng, contrast):
    y = np.arange(30) % 3
    X = rng.normal(size=(30, 12)) + 3 * np.outer(y, np.arange(12) < 3)
    selector = SphericityTestSelector(
        VariableScorer(), procedure="max_t", method="robust", contrast=contrast, **QUICK
    ).fit(X, y)

    def reports():
        shown = {"contrast": 0} if selector.contrasts_ else {}
        displays = [
            VolcanoDisplay.from_estimator(selector, **shown),
            SequenceDisplay.from_estimator(selector, **shown),
            ScoreDisplay.from_estimator(selector, X, y, **shown),
        ]
        settings = [(d.alpha, d.note, getattr(d, "floor", None)) for d in displays]
        return settings, displays[1].thresholds.tolist(), summarize(selector).to_dict()

    before = reports()
    selector.set_params(
        alpha=0.001,
        method="empirical_bayes",
        n_permutations=9,
        scorer=[],
        contrast=None,
    )
    assert reports() == before
