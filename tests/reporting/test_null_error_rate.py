import numpy as np
import pandas as pd
import pytest
from sklearn import config_context
from sklearn.feature_selection import SelectKBest
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from statsmodels.stats.proportion import proportion_confint

from sphericity_sklearn import SphericalPCA, SphericityTestSelector, null_error_rate

Y = np.arange(30) % 2


@pytest.fixture
def X(rng):
    return rng.normal(size=(30, 500))


def assert_near_alpha(result):
    low, high = result.confidence_interval
    assert low < result.alpha < high


def test_shows_a_leak_and_alpha_without_it(X):
    steps = [
        SelectKBest(k=20),
        SphericalPCA(),
        SphericityTestSelector(),
        LogisticRegression(),
    ]
    assert (
        null_error_rate(make_pipeline(*steps), X, Y, n_shuffles=50, random_state=0).rate
        == 1
    )
    result = null_error_rate(
        make_pipeline(*steps[1:]), X, Y, n_shuffles=400, random_state=0
    )
    assert_near_alpha(result)
    expected = proportion_confint(round(400 * result.rate), 400, method="beta")
    assert result.confidence_interval == pytest.approx(expected)
    assert not hasattr(steps[1], "components_")


def test_real_effects_vanish_in_the_one_group_design(X):
    selector = SphericityTestSelector(SphericalPCA(2), design="one_group", alpha=0.2)
    assert_near_alpha(null_error_rate(selector, X[:, :5] + 1, random_state=0))


@pytest.mark.parametrize("routing", [True, False])
def test_pairs_are_kept(routing, X):
    # Labels shuffled across subjects would leave some without both conditions.
    index = [f"s{i}" for i in range(30)]
    subject = pd.Series(np.arange(30) // 2, index, dtype="category")

    class Checking(SphericityTestSelector):
        def fit(self, X, y=None, covariates=None):
            assert (y.groupby(covariates, observed=True).sum() == 1).all()
            return super().fit(X, y, covariates)

    pipeline = make_pipeline(SphericalPCA(), Checking(alpha=0.2))
    with config_context(enable_metadata_routing=routing):
        result = null_error_rate(
            pipeline,
            pd.DataFrame(X, index),
            pd.Series(Y, index),
            covariates=subject,
            n_shuffles=100,
            random_state=0,
        )
    assert_near_alpha(result)


def test_a_seed_fixes_a_search_at_any_n_jobs(X):
    selector = SphericityTestSelector(
        SphericalPCA(3), alpha=0.5, procedure="max_t", n_permutations=9, min_features=1
    )
    model = make_pipeline(selector, LogisticRegression())
    search = GridSearchCV(model, {"logisticregression__tol": [1e-3, 1e-4]}, cv=2)
    first, second = (
        null_error_rate(
            search, X[:, :9], Y, n_shuffles=20, random_state=0, n_jobs=n_jobs
        )
        for n_jobs in (None, 2)
    )
    assert first == second
    assert 0 < first.rate < 1


def test_needs_labels(X):
    with pytest.raises(ValueError, match="no labels to shuffle"):
        null_error_rate(SphericityTestSelector(), X)


def test_refuses_labels_that_the_factors_fix(X):
    crossover = pd.DataFrame({"subject": np.arange(30) // 2, "period": Y}).astype(str)
    treatment = (Y + np.arange(30) // 2) % 2
    with pytest.raises(ValueError, match="only 1 arrangement"):
        null_error_rate(SphericityTestSelector(), X, treatment, covariates=crossover)


def test_a_covariates_effect_is_not_flipped(X, rng):
    dose = rng.normal(1, size=30)
    selector = SphericityTestSelector(design="one_group", alpha=0.2)
    data = X[:, :3] + 50 * dose[:, None]
    assert_near_alpha(null_error_rate(selector, data, covariates=dose, random_state=0))
