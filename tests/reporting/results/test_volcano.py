import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.pipeline import make_pipeline

from sphericity_sklearn import (
    FamilyWiseSelector,
    GeneSetScorer,
    SphericityTestSelector,
    ValidityWarning,
    VariableScorer,
)
from sphericity_sklearn.reporting import VolcanoDisplay

from .reading import (
    EFFECTS,
    flat,
    legend_entries,
    line,
    marks,
    names,
    survival,
    two_groups,
)


def holm(*args, **options):
    return SphericityTestSelector(*args, procedure="weighted_holm", **options)


def test_sides_heights_and_names():
    X, y = two_groups()
    ax = VolcanoDisplay.from_estimator(holm(alpha=0.01).fit(X, y)).ax_
    pvalues = stats.ttest_ind(X[y == "treated"], X[y == "control"]).pvalue
    at = {
        gene: (EFFECTS.get(gene, 0), -np.log10(pvalue))
        for gene, pvalue in zip(X, pvalues, strict=True)
    }
    expected = {
        "Not significant (2)": [at["flat"], at["level"]],
        "Higher in control (1)": [at["down"]],
        "Higher in treated (2)": [at["up"], at["weak"]],
    }
    assert legend_entries(ax) == list(expected)
    for label, points in marks(ax).items():
        assert_allclose(points, expected[label], atol=1e-6)
    assert len({tuple(points.get_facecolor()[0]) for points in ax.collections}) == 3
    assert [name for name, _ in names(ax)] == ["up", "down", "weak"]
    for name, point in names(ax):
        assert_allclose(point, at[name])
    assert (ax.get_xlabel(), ax.get_ylabel()) == (
        "Effect: treated − control",
        "−log$_{10}$ P (unadjusted)",
    )
    assert flat(ax.get_legend().get_title()) == "At a family-wise error rate of 0.01"


def test_false_discovery_rate_and_symbols():
    X, y = two_groups()
    selector = SphericityTestSelector(procedure="weighted_bh", alpha=0.1).fit(X, y)
    symbols = pd.Series({"up": "ABL1", "weak": "TP53", "down": "ABL1"})
    ax = VolcanoDisplay.from_estimator(
        selector, feature_names=symbols, max_labels=2
    ).ax_
    assert [(name, round(xy[0])) for name, xy in names(ax)] == [
        ("ABL1", 6),
        ("ABL1", -4),
    ]
    assert flat(ax.get_legend().get_title()) == "At a false discovery rate of 0.1"
    with pytest.raises(ValueError, match="max_labels"):
        VolcanoDisplay.from_estimator(selector, max_labels=-1)


def test_pvalues_at_their_floor_are_counted_and_the_strongest_is_named():
    X, y = two_groups()
    selector = SphericityTestSelector(
        procedure="max_t", method="permutation", n_permutations=99, random_state=0
    )
    ax = VolcanoDisplay.from_estimator(selector.fit(X, y), max_labels=1).ax_
    label = "3 tied at the smallest P,\nraised to a t test's P"
    assert_allclose(line(ax, label).get_ydata(), 2)
    assert label.replace("\n", " ") in legend_entries(ax)
    model = stats.ttest_ind(X["up"][y == "treated"], X["up"][y == "control"])
    assert names(ax) == [("up", pytest.approx((6, -np.log10(model.pvalue))))]


def test_weak_pvalues_that_tie_are_no_floor():
    ax = VolcanoDisplay(effects=[0, 0], pvalues=[1, 1], significant=[0, 0]).plot().ax_
    assert legend_entries(ax) == ["Not significant (2)"]
    assert not ax.get_legend().get_title().get_text()


def test_a_list_of_scorers_and_the_size_of_a_set():
    X, y = two_groups()
    X["twin"] = X["up"] + 0.1 * X["flat"]
    X["up2"] = X["up"] - 0.1 * X["flat"]
    scorers = [
        GeneSetScorer({"pair": ["up", "twin"], "twin": ["twin", "up2"]}),
        VariableScorer(),
    ]
    ax = VolcanoDisplay.from_estimator(holm(scorers).fit(X, y)).ax_
    effects = {name: point[0] for name, point in names(ax)}
    assert effects == pytest.approx(
        EFFECTS | dict.fromkeys(["twin", "up2", "pair", "twin (2 members)"], 6)
    )


