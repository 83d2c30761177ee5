"""The verdicts on pipelines. A warning that a test does not expect is an error."""

import warnings
from functools import partial
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin, clone
from sklearn.compose import ColumnTransformer
from sklearn.cross_decomposition import PLSSVD, PLSRegression
from sklearn.decomposition import PCA, TruncatedSVD
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.feature_selection import (
    RFE,
    SelectFromModel,
    SelectKBest,
    SequentialFeatureSelector,
    VarianceThreshold,
    f_classif,
)
from sklearn.frozen import FrozenEstimator
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression, LogisticRegressionCV, Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline, make_pipeline, make_union
from sklearn.preprocessing import (
    FunctionTransformer,
    MaxAbsScaler,
    MinMaxScaler,
    Normalizer,
    PowerTransformer,
    QuantileTransformer,
    RobustScaler,
    StandardScaler,
    TargetEncoder,
)

from sphericity_sklearn import (
    AmbiguousInputWarning,
    Design,
    GeneSetScorer,
    SphericalPCA,
    SphericityTestSelector,
    ValidityWarning,
    VariableScorer,
    member_table,
    summarize,
)
from sphericity_sklearn.reporting._pipelines.validity import _same

try:
    from sklearn.impute import IterativeImputer
except ImportError:  # It is experimental before scikit-learn 1.10.
    from sklearn.experimental import enable_iterative_imputer  # noqa: F401
    from sklearn.impute import IterativeImputer

N = 24
Y = np.arange(N) % 2
X = np.random.default_rng(0).normal(size=(N, 4)) * [1, 2, 3, 4] + 3 * Y[:, None]
AGE = np.random.default_rng(1).normal(size=N)

selector = partial(SphericityTestSelector, min_features=1)


def verdicts(fitted):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ValidityWarning)
        summarize(fitted)
    return [str(warning.message) for warning in caught]


def assert_verdict(fitted, words):
    """Expect exactly one verdict with these words; none if they are None."""
    said = verdicts(fitted)
    assert [words in verdict for verdict in said] == [True] * (words is not None), said


def blind_score(estimator, X, y):
    return 0.0


class Keeps(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):
    def fit(self, X, y=None):
        self.n_features_in_ = X.shape[1]
        return self

    def transform(self, X):
        return X


class WeighsByLabels(Keeps):
    def fit(self, X, y):
        self.n_features_in_, self.weights_ = X.shape[1], f_classif(X, y)[0]
        return self


class DeclaresLabels(WeighsByLabels):
    def fit(self, X, y=None):
        return super().fit(X, y)

    def __sklearn_tags__(self):
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags


class HandsOn(Keeps):
    def fit(self, X, *args):
        return super().fit(X, *args)


class HandsAllOn(Keeps):
    def fit(self, *args):
        return super().fit(*args)


def groups_design(with_age=False):
    basis = np.linalg.qr(np.column_stack([np.ones(N), *[AGE] * with_age, Y]))[0]
    removed, tested = basis[:, :-1], basis[:, -1:]
    return Design.from_projections(np.eye(N) - removed @ removed.T, tested @ tested.T)


PLACES = {
    "step": lambda step: step,
    "union": lambda step: make_union(StandardScaler(), make_pipeline(step)),
    "columns": lambda step: ColumnTransformer([("a", step, [0, 1, 2])]),
}


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize(
    "leak",
    [
        SelectKBest(k=2),
        SelectKBest(lambda X, y=None: f_classif(X, y), k=2),
        SelectKBest(partial(f_classif), k=2),
        SelectFromModel(Ridge()),
        RFE(Ridge()),
        SequentialFeatureSelector(PCA(), scoring=blind_score, cv=2),
        LinearDiscriminantAnalysis(),
        PLSSVD(1),
        WeighsByLabels(),
        DeclaresLabels(),
        selector(),
        selector(design=groups_design()),
    ],
    ids=lambda step: type(step).__name__,
)
def test_steps_that_read_the_labels(leak, place):
    if isinstance(leak, PLSSVD):
        # Its fit_transform returns the scores of y as well.
        fitted = make_pipeline(leak.fit(X, Y), selector().fit(leak.transform(X), Y))
    else:
        fitted = make_pipeline(PLACES[place](leak), selector()).fit(X, Y)
    assert_verdict(fitted, f"{type(leak).__name__} reads the labels")


