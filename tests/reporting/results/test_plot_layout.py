"""The plots leave the layout to Matplotlib, and their names stay readable."""

import pickle
import sys
from io import BytesIO
from itertools import combinations

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.text import Text
from numpy.testing import assert_allclose

from sphericity_sklearn import GeneSetHeatmapDisplay, ScoreDisplay, SequenceDisplay
from sphericity_sklearn.reporting import VolcanoDisplay

from .reading import flat

LONG = "HALLMARK_EPITHELIAL_$MESENCHYMAL$_TRANSITION_" * 3


def volcano(n_labels=8, n_tied=60):
    """Return a volcano whose named points nearly coincide, some in a row of ties."""
    effects = np.append(np.linspace(2, 1.9, 60), np.linspace(-1, 1, 60))
    pvalues = np.append(np.full(60, 1e-4), np.linspace(0.001, 1, 60))
    pvalues[n_tied:60] *= np.linspace(1.1, 2, 60 - n_tied)
    return VolcanoDisplay(
        effects=effects,
        pvalues=pvalues,
        significant=pvalues < 0.001,
        labels={i: f"GENE{i}" for i in range(n_labels)},
        directions=("higher in control", f"higher in {LONG}"),
        xlabel=LONG,
        alpha=0.05,
    )


def displays():
    rng = np.random.default_rng(0)
    ranks, codes = np.arange(1, 31), np.repeat(range(4), [26, 1, 1, 2]).astype(float)
    groups = ["control", "rare", "another", LONG]
    score = {
        "values": rng.normal(size=30),
        "name": LONG,
        "adjusted_pvalue": 1e-5,
        "alpha": 0.05,
    }
    return [
        volcano(),
        SequenceDisplay(
            ranks=ranks,
            pvalues=10.0 ** (ranks - 30),
            thresholds=np.full(30, 0.05),
            significant=ranks < 20,
            tested=ranks < 25,
            strategies=[LONG],
            labels={0: LONG, 1: "B"},
            alpha=0.05,
        ),
        ScoreDisplay(target=codes, groups=groups, target_name=LONG, **score),
        ScoreDisplay(
            target=ranks * 1.0,
            events=ranks % 3 > 0,
            ylabel="Score, adjusted for covariates",
            **score,
        ),
        GeneSetHeatmapDisplay(
            values=rng.normal(size=(12, 30)),
            genes=[LONG, *"ABCDEFGHIJK"],
            sets=[(LONG, 9), ("second", 3)],
            target=codes,
            groups=groups,
            title="Significant scores at a family-wise error rate of 0.05",
        ),
    ]


def extent(artist):
    """Return the box of an artist; of an annotation, without its line."""
    kind = Text if isinstance(artist, Text) else type(artist)
    return kind.get_window_extent(artist)


def is_inside(inner, outer):
    """Compare boxes to within a pixel."""
    return (inner.min >= outer.min - 1).all() and (inner.max <= outer.max + 1).all()


def pixels(ax):
    return ax.transData.transform(np.vstack([c.get_offsets() for c in ax.collections]))


def assert_apart(boxes):
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))


@pytest.mark.parametrize("number", range(5))
def test_given_axes_keep_their_place_also_when_cleared(number):
    figure, ax = plt.subplots()
    before = ax.bbox.extents.copy()
    assert displays()[number].plot(ax).ax_ is ax
    figure.draw_without_rendering()
    assert_allclose(ax.bbox.extents, before)
    ax.clear()
    figure.draw_without_rendering()
    assert_allclose(ax.bbox.extents, before)
    assert figure.axes == [ax]
    assert not ax.child_axes


@pytest.mark.parametrize("layout", [None, "constrained"])
@pytest.mark.parametrize("number", range(5))
def test_a_value_has_one_height_on_shared_axes(number, layout):
    figure, axes = plt.subplots(1, 2, sharey=True, figsize=(10, 4), layout=layout)
    displays()[number].plot(axes[0])
    figure.draw_without_rendering()
    assert_allclose(*(ax.transData.transform((1, 1))[1] for ax in axes))


@pytest.mark.parametrize("number", range(2))
def test_a_second_plot_does_not_cut_off_the_first_on_shared_axes(number):
    figure, axes = plt.subplots(1, 2, sharex=True, sharey=True, figsize=(10, 4))
    display = displays()[number]
    display.plot(axes[0])
    display.pvalues = display.pvalues**0.2
    display.effects = np.linspace(-0.1, 0.1, 120)
    display.plot(axes[1])
    figure.draw_without_rendering()
    for ax in axes:
        assert ax.bbox.count_contains(pixels(ax)) == len(display.pvalues)
        assert_apart(map(extent, ax.texts))


