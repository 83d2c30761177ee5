from typing import ClassVar

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn import config_context
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.compose import make_column_transformer
from sklearn.feature_selection import SelectKBest
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, KFold, ShuffleSplit
from sklearn.pipeline import Pipeline, make_pipeline, make_union
from sklearn.random_projection import GaussianRandomProjection
from sksurv.util import Surv
from statsmodels.stats.proportion import proportion_confint

from sphericity_sklearn import (
    CountNormalizer,
    SphericalPCA,
    SphericityTestSelector,
    null_error_rate,
)

from ...oracles import residual_maker

Y = np.arange(30) % 2


@pytest.fixture
def X(rng):
    return rng.normal(size=(30, 500))


def assert_near_alpha(result):
    low, high = result.confidence_interval
    assert low < result.alpha < high


@pytest.mark.slow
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


@pytest.mark.slow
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


@pytest.mark.slow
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
    with pytest.raises(ValueError, match="only 1 permutation"):
        null_error_rate(SphericityTestSelector(), X, treatment, covariates=crossover)


def test_a_covariates_effect_is_not_flipped(X, rng):
    dose = rng.normal(1, size=30)
    selector = SphericityTestSelector(design="one_group", alpha=0.2)
    data = X[:, :3] + 50 * dose[:, None]
    assert_near_alpha(null_error_rate(selector, data, covariates=dose, random_state=0))


def test_the_true_labels_and_their_mirror_are_no_shuffles(rng):
    y = np.repeat([0, 1], 3)
    X = rng.normal(size=(6, 200)) + 5 * y[:, None]
    selector = SphericityTestSelector(SphericalPCA())
    result = null_error_rate(selector, X, y, n_shuffles=100, random_state=0)
    assert result.rate == 0
    # Nine other splits exist, however often they are drawn.
    assert result.confidence_interval == pytest.approx(
        proportion_confint(0, 9, method="beta")
    )
    one_group = selector.set_params(design="one_group")
    result = null_error_rate(one_group, X[:4] + 99, n_shuffles=50, random_state=0)
    assert result.rate == 0
    assert result.confidence_interval[1] == pytest.approx(1 - 0.025 ** (1 / 7))


class Spy(TransformerMixin, BaseEstimator):
    """A user's step, which records what each fit is given."""

    calls: ClassVar[list] = []

    def fit(self, X, y=None, covariates=None):
        self.calls.append((np.asarray(X), y, covariates))
        return self

    def transform(self, X):
        return X


@pytest.fixture
def calls():
    Spy.calls.clear()
    return Spy.calls


@pytest.mark.parametrize(
    "branch",
    [
        make_union(make_pipeline(Spy())),
        make_column_transformer((Spy(), [0, 1])),
        make_column_transformer(("drop", [0]), remainder=Spy()),
    ],
)
def test_covariates_reach_branches(X, calls, branch):
    age = X[:, -1]
    model = make_pipeline(branch, SphericityTestSelector())
    null_error_rate(model, X, Y, covariates=age, n_shuffles=2)
    assert [np.array_equal(seen, age) for _, _, seen in calls] == [True, True]


def test_whole_subjects_are_shuffled(X, calls):
    subject = np.repeat(np.arange(12), [2, 3] * 6)
    model = make_pipeline(Spy(), SphericityTestSelector())
    null_error_rate(model, X, subject < 5, subjects=subject, n_shuffles=9)
    for _, y, _ in calls:
        shares = pd.Series(y).groupby(subject).mean()
        assert sorted(shares) == [0] * 7 + [1] * 5
    calls.clear()
    model[-1].set_params(design="one_group")
    null_error_rate(model, abs(X), subjects=subject, n_shuffles=9)
    for flipped, _, _ in calls:
        assert set(pd.Series(flipped[:, 0] > 0).groupby(subject).mean()) == {0, 1}


def test_only_the_groups_of_a_contrast_are_shuffled(X, calls):
    y = np.repeat(["a", "b", "c"], 10)
    model = make_pipeline(Spy(), SphericityTestSelector(contrast=("a", "c")))
    null_error_rate(model, X, y, n_shuffles=5, random_state=0)
    assert all((seen[10:20] == "b").all() for _, seen, _ in calls)
    assert all(set(seen[:10]) == {"a", "c"} for _, seen, _ in calls)


