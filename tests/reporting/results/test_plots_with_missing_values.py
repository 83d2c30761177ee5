"""Each variable is drawn from the samples that have it."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_rgba
from numpy.testing import assert_allclose
from scipy import stats

from sphericity_sklearn import (
    FalseDiscoverySelector,
    GeneSetHeatmapDisplay,
    ScoreDisplay,
    SequenceDisplay,
    VolcanoDisplay,
)

from .reading import boxes, image, legend_entries, marks, names, two_groups


def test_the_volcano_has_no_point_for_an_unknown_effect():
    ax = (
        VolcanoDisplay(
            effects=np.array([np.nan, 2, 0.1]),
            pvalues=np.array([1, 1e-5, 0.5]),
            significant=np.array([False, True, False]),
            labels={0: "absent", 1: "up"},
        )
        .plot()
        .ax_
    )
    assert list(marks(ax)) == ["Not significant (1)", "Positive (1)"]
    assert names(ax) == [("up", (2, 5))]
    assert np.isfinite(ax.get_xlim()).all()


def test_the_score_plot_counts_observed_values():
    values, target = np.array([1, np.nan, 3, np.nan, np.nan]), np.array([0, 0, 0, 1, 1])
    ax = ScoreDisplay(values=values, target=target, groups=["a", "b"]).plot().ax_
    assert {k: list(v) for k, v in boxes(ax).items()} == {
        "a (n = 2)": [1, 3],
        "b (n = 0)": [],
    }
    times = np.arange(5.0)
    ax = ScoreDisplay(values=values, target=times).plot().ax_
    assert_allclose(ax.lines[0].get_xydata(), [[0, 1], [2, 3]])
    ax = ScoreDisplay(values=values, target=times, events=times < 1).plot().ax_
    assert legend_entries(ax) == ["Low (n = 1, 1 event)", "High (n = 1, 0 events)"]


def fit(X, y=None, options=None, **given):
    selector = FalseDiscoverySelector(method="empirical_bayes", **options or {})
    return selector.fit(X, y, **given)


def test_a_table_with_missing_values():
    X, y = two_groups()
    X.loc[[0, 10, 11], "up"] = X.loc[:7, "level"] = np.nan
    selector = fit(X, y)
    volcano = VolcanoDisplay.from_estimator(selector).ax_
    assert sum(map(len, marks(volcano).values())) == 4
    sequence = SequenceDisplay.from_estimator(selector).ax_
    assert sum(map(len, marks(sequence).values())) == 5
    absent = ScoreDisplay.from_estimator(selector, X, y, score="level").ax_
    assert list(boxes(absent)) == ["control (n = 12)", "treated (n = 0)"]

    display = GeneSetHeatmapDisplay.from_estimator(selector, X, y)
    expected = ((X - X.mean()) / X.std(ddof=0)).loc[y.sort_values(kind="stable").index]
    assert_allclose(image(display.ax_).T, expected[["down", "up", "weak"]])
    colors = display.im_.to_rgba(display.im_.get_array())
    is_grey = (colors == to_rgba("#999999")).all(axis=-1)
    assert (is_grey == np.isnan(display.values)).all()


def test_one_group_and_new_samples_without_a_variable(rng):
    X = pd.DataFrame(5 + rng.normal(size=(10, 3))).mask(rng.random((10, 3)) < 0.3)
    selector = fit(X, options={"design": "one_group"})
    X[2] = np.nan
    display = GeneSetHeatmapDisplay.from_estimator(selector, X)
    assert_allclose(display.values.T, X / X.std(ddof=0))


@pytest.mark.parametrize("study", ["independent", "means", "pairs"])
def test_adjusting_equals_that_of_the_complete_samples(rng, study):
    subjects = np.arange(32) // (1 if study == "independent" else 2)
    y = np.arange(32) % 2 if study == "pairs" else subjects % 2
    covariates = pd.DataFrame({"age": rng.normal(size=32), "run": list("aaaabbbb") * 4})
    X = rng.normal(size=(32, 2)) + 9 * y[:, None]
    X[[0, 1, 6], 0] = np.nan
    given = {"covariates": covariates, "subjects": subjects}
    selector = fit(X, y, **given)
    heatmap = GeneSetHeatmapDisplay.from_estimator(selector, X, y, **given)

    # Half of a pair says nothing of a difference within subjects.
    observed = np.setdiff1d(range(32), [0, 1, 6, 7][: 3 + (study == "pairs")])
    for column, rows in enumerate([observed, np.arange(32)]):
        complete = {"covariates": covariates.iloc[rows], "subjects": subjects[rows]}
        expected = ScoreDisplay.from_estimator(
            selector, X[rows], y[rows], score=column, **complete
        )
        display = ScoreDisplay.from_estimator(selector, X, y, score=column, **given)
        assert_allclose(pd.Series(display.values).dropna(), expected.values)
        by_group = expected.values[np.argsort(expected.target, kind="stable")]
        row = pd.Series(heatmap.values[column]).dropna()
        assert_allclose(row, stats.zscore(by_group))


@pytest.mark.parametrize("visits", ["ab", "abc"])
def test_changes_with_missing_values_show_the_effect_of_the_table(rng, visits):
    y, subjects = np.tile(list(visits), 10), np.repeat(range(10), len(visits))
    X = rng.normal(size=(len(y), 1)) + (3 * (y == "b") + 10 * subjects)[:, None]
    X[[0, 7, 11]] = np.nan
    selector = fit(X, y, {"contrast": ("b", "a")}, subjects=subjects)
    ax = ScoreDisplay.from_estimator(selector, X, y, subjects=subjects).ax_
    a, b, *_ = boxes(ax).values()
    assert_allclose(b.mean() - a.mean(), selector.effects_)