def test_regression_and_encoding_read_the_labels():
    for leak, data in [(PLSRegression(1), X), (TargetEncoder(), X.round(-1))]:
        tests = selector().fit(leak.fit(data, Y).transform(data), Y)
        assert_verdict(make_pipeline(leak, tests), f"{type(leak).__name__} reads")


@pytest.mark.parametrize(
    "step",
    [
        IterativeImputer(Ridge()),
        SelectFromModel(PCA(), importance_getter="mean_"),
        SelectFromModel(FrozenEstimator(Ridge().fit(X[:6], Y[:6]))),
        SelectFromModel(Ridge().fit(X[:6], Y[:6]), prefit=True),
        FrozenEstimator(SelectKBest(k=2).fit(X[:6], Y[:6])),
        FrozenEstimator(SphericalPCA(2).fit(X[:6])),
        Keeps(),
        HandsOn(),
        HandsAllOn(),
        selector(design="one_group"),
        make_union(StandardScaler(), SelectKBest()).set_params(selectkbest="drop"),
        ColumnTransformer([("a", SelectKBest(), [])], remainder="passthrough"),
        GridSearchCV(PCA(), {"n_components": [1, 2]}, cv=2),
    ],
    ids=lambda step: type(step).__name__,
)
def test_steps_that_do_not(step):
    assert_verdict(make_pipeline(step, selector()).fit(X, Y), None)


def test_one_verdict_for_a_repeated_fault_and_none_for_later_steps():
    twice = make_pipeline(SelectKBest(k=3), SelectKBest(k=2), selector())
    assert_verdict(twice.fit(X, Y), "SelectKBest reads")
    assert_verdict(make_pipeline(selector(), SelectKBest(k=1)).fit(X, Y), None)


def test_freezing_a_whole_analysis_keeps_its_faults():
    leaky = make_pipeline(SelectKBest(k=2), selector()).fit(X, Y)
    assert_verdict(FrozenEstimator(leaky), "SelectKBest reads")
    tuned = GridSearchCV(model(), {"test__k": [1, 2]}, cv=2).fit(X, Y)
    assert_verdict(FrozenEstimator(tuned), "the search chose 'test__k'")


def test_frozen_selector_needs_a_frozen_scorer():
    scorer, tests = make_pipeline(VariableScorer(), selector()).fit(X, Y)
    frozen = FrozenEstimator(tests)
    assert_verdict(make_pipeline(FrozenEstimator(scorer), frozen), None)
    assert_verdict(make_pipeline(StandardScaler().fit(X), frozen), None)
    assert_verdict(make_pipeline(scorer, frozen), "Freeze both")
    with pytest.raises(ValueError, match=r"on 4 columns, .* return 2"):
        verdicts(make_pipeline(SphericalPCA(2).fit(X), frozen))


def test_covariates_for_the_scorer_alone():
    scorer, tests = SphericalPCA(2), selector()
    for fitted in [
        make_pipeline(scorer, tests),
        make_pipeline(make_union(scorer), tests),
    ]:
        scores = scorer.fit_transform(X, covariates=AGE)
        tests.fit(scores, Y)
        assert_verdict(fitted, "same covariates to both")
        tests.fit(scores, Y, covariates=AGE)
        assert_verdict(fitted, None)
        tests.fit(scorer.fit_transform(X), Y, covariates=AGE)
        assert_verdict(fitted, None)


@pytest.mark.parametrize(
    ("tests", "y", "subjects"),
    [
        (selector(contrast=(0, 1)), np.arange(N) % 3, None),
        (selector(), Y, np.arange(N) % 12),
        (selector(design="one_group"), None, None),
    ],
)
def test_covariates_in_other_designs(tests, y, subjects):
    fitted = Pipeline([("a", SphericalPCA(2, center=y is not None)), ("b", tests)])
    fit = partial(fitted.fit, X, y, b__subjects=subjects)
    assert_verdict(fit(), None)
    assert_verdict(fit(a__covariates=AGE, b__covariates=AGE), None)
    assert_verdict(fit(a__covariates=AGE), "same covariates to both")


def test_covariates_are_counted():
    fitted = Pipeline([("a", SphericalPCA(2)), ("b", selector())])
    fitted.fit(X, Y, a__covariates=np.c_[AGE, AGE**2], b__covariates=AGE)
    assert_verdict(fitted, "same covariates to both")
    # Before and after, for subjects with the same group at both times.
    visit, subjects = np.arange(N) >= 12, np.arange(N) % 12
    both = pd.DataFrame({"visit": visit, "age": AGE})
    fitted.fit(X, Y, a__covariates=both, b__covariates=both, b__subjects=subjects)
    assert_verdict(fitted, None)
    fitted.set_params(b__design=groups_design(with_age=True))
    assert_verdict(fitted.fit(X, a__covariates=AGE), None)