@pytest.mark.slow
@pytest.mark.parametrize("is_nested", [True, False])
@pytest.mark.parametrize(
    ("settings", "is_fixed"),
    [
        ({}, True),
        ({"contrast": (0, 1), "equal_var": False}, True),
        ({"contrast": {0: 2, 1: -1, 2: -1}}, False),
        ({"design": "survival", "procedure": "weighted_bh"}, True),
        ({"design": "one_group", "procedure": "max_t", "n_permutations": 9}, True),
    ],
)
def test_fitting_once_changes_nothing(X, settings, is_fixed, is_nested, monkeypatch):
    class Refitted(SphericalPCA):
        pass

    y = np.arange(30) % 3
    if settings.get("design") == "survival":
        y = Surv.from_arrays(y > 0, np.arange(30))
    fits, fit = [], SphericalPCA._fit_weights
    monkeypatch.setattr(
        SphericalPCA, "_fit_weights", lambda *args: fits.append(1) or fit(*args)
    )

    def run(kind):
        fits.clear()
        scorer = kind(3, center=settings.get("design") != "one_group")
        selector = SphericityTestSelector(alpha=0.5, **settings)
        model = make_pipeline(scorer, "passthrough", selector)
        model = selector.set_params(scorer=scorer) if is_nested else model
        return null_error_rate(model, X, y, n_shuffles=20, random_state=0), len(fits)

    (once, n_once), (always, n_always) = run(SphericalPCA), run(Refitted)
    assert once == always
    assert 0 < once.rate < 1
    assert (n_once == 1, n_always) == (is_fixed or not is_nested, 20)
    is_bh = settings.get("procedure") == "weighted_bh"
    assert once.error_rate.startswith("false discovery" if is_bh else "family-wise")


def test_a_frozen_selector_is_refused(X):
    frozen = FrozenEstimator(SphericityTestSelector(min_features=1).fit(X, Y))
    with pytest.raises(ValueError, match="frozen"):
        null_error_rate(frozen, X, Y)


def test_a_shuffle_that_a_covariate_absorbs_is_drawn_again(X):
    y, period = np.repeat([0, 1], 4), np.tile([0.0, 1], 4)
    selector = SphericityTestSelector(alpha=0.2)
    result = null_error_rate(selector, X[:8, :2], y, covariates=period, random_state=0)
    assert_near_alpha(result)


def test_polars_labels(X):
    selector = SphericityTestSelector(alpha=0.5)
    ours, expected = (
        null_error_rate(selector, X[:, :1], y, n_shuffles=9, random_state=0)
        for y in (pl.LazyFrame({"y": Y}), Y)
    )
    assert ours == expected


def test_the_confidence_level(X):
    selector = SphericityTestSelector(alpha=0.5)
    result = null_error_rate(
        selector, X[:, :1], Y, n_shuffles=20, confidence_level=0.8, random_state=0
    )
    expected = proportion_confint(round(20 * result.rate), 20, 0.2, method="beta")
    assert result.confidence_interval == pytest.approx(expected)


def test_the_interval_holds_a_rate_that_is_no_share_of_the_splits():
    # One of the nine splits is a finding, and this seed draws it once in 16.
    X, y = np.c_[[0, 1, 2, 9, 10, 11]], Y[:6]
    result = null_error_rate(
        SphericityTestSelector(),
        X,
        y,
        n_shuffles=16,
        confidence_level=0.01,
        random_state=0,
    )
    assert result.rate == result.confidence_interval[0] == 1 / 16


def test_ten_permutations_are_too_few(X):
    with pytest.raises(ValueError, match="only 10 permutations"):
        null_error_rate(SphericityTestSelector(), X[:5], Y[:5])


@pytest.mark.parametrize(
    ("y", "n_others"), [([0.5, 1.5, 3.5, 8.5], 23), ([0.5, 1.5] * 3, 9)]
)
def test_a_numeric_target_is_never_drawn_as_it_is(y, n_others):
    selector = SphericityTestSelector(alpha=1e-6)
    result = null_error_rate(selector, np.c_[y], y, n_shuffles=80, random_state=0)
    assert result.rate == 0
    assert result.confidence_interval[1] == pytest.approx(1 - 0.025 ** (1 / n_others))


