"""The automatic selectors in each plot: error rates, models, floors and contrasts."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.pipeline import make_pipeline

from sphericity_sklearn import (
    FalseDiscoverySelector,
    FamilyWiseSelector,
    GeneSetHeatmapDisplay,
    GeneSetScorer,
    ScoreDisplay,
    SequenceDisplay,
    SphericityTestSelector,
    VariableScorer,
    VolcanoDisplay,
    summarize,
)

from .reading import boxes, flat, legend_entries, marks, names, two_groups

SHORT = {
    FamilyWiseSelector: "family-wise error rate",
    FalseDiscoverySelector: "false discovery rate",
}


def all_plots(selector, X, y, **options):
    return (
        VolcanoDisplay.from_estimator(selector, **options),
        SequenceDisplay.from_estimator(selector, **options),
        ScoreDisplay.from_estimator(selector, X, y, **options),
        GeneSetHeatmapDisplay.from_estimator(selector, X, y, **options),
    )


def statements(plots):
    """Return the text of each plot that states the error rate."""
    volcano, sequence, score, heatmap = (display.ax_ for display in plots)
    titles = [ax.get_legend().get_title() for ax in (volcano, sequence)]
    return [flat(t) for t in (*titles, score.get_title(), heatmap.get_title("left"))]


def has_floor(display):
    return any("tied" in entry for entry in legend_entries(display.ax_))


@pytest.mark.parametrize("kind", SHORT)
@pytest.mark.parametrize(
    ("rows", "note"), [(slice(None), ""), (slice(5, 11), " (assumes normality)")]
)
def test_each_plot_agrees_with_the_table(kind, rows, note):
    X, y = (part[rows] for part in two_groups())
    selector = kind(n_permutations=199).fit(X, y)
    volcano, sequence, score, heatmap = plots = all_plots(selector, X, y)
    for text in statements(plots):
        assert text.endswith(f" a {SHORT[kind]} of 0.05{note}")
    table = summarize(selector).set_index("name")
    found = set(table.index[table["significant"]])
    assert "up" in found
    assert {name for name, _ in names(sequence.ax_)} == set(heatmap.genes) == found
    assert dict(names(volcano.ax_)).keys() == found
    for name, (effect, height) in names(volcano.ax_):
        assert_allclose([effect, 10**-height], [*table.loc[name, ["effect", "pvalue"]]])
    control, treated = boxes(score.ax_).values()
    assert_allclose(treated.mean() - control.mean(), table.loc[score.name, "effect"])
    is_fdr = kind is FalseDiscoverySelector
    assert ("FDR-adjusted" in score.ax_.get_title()) == is_fdr


def test_sphericity_test_selector_notes_a_prior_but_not_the_beta_test():
    X, y = two_groups()
    for method, note in (("beta", ""), ("empirical_bayes", "assumes normality")):
        selector = SphericityTestSelector(procedure="holm", method=method).fit(X, y)
        assert VolcanoDisplay.from_estimator(selector).note == note


def test_only_a_scorer_gives_an_order(rng):
    y = np.arange(20) % 2
    X = rng.normal(size=(20, 200)) + 4 * np.outer(y, np.arange(200) < 3)
    options = {"n_permutations": 199}
    for estimator, label, scale in (
        (FamilyWiseSelector(**options), "Column number in X", "linear"),
        (FamilyWiseSelector(VariableScorer(), **options), "testing order", "log"),
        (
            make_pipeline(VariableScorer(), FamilyWiseSelector(**options)),
            "testing order",
            "log",
        ),
    ):
        ax = SequenceDisplay.from_estimator(estimator.fit(X, y)).ax_
        assert label in ax.get_xlabel()
        assert ax.get_xscale() == scale


@pytest.mark.parametrize("kind", SHORT)
def test_pooled_pvalues_give_no_flat_top(kind, leukemia):
    X, y = leukemia.data.iloc[:, :1000], leukemia.target
    selector = kind(n_permutations=199).fit(X, y)
    display = VolcanoDisplay.from_estimator(selector)
    heights = np.sort(np.vstack([*marks(display.ax_).values()])[:, 1])[-20:]
    assert (np.diff(heights) > 0).all()
    assert heights[0] > np.log10(200)
    assert not has_floor(display)


@pytest.mark.parametrize(
    ("selector", "in_volcano", "in_sequence"),
    [
        (FalseDiscoverySelector(), False, False),
        (FalseDiscoverySelector(method="empirical_bayes"), False, False),
        (FalseDiscoverySelector(method="robust"), True, True),
        (FamilyWiseSelector(), False, True),
        (SphericityTestSelector(procedure="holm"), False, False),
        (SphericityTestSelector(procedure="max_t"), False, True),
        (SphericityTestSelector(procedure="holm", method="moderated"), True, True),
    ],
)
def test_a_repeated_column_ties_but_makes_no_floor(selector, in_volcano, in_sequence):
    X, y = two_groups()
    selector.set_params(n_permutations=999, random_state=0)
    selector.fit(X.assign(copy=X["up"]), y)
    assert has_floor(VolcanoDisplay.from_estimator(selector)) == in_volcano
    assert has_floor(SequenceDisplay.from_estimator(selector)) == in_sequence


def test_permuted_pvalues_that_tie_above_their_floor():
    X, y = two_groups()
    gene = X["flat"] + 1.1 * (y == "treated")
    selector = FalseDiscoverySelector(method="permutation", n_permutations=999)
    selector.fit(np.column_stack([gene, gene]), y)
    assert 0.01 < selector.pvalues_[0] == selector.pvalues_[1] < 0.05
    assert not has_floor(VolcanoDisplay.from_estimator(selector))


@pytest.fixture
def three_groups(rng):
    """Each gene is higher by 8 in the group of its name."""
    y = np.repeat(list("abc"), 8)
    X = pd.get_dummies(y) * 8 + rng.normal(size=(24, 3))
    return X.assign(flat=rng.normal(size=24), level=rng.normal(size=24)), y


@pytest.mark.parametrize("has_scorer", [False, True])
@pytest.mark.parametrize(
    ("family", "choices", "name", "weights"),
    [
        ("pairwise", ["c - a", 1, ("c", "a")], "c - a", [-1, 0, 1]),
        ("one_vs_rest", ["b - rest", "b"], "b - rest", [-0.5, 1, -0.5]),
        ([("a", "b"), ("c", "b")], [{"c": 1, "b": -1}], "c - b", [0, -1, 1]),
    ],
)
def test_one_of_several_contrasts(
    three_groups, has_scorer, family, choices, name, weights
):
    X, y = three_groups
    scorer = GeneSetScorer({gene: [gene] for gene in X}, min_size=1)
    selector = FalseDiscoverySelector(
        scorer if has_scorer else None, contrast=family, n_permutations=199
    ).fit(X, y)
    table = summarize(selector).query("contrast == @name").set_index("name")
    found = set(table.index[table["significant"]])
    effects = pd.Series(weights @ X.groupby(y).mean().to_numpy(), X.columns)

    volcano, sequence, score, heatmap = plots = all_plots(
        selector, X, y, contrast=choices[0]
    )
    assert all(text.endswith(f"({name})") for text in statements(plots))
    assert_allclose(volcano.effects, effects[table.index])
    assert_allclose(sequence.pvalues, table["pvalue"])
    assert {label for label, _ in names(volcano.ax_)} == set(heatmap.genes) == found
    assert score.groups == heatmap.groups == list("abc")
    assert score.adjusted_pvalue == table["adjusted_pvalue"].min()
    for choice in choices[1:]:
        assert VolcanoDisplay.from_estimator(selector, contrast=choice).note == name


def test_a_plot_needs_one_contrast(three_groups):
    X, y = three_groups
    selector = FamilyWiseSelector(contrast="pairwise", method="empirical_bayes")
    selector.fit(X, y)
    for contrast in (None, "a - z", 3):
        with pytest.raises(ValueError, match="'b - a', 'c - a', 'c - b'"):
            VolcanoDisplay.from_estimator(selector, contrast=contrast)
    display = VolcanoDisplay.from_estimator(selector, contrast="b - a")
    assert display.note == "b - a; assumes normality"
    selector.set_params(contrast=("b", "a")).fit(X, y)
    with pytest.raises(ValueError, match="Leave it out"):
        ScoreDisplay.from_estimator(selector, X, y, contrast="b - a")
