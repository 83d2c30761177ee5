"""Tables, plots and shuffles take what the pipeline took, wherever the selector is.

Each is compared with the selector alone, on a table that is made without the pipeline.
"""

import re
from collections import namedtuple
from functools import cache, partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.compose import ColumnTransformer, make_column_selector
from sklearn.decomposition import PCA
from sklearn.feature_extraction import DictVectorizer
from sklearn.feature_extraction.text import CountVectorizer, HashingVectorizer
from sklearn.feature_selection import SelectKBest
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import FeatureUnion, Pipeline, make_pipeline, make_union
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from sphericity_sklearn import (
    AmbiguousInputWarning,
    GeneSetHeatmapDisplay,
    ScoreDisplay,
    SequenceDisplay,
    SphericalPCA,
    SphericityTestSelector,
    ValidityWarning,
    VolcanoDisplay,
    null_error_rate,
    summarize,
)

SUBJECT = np.arange(24) // 2
Y = SUBJECT % 2
AGE = np.random.default_rng(1).normal(size=12)[SUBJECT]
WORDS = ["aa", "bb", "cc", "dd"]
COUNTS = np.random.default_rng(0).poisson(3, (24, 4)) + np.outer(Y, [0, 9, 0, 0])
TABLE = pd.DataFrame(COUNTS, columns=WORDS).astype(float)
DOCUMENTS = [" ".join(np.repeat(WORDS, row)) for row in COUNTS]
MIXED = TABLE.assign(text=DOCUMENTS)[["text", *WORDS]]
RAGGED = [np.r_[row, np.ones(i % 3)] for i, row in enumerate(COUNTS)]

selector = partial(SphericityTestSelector, procedure="weighted_holm", alpha=0.5)
shuffled = partial(null_error_rate, n_shuffles=8, random_state=0)


class Flatten(TransformerMixin, BaseEstimator):
    def fit(self, X, y=None):
        return self

    def transform(self, X):
        return np.reshape(X, (len(X), -1))


class Unpack(Flatten):
    def transform(self, X):
        return X["a"]


def columns(*branches, **settings):
    return ColumnTransformer(branches, verbose_feature_names_out=False, **settings)


#: X, and the steps that make TABLE of it.
INPUTS = {
    "list": lambda: (DOCUMENTS, [CountVectorizer()]),
    "series": lambda: (pd.Series(DOCUMENTS), [CountVectorizer()]),
    "objects": lambda: (np.array(DOCUMENTS, dtype=object), [CountVectorizer()]),
    "text column": lambda: (MIXED, [columns(("t", CountVectorizer(), "text"))]),
    "picked text": lambda: (
        MIXED,
        [FunctionTransformer(lambda X: X["text"]), CountVectorizer()],
    ),
    "records": lambda: (TABLE.to_dict("records"), [DictVectorizer()]),
    "beside text": lambda: (MIXED, [columns(("n", "passthrough", WORDS))]),
    "epochs": lambda: (COUNTS.reshape(24, 2, 2), [Flatten()]),
    "listed epochs": lambda: (
        list(COUNTS.reshape(24, 2, 2)),
        [FunctionTransformer(Flatten().transform)],
    ),
    "ragged": lambda: (
        RAGGED,
        [FunctionTransformer(lambda X: np.array([x[:4] for x in X]))],
    ),
    "mapping": lambda: ({"a": COUNTS}, [Unpack()]),
}
NAMELESS = ("epochs", "listed epochs", "ragged", "mapping")
ADJUSTED = {"covariates": AGE, "subjects": SUBJECT}
Reports = namedtuple("Reports", ["table", "labels", "values", "rate"])


def reports(fitted, X, feature_names=None, **given):
    names = {"feature_names": feature_names}
    labels = [
        display.from_estimator(fitted, **names).labels
        for display in (VolcanoDisplay, SequenceDisplay)
    ]
    values = [
        display.from_estimator(fitted, X, Y, **names, **given).values
        for display in (ScoreDisplay, GeneSetHeatmapDisplay)
    ]
    rate = shuffled(fitted, X, Y, **given)
    return Reports(summarize(fitted, **names), labels, values, rate)


@cache
def reports_alone(*, adjusted):
    given = ADJUSTED if adjusted else {}
    return reports(selector().fit(TABLE, Y, **given), TABLE, **given)