def model():
    return Pipeline(
        [
            ("scale", "passthrough"),
            ("score", VariableScorer()),
            ("test", selector()),
            ("model", LogisticRegression()),
        ]
    )


def many_sets(last):
    """Sets whose differences no repr shows."""
    return {f"set{i}": [0, last if i == 40 else 1] for i in range(80)}


@pytest.mark.parametrize(
    ("grid", "chosen"),
    [
        ({"test__k": [1, 2], "model__tol": [1, 2]}, "'test__k' by"),
        ({"test__k": [1, 1, 2]}, "'test__k'"),
        ([{"test__k": [2]}, {"model__tol": [2]}], "'test__k'"),
        ({"scale": ["passthrough", MaxAbsScaler()]}, "'scale'"),
        ({"test": [selector(), selector(alpha=0.1)]}, "'test'"),
        ({"score": [GeneSetScorer(many_sets(i)) for i in (2, 3)]}, "'score'"),
        ({"steps": [model().steps, model().set_params(test__k=2).steps]}, "'steps'"),
        ({"test__k": [2], "model__tol": [1, 2]}, None),
        ([{"test__k": [1]}, {"model__tol": [2]}], None),
        ({"test__n_jobs": [None, 1], "test__verbose": [False, True]}, None),
        ({"test__min_features": [1, 2], "test__max_features": [2, None]}, None),
        ({"test": [selector(), selector(max_features=2)]}, None),
        ({"test": [selector(), selector(min_features=2)]}, None),
        ({"score": [VariableScorer(), VariableScorer(n_jobs=1)]}, None),
        ({"model": [LogisticRegression(), LinearDiscriminantAnalysis()]}, None),
    ],
)
def test_what_a_search_may_tune(grid, chosen):
    search = GridSearchCV(model(), grid, cv=2, scoring=blind_score).fit(X, Y)
    assert_verdict(search, chosen and f"the search chose {chosen}")


@pytest.mark.parametrize(
    ("name", "is_void"), [("test__k", True), ("model__tol", False)]
)
def test_searches_within_others(name, is_void):
    def search(estimator, grid):
        return GridSearchCV(estimator, grid, cv=2)

    for outer in [
        make_pipeline(StandardScaler(with_std=False), search(model(), {name: [1, 2]})),
        search(search(model(), {name: [1, 2]}), {"refit": [True]}),
        search(search(model(), {"model__tol": [0.1]}), {f"estimator__{name}": [1, 2]}),
        search(Pipeline([("inner", model())]), {f"inner__{name}": [1, 2]}),
    ]:
        assert_verdict(outer.fit(X, Y), f"{name}' by" if is_void else None)


class OtherSearch(BaseEstimator):
    """A search of another library, which names its choice, and maybe its trials."""

    def __init__(self, estimator, candidates, has_trials):
        self.estimator = estimator
        self.candidates = candidates
        self.has_trials = has_trials

    def fit(self, X, y):
        if self.has_trials:
            self.trials_ = [SimpleNamespace(params=each) for each in self.candidates]
        self.best_params_ = self.candidates[0]
        self.best_estimator_ = clone(self.estimator).set_params(**self.best_params_)
        self.best_estimator_.fit(X, y)
        return self


@pytest.mark.parametrize("has_trials", [True, False])
@pytest.mark.parametrize(
    ("name", "is_void"),
    [("test__k", True), ("model__tol", False), ("test__max_features", False)],
)
def test_searches_of_other_libraries(name, is_void, has_trials):
    search = OtherSearch(model(), [{name: 1}, {name: 2}], has_trials).fit(X, Y)
    assert_verdict(search, f"{name}' by" if is_void else None)


def test_a_search_over_a_scorer_of_a_list():
    tested = selector([SphericalPCA(), VariableScorer()])
    grid = {"scorer__0__n_components": [1, 2]}
    search = GridSearchCV(tested, grid, cv=2, scoring=blind_score).fit(X, Y)
    assert_verdict(search, "'scorer__0__n_components' by")


