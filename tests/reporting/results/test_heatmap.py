import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.pipeline import make_pipeline

from sphericity_sklearn import GeneSetHeatmapDisplay as Heatmap
from sphericity_sklearn import GeneSetScorer, SphericityTestSelector, member_table

from .reading import flat, image, survival, two_groups


def test_labels_stand_at_their_rows_and_columns():
    X, y = two_groups()
    selector = SphericityTestSelector(procedure="weighted_bh", alpha=0.1).fit(X, y)
    display = Heatmap.from_estimator(selector, X, y, max_sets=2)
    ax, drawn = display.ax_, image(display.ax_)
    assert list(drawn.index) == ["down", "up"]
    expected = stats.zscore(X[["down", "up"]].to_numpy())
    assert_allclose(drawn["treated (n = 8)"].T, expected[:8])
    assert_allclose(drawn["control (n = 12)"].T, expected[8:])
    assert_allclose(ax.get_xticks(), [5.5, 15.5])
    assert flat(ax.get_title("left")) == (
        "Significant scores: 2 of 3 shown At a false discovery rate of 0.1"
    )
    assert ax.get_xlabel() == "Samples, by arm"
    red, _, blue, _ = display.im_.to_rgba(2.0)
    assert red > blue
    assert display.im_.get_clim() == (-3, 3)
    assert display.im_.colorbar.ax.get_ylabel().endswith("from the row mean")


def test_sets_show_their_leading_members_and_only_if_significant():
    X, y = two_groups()
    X = X.assign(mirror=-X["up"] + X["level"], twin=X["up"] + 0.1 * X["flat"])
    sets = {
        "rising": ["flat", "mirror", "twin", "up"],
        "null": ["flat", "level"],
        "falling": ["down", "level"],
    }
    weights = {name: dict.fromkeys(genes, 1) for name, genes in sets.items()}
    weights["rising"] |= {"mirror": -1, "flat": 0.1}
    scorer = GeneSetScorer(weights, weighting="given")
    selector = SphericityTestSelector(scorer, procedure="weighted_holm").fit(X, y)
    symbols = [gene.upper() for gene in X]
    ax = Heatmap.from_estimator(selector, X, y, max_genes=3, feature_names=symbols).ax_
    drawn, right = image(ax), ax.child_axes[0]
    edges = [line.get_ydata()[0] for line in ax.lines if not np.ptp(line.get_ydata())]
    blocks = np.searchsorted(edges, range(len(drawn)))
    assert {
        flat(label): set(drawn.index[blocks == np.searchsorted(edges, tick)])
        for tick, label in zip(right.get_yticks(), right.get_yticklabels(), strict=True)
    } == {
        "rising (3 of 4 members)": {"MIRROR", "TWIN", "UP"},
        "falling": {"DOWN", "LEVEL"},
    }
    for symbol, row in drawn["treated (n = 8)"].iterrows():
        assert_allclose(row, stats.zscore(X[symbol.lower()].to_numpy())[:8])


def test_one_group_keeps_the_tested_means(rng):
    X = rng.normal(size=(12, 3)) * [1, 2, 0] + [5, -5, -7]
    scorer = GeneSetScorer({"all": ["x0", "x1", "x2"]}, center=False)
    selector = SphericityTestSelector(scorer, design="one_group").fit(X)
    display = Heatmap.from_estimator(selector, X)
    assert_allclose(image(display.ax_).sort_index().T, X / [*X.std(axis=0)[:2], 7])
    assert display.im_.colorbar.ax.get_ylabel().endswith("from zero")


def test_one_group_ranks_genes_by_their_angle_to_the_score(rng):
    signal = 1 + 2 * rng.normal(size=60)
    X = np.c_[5 + 0.1 * rng.normal(size=60), signal, signal + 0.1 * rng.normal(size=60)]
    scorer = GeneSetScorer({"all": ["x0", "x1", "x2"]}, center=False)
    steps = make_pipeline(scorer, SphericityTestSelector(design="one_group")).fit(X)
    assert set(Heatmap.from_estimator(steps, X, max_genes=2).genes) == {"x1", "x2"}


def test_rows_are_the_first_members_of_the_table():
    X, y = two_groups()
    scorer = GeneSetScorer({"all": list(X)}, variance_power=0.5)
    selector = SphericityTestSelector(scorer).fit(X, y)
    display = Heatmap.from_estimator(selector, X, y, max_genes=2)
    assert display.genes == ["up", "weak"] == list(member_table(selector)["member"][:2])
    for gene, row in image(display.ax_)["treated (n = 8)"].iterrows():
        assert_allclose(row, stats.zscore(X[gene].to_numpy())[:8])


def test_numeric_target():
    X, _ = two_groups()
    y = X["up"] + X["flat"]
    selector = SphericityTestSelector().fit(X[["up"]], y)
    ax = Heatmap.from_estimator(selector, X[["up"]], y).ax_
    order = np.argsort(y.to_numpy())
    assert_allclose(
        ax.images[0].get_array()[0], stats.zscore(X["up"].to_numpy())[order]
    )
    labels = [float(flat(label)) for label in ax.get_xticklabels()]
    assert_allclose(labels, np.sort(y)[ax.get_xticks()], atol=0.05)


def test_survival_sorts_by_outcome_and_time(rng):
    times = rng.permutation(20) + 1.0
    events = times % 4 > 0
    X, y = times[:, None], survival(events, times)
    drawn = image(Heatmap.from_estimator(SphericityTestSelector().fit(X, y), X, y).ax_)
    scores = stats.zscore(times)
    assert drawn.columns[0] == "Event (n = 15)"
    assert_allclose(drawn["Event (n = 15)"].iloc[0], np.sort(scores[events]))
    assert_allclose(drawn["Censored (n = 5)"].iloc[0], np.sort(scores[~events]))


def test_nothing_to_show():
    X, y = two_groups()
    selector = SphericityTestSelector(min_features=1).fit(X[["flat"]], y)
    with pytest.raises(ValueError, match="No score is significant"):
        Heatmap.from_estimator(selector, X[["flat"]], y)
    for name in ("max_sets", "max_genes"):
        with pytest.raises(ValueError, match=name):
            Heatmap.from_estimator(selector, X[["flat"]], y, **{name: 0})