def assert_same_reports(fitted, X, feature_names=None, **given):
    table, labels, values, rate = reports(fitted, X, feature_names, **given)
    alone = reports_alone(adjusted=bool(given))
    assert_frame_equal(table, alone.table)
    assert labels == alone.labels
    for ours, expected in zip(values, alone.values, strict=True):
        assert_allclose(ours, expected, atol=1e-12)
    assert rate == alone.rate


@pytest.mark.slow
@pytest.mark.parametrize("kind", INPUTS)
def test_any_input(kind):
    X, steps = INPUTS[kind]()
    fitted = Pipeline([("head", make_pipeline(*steps)), ("test", selector())])
    fitted.fit(X, Y, test__covariates=AGE, test__subjects=SUBJECT)
    assert_same_reports(fitted, X, WORDS if kind in NAMELESS else None, **ADJUSTED)


@pytest.fixture(scope="module", params=[None, AGE], ids=["plain", "adjusted"])
def flips(request):
    """The arguments of a run of sign flips, and its result for the selector alone."""
    given = {"covariates": request.param, "subjects": SUBJECT, "n_shuffles": 20}
    return given, shuffled(selector(design="one_group"), TABLE, **given)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["records", "beside text", *NAMELESS])
def test_signs_are_flipped_in_any_numbers(kind, flips):
    X, steps = INPUTS[kind]()
    tests = selector(design="one_group")
    given, expected = flips
    assert 0 < expected.rate < 1
    assert shuffled(make_pipeline(*steps, tests), X, **given) == expected


def test_steps_that_the_flips_cannot_reach():
    scaler, tests = StandardScaler(with_mean=False), selector(design="one_group")
    with pytest.warns(AmbiguousInputWarning, match="StandardScaler is fitted before"):
        shuffled(make_pipeline(columns(("n", scaler, WORDS)), tests), MIXED)
    pick = columns(("n", "passthrough", WORDS))
    shuffled(make_pipeline(pick, scaler, tests), MIXED)
    search = GridSearchCV(make_pipeline(pick, tests), {}, scoring=lambda *_: 0)
    with pytest.raises(ValueError, match="before the search"):
        shuffled(search, MIXED)


def test_documents_from_an_iterator():
    fitted = make_pipeline(CountVectorizer(), selector()).fit(iter(DOCUMENTS), Y)
    display = ScoreDisplay.from_estimator(fitted, iter(DOCUMENTS), Y)
    assert_allclose(display.values, TABLE["bb"])
    assert shuffled(fitted, iter(DOCUMENTS), Y) == shuffled(fitted, DOCUMENTS, Y)


def test_labels_must_match_the_documents():
    model = make_pipeline(CountVectorizer(), selector())
    with pytest.raises(ValueError, match="24"):
        shuffled(model, DOCUMENTS, Y[:-2])
    with pytest.raises(ValueError, match="another order"):
        shuffled(model, pd.Series(DOCUMENTS), pd.Series(Y)[::-1])


def test_channels_do_not_name_the_flattened_columns():
    fitted = make_pipeline(FunctionTransformer(Flatten().transform), selector())
    fitted.fit(COUNTS.reshape(24, 2, 2), Y)
    with pytest.raises(ValueError, match="2 names"):
        summarize(fitted, feature_names=["Fz", "Cz"])


def test_hashed_words_have_no_names_to_lose():
    hashed = columns(("t", HashingVectorizer(n_features=8), "text"))
    assert len(summarize(make_pipeline(hashed, selector()).fit(MIXED, Y))) == 8


def test_heat_map_of_words_that_exist_only_in_a_branch():
    branch = make_pipeline(CountVectorizer(), SphericalPCA(1))
    fitted = make_pipeline(columns(("t", branch, "text")), selector()).fit(MIXED, Y)
    display = GeneSetHeatmapDisplay.from_estimator(fitted, MIXED)
    expected = StandardScaler().fit_transform(TABLE[display.genes])
    assert_allclose(display.values.T, expected)