def test_search_before_the_selector_counts_if_its_score_can_read_labels():
    search = GridSearchCV(PCA(), {"n_components": [1, 2]}, cv=2, scoring=blind_score)
    for step in (search, make_union(search)):
        fitted = make_pipeline(step, selector()).fit(X, Y)
        assert_verdict(fitted, "the search chose 'n_components'")
    assert_verdict(make_pipeline(FrozenEstimator(search), selector()).fit(X, Y), None)


FROZEN = FrozenEstimator(PCA().fit(X))


@pytest.mark.parametrize(
    ("make", "other"),
    [
        (lambda: {"a": [1], "b": [2]}, {"b": [2], "a": [1]}),
        (lambda: [1, 2], [1, 2, 3]),
        (lambda: [1, 2], 1),
        (lambda: {1, 2}, {1, 3}),
        (lambda: np.arange(2000), np.where(np.arange(2000) == 999, 0, np.arange(2000))),
        (lambda: pd.DataFrame({"a": [1, 2]}), pd.DataFrame({"a": [1, 3]})),
        (lambda: "a", pd.Series(["a", "a"])),
        (lambda: np.nan, sparse.eye(2)),
        (lambda: Keeps(), WeighsByLabels()),
        (lambda: FrozenEstimator(FROZEN.estimator), FrozenEstimator(PCA().fit(-X))),
    ],
)
def test_candidates_are_compared_by_value(make, other):
    assert _same(make(), make())
    assert not _same(make(), other)
    assert not _same(other, make())


def test_an_array_equals_its_list():
    assert _same(np.arange(2), [0, 1])
    assert _same([0, 1], np.arange(2))


def test_a_search_without_labels_still_sees_the_effect_of_one_group():
    tested = make_pipeline(selector(design="one_group"), PCA(1, svd_solver="full"))
    grid = {"sphericitytestselector__alpha": [0.4, 0.5]}
    assert_verdict(GridSearchCV(tested, grid, cv=2).fit(X), "the search chose")


def test_a_model_that_tunes_itself_is_no_search():
    fitted = make_pipeline(selector().fit(X, Y), LogisticRegressionCV())
    assert_verdict(fitted, None)


def one_group(*steps, scorer=None):
    """Fit the tests apart, since they refuse columns that a step has centred."""
    head = make_pipeline(*steps)
    tests = selector(scorer, design="one_group").fit(head.fit_transform(X) + 1)
    return make_pipeline(head, tests)


def function(func, **arguments):
    return FunctionTransformer(func, kw_args=arguments, feature_names_out="one-to-one")


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize(
    "step",
    [
        StandardScaler(),
        StandardScaler(with_mean=False),
        RobustScaler(with_centering=False),
        MinMaxScaler(),
        QuantileTransformer(n_quantiles=N),
        PowerTransformer(),
        VarianceThreshold(0.1),
        SimpleImputer(),
        PCA(2),
        SphericalPCA(2),
        function(stats.zscore),
    ],
    ids=lambda step: type(step).__name__,
)
def test_steps_that_read_the_effect_of_one_group(step, place):
    said = verdicts(one_group(PLACES[place](step), scorer=SphericalPCA(1)))
    assert f"{type(step).__name__} depends on the mean or median" in said[-1]
    assert ("center=False" in said[-1]) == isinstance(step, SphericalPCA)


@pytest.mark.parametrize(
    "step",
    [
        MaxAbsScaler(),
        Normalizer(),
        TruncatedSVD(2),
        VarianceThreshold(),
        SimpleImputer(strategy="constant"),
        SphericalPCA(2, center=False),
        FunctionTransformer(np.arcsinh),
        function(stats.zscore, axis=1),
        function(stats.zscore, axis=-1),
        GridSearchCV(TruncatedSVD(), {"n_components": [2]}, scoring=lambda *_: 0),
        FrozenEstimator(StandardScaler(with_mean=False).fit(X[:6])),
        FrozenEstimator(VarianceThreshold(0.1).fit(X[:6])),
        FrozenEstimator(SphericalPCA(2, center=False).fit(X[:6])),
    ],
    ids=lambda step: type(step).__name__,
)
def test_steps_that_leave_one_group_exact(step):
    assert_verdict(one_group(step, scorer=SphericalPCA(1)), None)


def test_scale_is_harmless_only_after_the_last_scorer():
    scorer, scaler = SphericalPCA(2, center=False), StandardScaler(with_mean=False)
    harmless = (scaler, RobustScaler(with_centering=False), FunctionTransformer())
    assert_verdict(one_group(scorer, *harmless, MaxAbsScaler()), None)
    assert_verdict(one_group(scaler, scorer), "StandardScaler depends")
    assert_verdict(one_group(scorer, StandardScaler()), "StandardScaler depends")
    assert_verdict(one_group(scorer, RobustScaler()), "RobustScaler depends")