def test_labels_are_apart_in_a_grid():
    figure, grid = plt.subplots(2, 3, figsize=(12, 8), layout="constrained")
    for display, ax in zip(displays(), grid.flat, strict=False):
        display.plot(ax=ax)
    figure.draw_without_rendering()
    for ax in grid.flat:
        assert_apart(map(extent, ax.texts))
    score, heatmap = grid[0, 2], grid[1, 1]
    for labels in (score.get_xticklabels(), heatmap.get_xticklabels()):
        assert_apart(map(extent, labels))
    assert_apart(extent(label).padded(-0.5) for label in heatmap.get_yticklabels())
    bar = heatmap.images[0].colorbar.ax
    assert bar.bbox.y0 > heatmap.bbox.y1


@pytest.mark.parametrize("number", range(5))
def test_long_names_stay_inside_a_new_figure(number):
    figure = displays()[number].plot().figure_
    figure.draw_without_rendering()
    assert is_inside(figure.axes[0].get_tightbbox(), figure.bbox)


@pytest.mark.parametrize("n_tied", [0, 4, 60])
def test_names_are_horizontal_apart_and_cover_no_point(n_tied):
    display = volcano(n_tied=n_tied)
    display.directions, display.xlabel = ("lower", "higher"), "Effect"
    display.labels[60] = "ENSG00000141510"
    ax = display.plot().ax_
    for size, dpi in (((6.5, 4.8), 100), ((6, 4), 200)):
        ax.figure.set(size_inches=size, dpi=dpi)
        ax.figure.draw_without_rendering()
        boxes = [extent(text) for text in ax.texts]
        assert [text.get_rotation() for text in ax.texts] == [0] * 9
        assert_apart([*boxes, extent(ax.get_legend())])
        assert not any(box.count_contains(pixels(ax)) for box in boxes)
        assert all(is_inside(box, ax.bbox.padded(2)) for box in boxes)


def test_names_follow_their_points_when_the_limits_change():
    display = volcano(0)
    display.labels = {0: "high", 70: "low"}
    ax = display.plot().ax_
    for top in (2, 40):
        ax.set_ylim(0, top)
        ax.figure.draw_without_rendering()
        point = ax.transData.transform(ax.texts[1].xy)
        assert extent(ax.texts[1]).padded(20).contains(*point)


def test_names_without_room_are_left_out_weakest_first():
    ax = volcano(60).plot(plt.subplots(figsize=(2, 2))[1]).ax_
    ax.figure.draw_without_rendering()
    shown = [flat(text) for text in ax.texts]
    assert 3 < len(shown) < 60
    assert shown == [f"GENE{i}" for i in range(len(shown))]
    assert_apart(map(extent, ax.texts))


def test_the_lines_from_a_row_of_ties_reach_their_points_and_do_not_cross():
    display = volcano(5)
    display.effects[:5] = [4, 3, 6, 5, 2]
    ax = display.plot().ax_
    ax.figure.draw_without_rendering()
    paths = [text.arrow_patch.get_path() for text in ax.texts]
    for text, path in zip(ax.texts, paths, strict=True):
        point = ax.transData.transform(text.xy)
        assert np.hypot(*(path.vertices[-1] - point)) < 3
    assert not any(
        a.intersects_path(b, filled=False) for a, b in combinations(paths, 2)
    )


def test_the_data_fills_the_width_and_long_names_are_apart():
    display = volcano(10)
    display.labels = {i: f"HALLMARK_OXIDATIVE_STRESS_{i}" for i in range(10)}
    display.effects[:10] = np.linspace(-1, 2, 10)
    display.pvalues[:10] = 10 ** -np.linspace(8, 4, 10)
    ax = display.plot().ax_
    ax.figure.draw_without_rendering()
    assert np.ptp(pixels(ax)[:, 0]) > 0.9 * ax.bbox.width
    assert len(ax.texts) == 10
    assert_apart(map(extent, ax.texts))
    assert all(is_inside(extent(text), ax.bbox) for text in ax.texts)


def test_an_inset_and_a_subfigure():
    left, right = plt.figure(figsize=(10, 4)).subfigures(1, 2)
    for ax in (left.subplots().inset_axes((0.3, 0.3, 0.7, 0.7)), right.subplots()):
        volcano().plot(ax)
        left.figure.draw_without_rendering()
        assert_apart(map(extent, ax.texts))
        assert all(is_inside(extent(text), ax.bbox.padded(2)) for text in ax.texts)


def test_the_figure_can_be_tightened_pickled_and_saved():
    figure, ax = plt.subplots()
    volcano(2).plot(ax)
    figure.tight_layout()
    copy, file = pickle.loads(pickle.dumps(figure)), BytesIO()
    copy.savefig(file, format="svg", bbox_inches="tight")
    assert b"GENE1" in file.getvalue()


def test_a_name_that_is_too_long_keeps_both_ends():
    display = ScoreDisplay(
        values=np.ones(2), target=np.ones(2), name=f"UP_{LONG * 2}DN (12 members)"
    )
    title = flat(display.plot().ax_.get_title())
    assert title.startswith(r"UP_HALLMARK_EPITHELIAL_\$MES")
    assert title.endswith("TRANSITION_DN")
    assert "…" in title


def test_without_matplotlib(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match="pip install matplotlib"):
        volcano().plot()
