import sys

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.compose import ColumnTransformer
from sklearn.feature_selection import VarianceThreshold
from sklearn.pipeline import make_pipeline

from sphericity_sklearn import (
    GeneSetHeatmapDisplay,
    GeneSetScorer,
    ScoreDisplay,
    SequenceDisplay,
    SphericalPCA,
    SphericityTestSelector,
)


@pytest.fixture(params=["nested", "pipeline"])
def fitted(request, modules):
    steps = [GeneSetScorer(), SphericityTestSelector(k=3)]
    if request.param == "nested":
        steps = [SphericityTestSelector(GeneSetScorer(), k=3)]
    return make_pipeline(VarianceThreshold(), *steps).fit(modules.data, modules.target)


def test_sequence(fitted):
    selector, ax = fitted[-1], plt.subplots()[1]
    assert SequenceDisplay.from_estimator(fitted, ax=ax).ax_ is ax
    points = np.vstack([collection.get_offsets() for collection in ax.collections])
    assert_allclose(points[points[:, 0].argsort(), 1], -np.log10(selector.pvalues_))
    threshold, stop = ax.lines
    assert_allclose(threshold.get_ydata(), -np.log10(0.05 / 3))
    assert stop.get_xdata()[0] == selector.n_tested_


def test_sequence_of_a_list_under_max_t(modules):
    selector = SphericityTestSelector(
        [SphericalPCA(), GeneSetScorer()], procedure="max_t"
    )
    display = SequenceDisplay.from_estimator(selector.fit(modules.data, modules.target))
    assert [ax.get_title("left") for ax in display.ax_] == [
        "SphericalPCA",
        "GeneSetScorer",
    ]
    assert "adjusted" in display.ax_[0].get_ylabel()
    assert_allclose(display.thresholds, 0.05)


def test_sequence_with_a_pvalue_of_zero(modules):
    X = modules.data.assign(gene0=modules.target)
    display = SequenceDisplay.from_estimator(
        SphericityTestSelector().fit(X, modules.target)
    )
    display.figure_.canvas.draw()
    assert 300 < display.ax_.get_ylim()[1] < np.inf


def test_score_by_group(fitted, modules):
    scorer = GeneSetScorer().fit(modules.data)
    name = scorer.get_feature_names_out()[1]
    display = ScoreDisplay.from_estimator(
        fitted, modules.data, modules.target, score=name
    )
    expected = scorer.transform(modules.data)[:, 1]
    for group, points in enumerate(display.ax_.collections):
        assert_allclose(points.get_offsets()[:, 1], expected[modules.target == group])
    assert display.ax_.get_title().startswith(name)
    with pytest.raises(ValueError, match="no score 'TP53'"):
        ScoreDisplay.from_estimator(fitted, modules.data, modules.target, score="TP53")


def test_score_against_a_target_and_alone(modules):
    X, y = modules.data, modules.data["gene0"] + modules.data["gene1"]
    selector = SphericityTestSelector().fit(X, y)
    display = ScoreDisplay.from_estimator(selector, X, y, score=0)
    assert_allclose(display.ax_.collections[0].get_offsets(), np.c_[y, X["gene0"]])
    assert ScoreDisplay.from_estimator(selector, X).groups == ["All samples"]


def test_heatmap(fitted, modules):
    X, y = modules.data, modules.target
    display = GeneSetHeatmapDisplay.from_estimator(fitted, X, y, max_genes=99)
    assert set(display.genes) == set(X.columns[modules.active_genes])
    expected = stats.zscore(X[display.genes].to_numpy())[np.argsort(y, kind="stable")]
    assert_allclose(display.im_.get_array(), expected.T)


def test_long_names_stay_inside_the_figure(modules):
    X, y = modules.data, modules.target
    sets = {f"{'A_VERY_LONG_$NAME_' * 9}{k}": v for k, v in modules.modules.items()}
    selector = SphericityTestSelector(GeneSetScorer(sets), k=4).fit(X, y)
    for display in (GeneSetHeatmapDisplay, ScoreDisplay):
        figure = display.from_estimator(selector, X, y).figure_
        figure.canvas.draw()
        drawn = figure.get_tightbbox()
        assert min(drawn.x0, drawn.y0) >= 0
        assert drawn.x1 <= figure.get_figwidth()
        assert drawn.y1 <= figure.get_figheight()


def test_heatmap_without_findings(modules):
    X, y = modules.data, np.arange(40) < 20
    selector = SphericityTestSelector(alpha=1e-9, min_features=1).fit(X, y)
    with pytest.raises(ValueError, match="No score is significant"):
        GeneSetHeatmapDisplay.from_estimator(selector, X, y)


def test_without_matplotlib(fitted, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match="pip install matplotlib"):
        SequenceDisplay.from_estimator(fitted)


def test_covariates_are_removed_or_their_absence_is_stated(rng):
    y = np.repeat([0, 1], 20)
    batch = np.repeat(list("abab"), [16, 4, 4, 16])
    X = rng.normal(size=(40, 3)) + (5 * y - 30 * (batch == "b"))[:, None]
    selector = SphericityTestSelector(SphericalPCA(1)).fit(X, y, batch)
    for covariates, sign in ((batch, 1), (None, -1)):
        score = ScoreDisplay.from_estimator(selector, X, y, covariates=covariates)
        heatmap = GeneSetHeatmapDisplay.from_estimator(
            selector, X, y, covariates=covariates
        )
        for values in (score.values, *heatmap.values):
            assert np.sign(values[20:].mean() - values[:20].mean()) == sign
        for label in (score.ax_.get_ylabel(), heatmap.title):
            assert ("not adjusted" in label) == (covariates is None)


def test_heatmap_behind_a_column_transformer(modules):
    X, y = modules.data.assign(site="north"), modules.target
    branch = ColumnTransformer([("sets", GeneSetScorer(), list(modules.data))])
    pipeline = make_pipeline(branch, SphericityTestSelector(k=3)).fit(X, y)
    display = GeneSetHeatmapDisplay.from_estimator(pipeline, X, y, max_genes=99)
    assert set(display.genes) == set(modules.modules["module0"])
