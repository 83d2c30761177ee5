"""Nothing leaves the axes that a plot is given, and no text covers another."""

import pickle
import sys
from io import BytesIO
from itertools import combinations

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.lines import Line2D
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
    return artist.get_window_extent()


def is_inside(inner, outer):
    """Compare boxes to within a pixel."""
    return (inner.min >= outer.min - 1).all() and (inner.max <= outer.max + 1).all()


def assert_apart(boxes):
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))


@pytest.mark.parametrize("layout", [None, "constrained"])
def test_plots_in_a_grid_keep_to_their_own_room(layout):
    figure, grid = plt.subplots(2, 3, figsize=(10, 7), layout=layout)
    figure.draw_without_rendering()
    axes = list(grid.flat)
    rooms = [(ax.get_tightbbox() if layout else ax.bbox).frozen() for ax in axes]
    places = [ax.get_position(original=True).extents for ax in axes]
    for display, ax in zip(displays(), axes, strict=False):
        assert display.plot(ax=ax).ax_ is ax
    figure.draw_without_rendering()
    assert figure.axes == axes
    after = [ax.get_position(original=True).extents for ax in axes]
    assert_allclose(after, places, atol=0.001)
    for ax, room in zip(axes[:-1], rooms, strict=False):
        assert is_inside(ax.get_tightbbox(), room.padded(4 if layout else 0))
        assert ax.bbox.width > room.width / 3
        assert ax.bbox.height > room.height / 6
        for part in filter(None, [ax.get_legend(), *ax.texts]):
            assert is_inside(extent(part), ax.bbox)
    for ax in axes[2], axes[4]:
        assert_apart(map(extent, ax.get_xticklabels()))
    heatmap, bar = axes[4], axes[4].images[0].colorbar.ax
    assert bar.bbox.y1 < extent(heatmap.xaxis.label).y0
    assert [flat(label) for label in heatmap.get_xticklabels()][:2] == [
        "control (n = 26)",
        "rare (n = 1)",
    ]
    assert_apart(extent(label).padded(-0.5) for label in heatmap.get_yticklabels())


@pytest.mark.parametrize("number", range(5))
def test_long_names_stay_inside_a_new_figure(number):
    figure = displays()[number].plot().figure_
    figure.draw_without_rendering()
    assert is_inside(figure.axes[0].get_tightbbox(), figure.bbox)


@pytest.mark.parametrize("n_tied", [0, 4])
def test_names_are_apart_near_their_points_and_below_the_legend(n_tied):
    ax = volcano(n_tied=n_tied).plot().ax_
    # They are arranged for the size and the resolution of each drawing.
    for size, dpi in (((6, 5), 100), ((5, 5), 200)):
        ax.figure.set(size_inches=size, dpi=dpi)
        ax.figure.draw_without_rendering()
        assert all(text.get_visible() for text in ax.texts)
        boxes, legend = [extent(text) for text in ax.texts], extent(ax.get_legend())
        assert_apart([*boxes, legend])
        points = ax.transData.transform(
            np.vstack([c.get_offsets() for c in ax.collections])
        )
        assert not any(box.count_contains(points) for box in boxes)
        assert all(is_inside(box, ax.bbox) for box in boxes)
        assert points[:, 1].max() < legend.y0
        assert 0 < ax.texts[0].get_position()[1] < 25


@pytest.mark.parametrize("n_tied", [0, 60])
def test_names_without_room_are_left_out_weakest_first(n_tied):
    ax = volcano(60, n_tied).plot(plt.subplots(figsize=(2, 2))[1]).ax_
    ax.figure.draw_without_rendering()
    shown = [text for text in ax.texts if text.get_visible()]
    assert 3 < len(shown) < 60
    assert shown[:3] == ax.texts[:3]
    assert_apart([*map(extent, shown), extent(ax.get_legend())])


@pytest.mark.parametrize("n_tied", [0, 60])
def test_a_line_leads_from_each_point_to_its_name(n_tied, monkeypatch):
    ax, lines, draw = volcano(5, n_tied).plot().ax_, {}, Line2D.draw

    def record(line, renderer):
        if line.get_marker() == "o":
            start, end = line.get_xydata()
            lines[tuple(start.round(3))] = end
        draw(line, renderer)

    monkeypatch.setattr(Line2D, "draw", record)
    ax.figure.draw_without_rendering()
    for text in ax.texts:
        end = lines[tuple(ax.transData.transform(text.xy).round(3))]
        assert extent(text).padded(4).contains(*end)
    if n_tied:  # The names are in the order of their points, so no lines cross.
        assert (np.diff([extent(text).x0 for text in ax.texts]) < 0).all()


def test_upright_names_clear_the_legend_or_are_hidden():
    display = volcano()
    display.labels = {0: "ENSG00000141510", 1: "CD3D", 2: "TP53"}
    ax = display.plot().ax_
    for height, shown in ((5, [True] * 3), (3.2, [False, True, True])):
        ax.figure.set_figheight(height)
        ax.figure.draw_without_rendering()
        assert [text.get_visible() for text in ax.texts] == shown


def test_an_inset_and_a_subfigure():
    left, right = plt.figure(figsize=(10, 4)).subfigures(1, 2)
    host = left.subplots()
    inset = host.inset_axes((0.3, 0.3, 0.7, 0.7))
    host.set_position((0, 0, 0.8, 0.8))  # The inset must follow its host.
    for ax in (inset, right.subplots()):
        left.figure.draw_without_rendering()
        room = ax.bbox.frozen()
        displays()[2].plot(ax)
        assert is_inside(ax.get_tightbbox(), room)
        assert ax.get_tightbbox().width > 0.9 * room.width


def test_the_figure_can_be_tightened_pickled_and_saved():
    figure, ax = plt.subplots()
    volcano(2).plot(ax)
    figure.tight_layout()
    copy, file = pickle.loads(pickle.dumps(figure)), BytesIO()
    copy.savefig(file, format="svg", bbox_inches="tight")
    assert b"GENE1" in file.getvalue()


def test_a_name_that_is_too_long_keeps_both_ends():
    display = ScoreDisplay(
        values=np.ones(2), target=np.ones(2), name=f"UP_{LONG * 2}DN (12 genes)"
    )
    title = flat(display.plot().ax_.get_title())
    assert title.startswith(r"UP_HALLMARK_EPITHELIAL_\$MES")
    assert title.endswith("TRANSITION_DN")
    assert "…" in title


def test_without_matplotlib(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match="pip install matplotlib"):
        volcano().plot()