@pytest.mark.parametrize("step", [StandardScaler(), SphericalPCA(2)])
def test_a_frozen_step_must_not_move_zero(step):
    assert_verdict(one_group(FrozenEstimator(step.fit(X[:6]))), "depends on the mean")


def test_the_scaler_errs_and_its_remedy_does_not(rng):
    def n_false(*steps):
        noise = rng.normal(size=(40, 12, 200))
        return sum(make_pipeline(*steps).fit(X)[-1].rejected_.any() for X in noise)

    tests = partial(selector, design="one_group")
    assert n_false(StandardScaler(with_mean=False), tests(SphericalPCA(1))) >= 14
    assert n_false(tests(SphericalPCA(1, standardize=True))) <= 6


@pytest.mark.parametrize("label", [int, str])
@pytest.mark.parametrize("step", [VarianceThreshold(), StandardScaler()])
def test_numeric_ids_behind_a_step_that_returns_an_array(step, label, rng):
    X, y = pd.DataFrame(rng.normal(size=(20, 5)), columns=range(4, -1, -1)), [0, 1] * 10
    selector = SphericityTestSelector(GeneSetScorer({"a": [0, 1]}), min_features=1)
    model = clone(make_pipeline(step, selector)).fit(X.rename(columns=label), y)
    for table in (summarize, member_table):
        with pytest.warns(AmbiguousInputWarning, match=type(step).__name__):
            table(model)
    with pytest.warns(AmbiguousInputWarning, match="read as positions"):
        member_table(clone(make_pipeline(step, selector.scorer)).fit(X))
    model.set_output(transform="pandas").fit(X.rename(columns=str), y)
    assert summarize(model)["members"][0] == ["0", "1"]


def test_positions_behind_a_step_are_sound_if_they_cannot_be_ids(rng):
    X, y = pd.DataFrame(rng.normal(size=(20, 3)), columns=list("ABC")), [0, 1] * 10
    for data, genes, found in [(X, [1], "B"), (X.to_numpy(), ["x1"], "x1")]:
        model = make_pipeline(StandardScaler(), GeneSetScorer({"a": genes}), selector())
        assert summarize(model.fit(data, y))["members"][0] == [found]
    model = make_pipeline(VarianceThreshold(), GeneSetScorer({"a": [1]}), selector())
    with pytest.warns(AmbiguousInputWarning, match="read as positions"):
        summarize(model.fit(X.assign(A=0.0), y))


def test_settings_changed_since_the_fit_change_no_verdict():
    fitted = make_pipeline(VarianceThreshold(), GeneSetScorer(), selector()).fit(X, Y)
    fitted[1].set_params(center=False, gene_sets={"a": [0, 1]})
    assert_verdict(fitted, None)
    for center, words in [(True, "depends on the mean"), (False, None)]:
        scorer = SphericalPCA(2, center=center)
        fitted = one_group(scorer)
        scorer.set_params(center=not center)
        assert_verdict(fitted, words)


class TakesLabels(Keeps):
    def fit(self, X, y):
        return super().fit(X)


class ShiftsByLabels(TakesLabels):
    def fit_transform(self, X, y):
        return self.fit(X, y).transform(X) + y[:, None]


class NotesShape(Keeps):
    def fit(self, X, y=None):
        self.shape_, self.n_samples_ = X.shape[1:], len(X)
        return super().fit(X)


class FitsInPlace(Keeps):
    def __init__(self, model):
        self.model = model

    def fit(self, X, y):
        self.model.fit(X, y)
        return super().fit(X)


def test_a_step_that_cannot_leak_gets_no_verdict():
    framed = make_pipeline(TakesLabels(), selector()).set_output(transform="pandas")
    assert_verdict(framed.fit(X, Y), None)
    assert_verdict(one_group(NotesShape()), None)
    for leak in (FitsInPlace(Ridge()), ShiftsByLabels()):
        assert_verdict(make_pipeline(leak, selector()).fit(X, Y), "reads the labels")


def test_a_filter_beside_the_sets_moves_no_position():
    union = make_union(VarianceThreshold(), GeneSetScorer({"a": [0, 1]}))
    assert_verdict(make_pipeline(union, selector()).fit(X, Y), None)