#: X, and a step that passes TABLE to a selector in one of its branches.
BRANCHES = {
    "union": lambda s: (TABLE, make_union(SelectKBest(k=1), s, PCA(1))),
    "nested": lambda s: (MIXED, columns(("a", make_union(PCA(1), s), WORDS))),
    "slice": lambda s: (MIXED, columns(("a", s, slice(1, None)))),
    "rule": lambda s: (MIXED, columns(("a", s, make_column_selector("^..$")))),
    "remainder": lambda s: (MIXED, columns(("t", "drop", "text"), remainder=s)),
    "text": lambda s: (
        MIXED,
        columns(
            ("a", SelectKBest(k=1), WORDS),
            ("t", make_pipeline(CountVectorizer(), s, SelectKBest(k=1)), "text"),
        ),
    ),
}


@pytest.mark.parametrize("kind", BRANCHES)
def test_the_only_selector_is_found_in_a_branch(kind):
    X, step = BRANCHES[kind](selector())
    fitted = make_pipeline(step, LogisticRegression()).fit(X, Y)
    assert_same_reports(fitted, X)
    assert shuffled(fitted, X, Y, **ADJUSTED) == reports_alone(adjusted=True).rate


def test_signs_are_flipped_in_a_branch():
    tests = selector(design="one_group")
    X, step = BRANCHES["slice"](tests)
    assert shuffled(step, X) == shuffled(tests, TABLE)


def test_a_branch_keeps_the_names_of_the_whole():
    step = columns(("a", selector(), [3, 1]))
    assert summarize(step.fit(COUNTS, Y))["name"].tolist() == ["x3", "x1"]
    assert summarize(step, feature_names=WORDS)["name"].tolist() == ["dd", "bb"]
    fitted = make_pipeline(StandardScaler(), step).fit(TABLE, Y)
    assert summarize(fitted)["name"].tolist() == ["dd", "bb"]
    display = ScoreDisplay.from_estimator(step.fit(TABLE, Y), TABLE[WORDS[::-1]], Y)
    assert_allclose(display.values, TABLE["bb"])


@pytest.mark.filterwarnings("ignore:No score is", "ignore:No features were")
def test_a_branch_without_findings():
    step = columns(("a", selector(alpha=1e-30), WORDS), remainder="passthrough")
    assert summarize(step.fit(MIXED, Y))["significant"].tolist() == [False] * 4


def test_only_what_leads_to_a_branch_can_void_it():
    union = FeatureUnion([("pca", PCA()), ("test", selector(min_features=1))])
    with pytest.warns(ValidityWarning, match="SelectKBest reads"):
        summarize(make_pipeline(SelectKBest(k=2), union).fit(TABLE, Y))
    model = Pipeline([("both", union), ("model", LogisticRegression())])
    search = GridSearchCV(model, {"both__pca__n_components": [1, 2]}, cv=2)
    summarize(search.fit(TABLE, Y))
    assert shuffled(search, TABLE, Y) == shuffled(selector(), TABLE, Y)
    search.set_params(param_grid={"both__test__alpha": [0.1, 0.2]})
    with pytest.warns(ValidityWarning, match="the search chose"):
        summarize(search.fit(TABLE, Y))


@pytest.mark.parametrize("wrap", [lambda model: model, FrozenEstimator])
def test_the_way_to_each_of_several_selectors(wrap):
    union = make_union(selector(alpha=0.1), make_pipeline(selector(alpha=0.2)))
    step = columns(("a", union, WORDS), ("b", selector(alpha=0.3), WORDS))
    search = GridSearchCV(make_pipeline(step, LogisticRegression()), {}, cv=2)
    estimator = wrap(search.fit(TABLE, Y))
    with pytest.raises(ValueError, match=r"3 branches.*FeatureUnion") as error:
        summarize(estimator)
    ways = re.findall(r"estimator\S+", str(error.value))
    found = [eval(way, {"estimator": estimator}) for way in ways]
    assert [VolcanoDisplay.from_estimator(b).alpha for b in found] == [0.1, 0.2, 0.3]
    with pytest.raises(ValueError, match="3 branches") as error:
        shuffled(step, TABLE, Y)
    ways = re.findall(r"estimator\S+", str(error.value))
    found = [eval(way, {"estimator": step}) for way in ways]
    assert [shuffled(b, TABLE, Y).alpha for b in found] == [0.1, 0.2, 0.3]


def test_shuffles_use_the_present_settings_of_a_branch():
    step = columns(("a", selector(), WORDS)).fit(TABLE, Y).set_params(a__alpha=0.9)
    assert shuffled(step, TABLE, Y) == shuffled(selector(alpha=0.9), TABLE, Y)
