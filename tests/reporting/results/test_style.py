"""The plots follow Matplotlib's style."""

import re

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.colors import to_hex, to_rgb
from matplotlib.text import Text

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


@pytest.mark.parametrize(
    ("setting", "find"),
    [
        ("font.size", lambda ax: ax.yaxis.label),
        ("axes.labelsize", lambda ax: ax.xaxis.label),
        ("xtick.labelsize", lambda ax: ax.get_xticklabels()[0]),
        ("ytick.labelsize", lambda ax: ax.get_yticklabels()[0]),
        ("legend.fontsize", lambda ax: ax.get_legend().get_texts()[0]),
    ],
)
def test_the_users_font_sizes(setting, find):
    with plt.style.context({setting: 14}):
        assert [find(each.ax_).get_fontsize() for each in displays()[:2]] == [14, 14]


def test_text_needs_no_character_that_arial_lacks():
    for display in displays():
        texts = "".join(text.get_text() for text in display.figure_.findobj(Text))
        assert set(re.sub("[ -~\n]", "", texts)) <= set("−±×≤…")


def test_no_grid_crosses_the_heat_map():
    with plt.style.context("ggplot"):
        selector = SphericityTestSelector().fit(X, Y)
        ax = GeneSetHeatmapDisplay.from_estimator(selector, X, Y).ax_
    lines = ax.get_xgridlines() + ax.get_ygridlines()
    assert {line.get_visible() for line in lines} == {False}