@pytest.mark.parametrize(
    ("contrast", "label", "effect"),
    [
        (("a", "c"), "Effect: a − c", -10),
        ({"a": -0.5, "b": -0.5, "c": 1}, "Effect: c − 0.5 × a − 0.5 × b", 8),
    ],
)
def test_contrast(contrast, label, effect):
    X = np.array([[-0.1, 0, 0.1, 3.9, 4, 4.1, 9.9, 10, 10.1]]).T
    selector = holm(contrast=contrast).fit(X, np.repeat(list("abc"), 3))
    ax = VolcanoDisplay.from_estimator(selector).ax_
    assert ax.get_xlabel() == label
    assert_allclose(names(ax)[0][1][0], effect)


def test_the_axis_says_what_the_effect_is():
    X, _ = two_groups()
    for selector, label in (
        (holm(design="one_group").fit(X), "Effect: mean"),
        (
            holm().fit(X, survival([True] * 20, X["flat"].rank())),
            "Effect: slope on the log-rank score",
        ),
        (
            holm().fit(X, X["up"] + X["flat"], X["level"]),
            "Effect: slope on the target, covariate-adjusted",
        ),
    ):
        assert VolcanoDisplay.from_estimator(selector).ax_.get_xlabel() == label


def test_without_effects_the_remedy_works():
    X, y = two_groups()
    y[:3] = "other"
    with pytest.raises(ValueError, match=r"contrast=\('other', 'control'\)"):
        VolcanoDisplay.from_estimator(holm().fit(X, y))
    selector = holm(contrast=("other", "control")).fit(X, y)
    assert VolcanoDisplay.from_estimator(selector).xlabel == "Effect: other − control"
    with pytest.raises(ValueError, match="one target at a time"):
        VolcanoDisplay.from_estimator(holm().fit(X[["up"]], X[["down", "weak"]]))
    # A pickle of format 1 has neither of these.
    state = {
        k: v for k, v in vars(selector).items() if k not in ("effects_", "_results")
    }
    selector.__setstate__(state | {"_sklearn_version": sklearn.__version__})
    with pytest.raises(ValueError, match="Fit it again"):
        VolcanoDisplay.from_estimator(selector)


def test_colour_is_the_verdict_and_not_the_height():
    X, y = two_groups()
    ax = VolcanoDisplay.from_estimator(SphericityTestSelector().fit(X, y)).ax_
    # The sequence stops at "flat", before it reaches "up".
    assert legend_entries(ax) == ["Not significant (4)", "Higher in control (1)"]


@pytest.mark.parametrize("sign", [-1, 1])
def test_effects_behind_a_scorer_are_in_the_units_of_the_genes(sign):
    X, y = two_groups()
    X = sign * X.assign(twin=X["up"] + 0.1 * X["flat"])
    pipeline = make_pipeline(GeneSetScorer({"pair": ["up", "twin"]}), holm()).fit(X, y)
    ax = VolcanoDisplay.from_estimator(pipeline).ax_
    assert_allclose(names(ax)[0][1][0], 6 * sign)


def test_scores_at_the_floor_are_raised_to_a_t_tests_pvalue(rng):
    y = np.arange(20) % 2
    X = rng.normal(size=(20, 6)) + np.outer(y, [4, 5, 6, 0, 0, 0])
    selector = FamilyWiseSelector(method="permutation", n_permutations=99).fit(X, y)
    points = VolcanoDisplay.from_estimator(selector).ax_.collections
    heights = np.concatenate([part.get_offsets()[:, 1] for part in points])
    model = stats.ttest_ind(X[y == 0, :3], X[y == 1, :3]).pvalue
    assert_allclose(10**-heights, [*selector.pvalues_[3:], *model])


def test_the_least_effect_is_drawn_if_it_has_the_units_of_the_effects():
    def plot(*steps):
        selector = FamilyWiseSelector(min_effect=0.5, method="beta", min_features=1)
        ax = VolcanoDisplay.from_estimator(
            make_pipeline(*steps, selector).fit(X, y)
        ).ax_
        return ax, [x for each in ax.lines for x in set(each.get_xdata())]

    X, y = two_groups()
    ax, places = plot()
    assert places == [-0.5, 0.5]
    assert legend_entries(ax)[-1] == "Minimum effect: ±0.5"
    with pytest.warns(ValidityWarning, match="min_effect=0.5 was applied"):
        assert not plot(GeneSetScorer({"pair": ["up", "weak"]}))[1]


def test_pvalues_that_underflow_are_not_said_to_be_raised():
    pvalues = np.array([0, 0, 0.5])
    ax = (
        VolcanoDisplay(
            effects=np.ones(3),
            pvalues=pvalues,
            significant=pvalues == 0,
            model_pvalues=pvalues,
        )
        .plot()
        .ax_
    )
    assert "2 tied at the smallest P" in legend_entries(ax)
