import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from sphericity_sklearn import (
    GeneSetScorer,
    SequenceDisplay,
    SphericityTestSelector,
    VariableScorer,
)

from .reading import flat, line, marks, names, two_groups


def test_marks_threshold_stop_and_names():
    X, y = two_groups()
    X = X[["down", "flat", "up", "level", "weak"]]
    selector = SphericityTestSelector(k=2, alpha=0.02).fit(X, y)
    ax = SequenceDisplay.from_estimator(selector, feature_names=list("ABCDE")).ax_
    pvalues = stats.ttest_ind(X[y == "treated"], X[y == "control"]).pvalue
    points = np.column_stack([range(1, 6), -np.log10(pvalues)])
    rows = {
        "Not tested (1)": [4],
        "Not significant (2)": [1, 3],
        "Significant (2)": [0, 2],
    }
    assert list(marks(ax)) == list(rows)
    for label, drawn in marks(ax).items():
        assert_allclose(drawn, points[rows[label]], atol=1e-6)
    assert len({tuple(points.get_facecolor()[0]) for points in ax.collections}) == 3
    assert_allclose(line(ax, "P threshold").get_ydata(), 2)
    assert_allclose(line(ax, "Testing stopped at rank 4").get_xdata(), 4)
    assert names(ax) == [
        ("C", pytest.approx(points[2])),
        ("A", pytest.approx(points[0])),
    ]
    assert (ax.get_ylabel(), ax.get_xscale()) == ("−log$_{10}$ P", "linear")
    assert flat(ax.get_legend().get_title()) == "At a family-wise error rate of 0.02"


def test_false_discovery_rate():
    selector = SphericityTestSelector(procedure="weighted_bh").fit(*two_groups())
    ax = SequenceDisplay.from_estimator(selector, max_labels=0).ax_
    assert flat(ax.get_legend().get_title()) == "At a false discovery rate of 0.05"
    threshold = line(ax, "P threshold").get_data()
    for label, is_above in (("Significant (3)", True), ("Not significant (2)", False)):
        ranks, heights = marks(ax)[label].T
        assert ((heights > np.interp(ranks, *threshold)) == is_above).all()
    assert_allclose(10 ** -threshold[1][1:-1], selector.thresholds_)
    assert not names(ax)


@pytest.mark.parametrize("procedure", ["max_t", "weighted_max_t"])
def test_each_strategy_has_its_panel_with_adjusted_pvalues(procedure):
    scorers = [GeneSetScorer({"pair": ["up", "weak"]}), VariableScorer()]
    selector = SphericityTestSelector(
        scorers, procedure=procedure, alpha=0.1, n_permutations=99, random_state=0
    ).fit(*two_groups())
    sets, genes = SequenceDisplay.from_estimator(selector, max_labels=1).ax_
    assert [ax.get_title() for ax in (sets, genes)] == [
        "GeneSetScorer",
        "VariableScorer",
    ]
    assert [name for name, _ in names(sets)] == ["pair"]
    assert [name for name, _ in names(genes)] == ["up"]
    points = np.vstack(list(marks(genes).values()))
    heights = points[points[:, 0].argsort(), 1]
    assert_allclose(10**-heights, selector.adjusted_pvalues_[1:])
    assert genes.get_ylabel() == "−log$_{10}$ adjusted P"
    assert_allclose(line(genes, "P threshold").get_ydata(), 1)
    assert_allclose(line(genes, "3 tied at the smallest P").get_ydata(), 2)
    with pytest.raises(ValueError, match="must hold 2 axes"):
        SequenceDisplay.from_estimator(selector, ax=plt.subplots()[1])


def test_the_threshold_is_in_view_when_nothing_comes_near_it():
    X, y = two_groups()
    selector = SphericityTestSelector(alpha=1e-6, min_features=1).fit(X[["flat"]], y)
    assert SequenceDisplay.from_estimator(selector).ax_.get_ylim()[1] > 6


def test_many_scores_and_a_pvalue_of_zero():
    pvalues = np.linspace(0, 1, 200)
    ax = (
        SequenceDisplay(
            ranks=np.arange(1, 201),
            pvalues=pvalues,
            thresholds=np.full(200, 0.05),
            significant=pvalues < 0.05,
            tested=np.ones(200, dtype=bool),
        )
        .plot()
        .ax_
    )
    assert 300 < ax.get_ylim()[1] < np.inf
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "symlog")
    assert "log scale above 10" in ax.get_ylabel()
    ax.figure.draw_without_rendering()
    assert [float(flat(t)) for t in ax.get_yticklabels()] == list(ax.get_yticks())
