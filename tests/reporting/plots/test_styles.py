"""The plots follow Matplotlib's style."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.colors import to_hex, to_rgb

from sphericity_sklearn import (
    GeneSetHeatmapDisplay,
    ScoreDisplay,
    SequenceDisplay,
    SphericityTestSelector,
    VolcanoDisplay,
)

from .reading import two_groups

X, Y = two_groups()


def displays():
    selector = SphericityTestSelector().fit(X, Y)
    tied = SphericityTestSelector(procedure="max_t", n_permutations=99, random_state=0)
    return [
        VolcanoDisplay.from_estimator(tied.fit(X, Y)),
        SequenceDisplay.from_estimator(selector),
        ScoreDisplay.from_estimator(selector, X, np.arange(20) % 7),
        ScoreDisplay(values=X["up"], target=X["down"]).plot(),
    ]


def marks(ax):
    """Return the colour of each line and each kind of point."""
    lines = [line.get_color() for line in ax.lines]
    lines += [text.arrow_patch.get_edgecolor() for text in ax.texts]
    return lines + [points.get_facecolor()[0] for points in ax.collections]


def distance(first, second):
    return abs(np.subtract(to_rgb(first), to_rgb(second))).max()


@pytest.mark.parametrize(
    "style", ["dark_background", "ggplot", "seaborn-v0_8", {"axes.facecolor": "0.7"}]
)
def test_nothing_vanishes_in_the_background(style):
    with plt.style.context(style):
        axes = [display.ax_ for display in displays()]
    assert axes[0].texts
    for ax in axes:
        assert min(distance(mark, ax.get_facecolor()) for mark in marks(ax)) > 0.15
        for text in ax.texts:
            assert text.get_bbox_patch().get_facecolor() == ax.get_facecolor()


@pytest.mark.parametrize("style", ["default", {"axes.facecolor": "none"}])
def test_the_greys_on_white(style):
    with plt.style.context(style):
        colors = set(map(to_hex, marks(displays()[1].ax_)))
    assert {"#000000", "#555555", "#bbbbbb"} <= colors


@pytest.mark.parametrize("setting", ["font.size", "xtick.labelsize"])
def test_larger_fonts(setting):
    def sizes():
        axes = [display.ax_ for display in displays()]
        return np.array([ax.yaxis.label.get_fontsize() for ax in axes])

    usual = sizes()
    with plt.style.context({setting: 20}):
        assert sizes() == pytest.approx(2 * usual)


def test_no_grid_crosses_the_heat_map():
    with plt.style.context("ggplot"):
        selector = SphericityTestSelector().fit(X, Y)
        ax = GeneSetHeatmapDisplay.from_estimator(selector, X, Y).ax_
    lines = ax.get_xgridlines() + ax.get_ygridlines()
    assert {line.get_visible() for line in lines} == {False}