@pytest.mark.parametrize("container", [list, tuple, pd.Series, pd.DataFrame])
def test_labels_are_shuffled_in_any_container(container, X):
    data = X[:, :1] + 9 * Y[:, None]
    selector = SphericityTestSelector(alpha=1e-9)
    assert (
        null_error_rate(selector, data, container(Y), n_shuffles=3, random_state=0).rate
        == 0
    )


@pytest.mark.parametrize("container", [sparse.csr_array, pd.DataFrame])
def test_signs_are_flipped_in_any_container(container, X):
    selector = SphericityTestSelector(design="one_group", alpha=1e-9)
    data = container(X[:, :1] + 9)
    assert null_error_rate(selector, data, n_shuffles=3, random_state=0).rate == 0


def test_what_is_flipped_is_what_the_covariates_leave(X, calls):
    data, dose = X[:, :3] + 5, X[:, [3]] + 1
    model = make_pipeline(Spy(), SphericityTestSelector(design="one_group"))
    null_error_rate(model, data, covariates=dose, n_shuffles=1)
    assert_allclose(abs(calls[0][0]), abs(residual_maker(dose) @ data))


def test_scores_are_refitted_to_flips_that_a_covariate_sees(X, monkeypatch):
    fits, fit = [], SphericalPCA._fit_weights
    monkeypatch.setattr(
        SphericalPCA, "_fit_weights", lambda *args: fits.append(1) or fit(*args)
    )
    selector = SphericityTestSelector(SphericalPCA(), design="one_group")
    null_error_rate(selector, X[:, :5], covariates=X[:, 5], n_shuffles=3)
    assert len(fits) == 3


def test_flips_do_not_hide_a_step_that_centres(X):
    model = make_pipeline(SphericalPCA(2), SphericityTestSelector(design="one_group"))
    with pytest.raises(ValueError, match="center=False"):
        null_error_rate(model, X, n_shuffles=1)


def test_an_earlier_selector_reads_each_shuffle(X):
    best = SphericityTestSelector(
        procedure="weighted_holm", weight_decay=0, min_features=1
    )
    model = make_pipeline(best, SphericityTestSelector())
    assert null_error_rate(model, X, Y, n_shuffles=5, random_state=0).rate == 1


def test_a_step_keeps_a_seed_of_its_own(X, calls):
    def n_projections(seed):
        calls.clear()
        projection = GaussianRandomProjection(2, random_state=seed)
        model = make_pipeline(projection, Spy(), SphericityTestSelector())
        null_error_rate(model, X, Y, n_shuffles=3, random_state=0)
        return len({seen.tobytes() for seen, _, _ in calls})

    assert (n_projections(7), n_projections(None)) == (1, 3)


def searched(step, grid, cv):
    return GridSearchCV(step, grid, cv=cv, scoring=lambda *_: 0)


THINNING = CountNormalizer(thin=True, random_state=None)


@pytest.mark.parametrize(
    "steps",
    [
        [THINNING, Spy()],
        [make_union(make_pipeline(THINNING)), Spy()],
        [make_column_transformer(("drop", [0]), remainder=THINNING), Spy()],
        [searched(Spy(), {}, KFold(2, shuffle=True))],
        [searched(Spy(), {}, ShuffleSplit(1))],
        [searched(Pipeline([("a", None)]), {"a": [THINNING]}, 2), Spy()],
    ],
)
def test_every_unseeded_step_gets_a_seed(rng, calls, steps):
    counts = rng.poisson(50, (30, 30)) * rng.integers(1, 3, (30, 1))
    model = make_pipeline(*steps, SphericityTestSelector())
    settings = repr(model)

    def seen(seed):
        calls.clear()
        null_error_rate(model, counts, Y, n_shuffles=2, random_state=seed)
        return [values.tobytes() for values, _, _ in calls]

    assert seen(0) == seen(0) != seen(1)
    assert repr(model) == settings


def test_a_frozen_step_is_not_given_a_seed(X):
    projection = GaussianRandomProjection(2).fit(X)
    model = make_pipeline(FrozenEstimator(projection), SphericityTestSelector())
    null_error_rate(model, X, Y, n_shuffles=1)
    assert projection.random_state is None
