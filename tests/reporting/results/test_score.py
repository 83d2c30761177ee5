import numpy as np
import pytest
from matplotlib.colors import same_color
from numpy.testing import assert_allclose
from scipy import stats
from sksurv.nonparametric import kaplan_meier_estimator

from sphericity_sklearn import ScoreDisplay, SphericityTestSelector

from .reading import boxes, flat, legend_entries, line, survival, two_groups


@pytest.mark.parametrize(
    ("procedure", "factor", "kind", "rate"),
    [
        ("weighted_holm", 3, "adjusted", "family-wise error rate"),
        ("weighted_bh", 5 / 3, "FDR-adjusted", "false discovery rate"),
    ],
)
def test_groups_and_title(procedure, factor, kind, rate):
    X, y = two_groups()
    selector = SphericityTestSelector(procedure=procedure, weight_decay=0, alpha=0.01)
    ax = ScoreDisplay.from_estimator(selector.fit(X, y), X, y, score="weak").ax_
    treated, control = X["weak"][:8], X["weak"][8:]
    assert list(boxes(ax)) == ["control (n = 12)", "treated (n = 8)"]
    assert_allclose(boxes(ax)["control (n = 12)"], control)
    assert_allclose(boxes(ax)["treated (n = 8)"], treated)
    medians = [
        line.get_xydata().mean(axis=0) for line in ax.lines if line.get_lw() == 2
    ]
    assert_allclose(medians, [[0, control.median()], [1, treated.median()]])
    # It has the third smallest of five P values.
    pvalue = factor * stats.ttest_ind(treated, control).pvalue
    assert flat(ax.get_title()) == (
        f"weak {kind} P = {pvalue:.2g} significant at a {rate} of 0.01"
    )
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("arm", "Score")


@pytest.mark.parametrize(
    ("options", "title"),
    [
        ({}, "g"),
        ({"adjusted_pvalue": 0.0}, "g adjusted P < 1e-300"),
        ({"adjusted_pvalue": 0.05, "alpha": 0.05}, "g adjusted P = 0.05 significant"),
        (
            {"adjusted_pvalue": 0.06, "alpha": 0.05},
            "g adjusted P = 0.06 not significant",
        ),
    ],
)
def test_verdict(options, title):
    display = ScoreDisplay(values=np.ones(2), target=np.ones(2), name="g", **options)
    assert flat(display.plot().ax_.get_title()).split(" at a ")[0] == title


def test_choice_of_the_score():
    X, y = two_groups()
    selector = SphericityTestSelector(
        procedure="max_t", n_permutations=99, method="permutation", random_state=0
    ).fit(X, y)
    assert ScoreDisplay.from_estimator(selector, X, y).name == "up"
    assert ScoreDisplay.from_estimator(selector, X, y, score=0).name == "down"
    for score in ("TP53", 5, -1):
        with pytest.raises(ValueError, match=r"no score .* from 0 to 4"):
            ScoreDisplay.from_estimator(selector, X, y, score=score)
    with pytest.raises(ValueError, match="Pass a row number: 0, 2"):
        ScoreDisplay.from_estimator(
            selector, X, y, score="A", feature_names=list("ABACD")
        )


def test_numeric_target():
    X, _ = two_groups()
    y = (X["up"] / 3).round()
    selector = SphericityTestSelector(design="correlation").fit(X, y)
    ax = ScoreDisplay.from_estimator(selector, X, y, score="down").ax_
    assert_allclose(ax.collections[0].get_offsets(), np.c_[y, X["down"]])
    across, heights = ax.lines[0].get_data()
    assert_allclose(heights, np.polyval(np.polyfit(y, X["down"], 1), across))
    assert ax.get_xlabel() == "up"
    with pytest.raises(ValueError, match="y has 2 columns"):
        ScoreDisplay.from_estimator(selector, X, X[["up", "flat"]])


def test_one_group_is_drawn_against_zero():
    X, _ = two_groups()
    selector = SphericityTestSelector(design="one_group").fit(X)
    ax = ScoreDisplay.from_estimator(selector, X, score="flat").ax_
    assert_allclose(boxes(ax)["All samples (n = 20)"], X["flat"])
    assert_allclose(ax.lines[-1].get_ydata(), 0)
    # A covariate that sums to zero leaves the mean as it is.
    side = np.tile([-1.0, 1.0], 10)
    display = ScoreDisplay.from_estimator(
        selector, X, X["up"], covariates=side, score="flat"
    )
    assert_allclose(display.values.mean(), 10)
    assert_allclose(display.target, X["up"])


def test_survival_curves_equal_scikit_survivals(rng):
    score = rng.permutation(41) ** 2.0
    is_high = score > 20**2
    # Whole days, so that events tie with one another and with censored times.
    times = np.ceil(rng.exponential(np.where(is_high, 3, 20)))
    events = rng.random(41) < 0.7
    X, y = score[:, None], survival(events, times)
    selector = SphericityTestSelector(min_features=1).fit(X, y)
    ax = ScoreDisplay.from_estimator(selector, X, y).ax_
    halves = {"Low": ~is_high, "High": is_high}
    for (name, half), ticks in zip(halves.items(), ax.collections, strict=True):
        label = f"{name} (n = {half.sum()}, {events[half].sum()} events)"
        assert label in legend_entries(ax)
        curve = line(ax, label)
        days, shares = kaplan_meier_estimator(events[half], times[half])
        assert_allclose(curve.get_xydata(), np.c_[[0, *days], [1, *shares]], atol=1e-12)
        assert curve.get_drawstyle() == "steps-post"
        assert same_color(ticks.get_facecolor()[0], curve.get_color())
        censored = times[half & ~events]
        assert_allclose(
            ticks.get_offsets(), np.c_[censored, shares[days.searchsorted(censored)]]
        )
    assert_allclose(ax.get_ylim(), (0, 1), atol=0.05)
    assert "for display only" in flat(ax.get_legend().get_title())
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Time", "Event-free probability")


@pytest.mark.parametrize(
    ("scores", "entries"),
    [
        ([0, 0, 0, 1], ["Low (n = 3, 2 events)", "High (n = 1, 0 events)"]),
        ([0, 1, 1, 1], ["Low (n = 1, 1 event)", "High (n = 3, 1 event)"]),
        ([1, 1, 1, 1], ["All (n = 4, 2 events)"]),
    ],
)
def test_survival_with_tied_scores(scores, entries):
    times = np.arange(4.0)
    display = ScoreDisplay(values=np.array(scores), target=times, events=times < 2)
    assert legend_entries(display.plot().ax_) == entries
