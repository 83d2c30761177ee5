"""The order of the evidence, and the two limits on the support that follow it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from sphericity_sklearn import (
    FalseDiscoverySelector,
    FamilyWiseSelector,
    SphericalPCA,
    SphericityTestSelector,
    VariableScorer,
    top_table,
)

from ..oracles import allow_empty
from .scores import Y, scores_with_effects

RANKS = np.arange(1, 201)


@pytest.fixture
def Z(rng):
    """200 scores, of which a few late ones have large effects."""
    effects = np.isin(RANKS, [30, 90, 150]) * 4 + rng.normal(0, 0.3, 200)
    return rng.normal(size=(20, 200)) + np.outer(Y, effects)


def t_test(Z):
    return stats.ttest_ind(Z[Y == 0], Z[Y == 1]).pvalue


@allow_empty
@pytest.mark.parametrize("decay", [0, 0.5, 1, 2])
@pytest.mark.parametrize("procedure", ["sequential", "weighted_holm", "weighted_bh"])
def test_the_rest_follow_by_p_value_over_weight(procedure, decay, Z):
    selector = SphericityTestSelector(procedure=procedure, weight_decay=decay).fit(Z, Y)
    order, n_found = selector.evidence_order(), selector.rejected_.sum()
    assert selector.rejected_[order[:n_found]].all()
    expected = np.argsort(t_test(Z) * RANKS**decay)
    assert_array_equal(order[n_found:], expected[~selector.rejected_[expected]])


@pytest.mark.parametrize("procedure", ["holm", "bh"])
def test_a_procedure_without_weights_follows_the_p_values(procedure, Z):
    selector = SphericityTestSelector(procedure=procedure)
    assert_array_equal(selector.fit(Z, Y).evidence_order(), np.argsort(t_test(Z)))


@allow_empty
def test_weighted_max_t_follows_the_statistic_over_its_critical_value(rng):
    # In equal groups, these values keep the critical values of the normal distribution.
    Z = rng.permuted(np.tile(np.linspace(-1, 1, 20) ** 5, (200, 1)), axis=1).T
    selector = SphericityTestSelector(
        procedure="weighted_max_t",
        method="permutation",
        weight_decay=1,
        n_permutations=99,
        random_state=0,
    ).fit(Z, Y)
    levels = 0.05 / RANKS / np.sum(1 / RANKS)
    divided = selector.statistics_ / stats.chi2.isf(levels, 1)
    assert (selector.adjusted_pvalues_ == 1).sum() > 50
    in_order = divided[selector.evidence_order()]
    assert_allclose(in_order, np.sort(divided)[::-1], rtol=1e-3)


def test_a_finding_stays_ahead_of_a_stronger_score_that_the_sequence_never_reached():
    selector = SphericityTestSelector().fit(scores_with_effects(1, 0, 5), Y)
    assert selector.evidence_order().tolist() == [0, 2, 1]


def test_evidence_is_the_raw_p_value_before_the_statistic():
    # Welch's B is larger with few degrees of freedom, though the evidence is weaker.
    y, wave = np.arange(24) < 4, np.tile([1, -1], 12)
    Z = np.c_[wave, y * (wave + 1), ~y * (wave + 1)]
    selector = SphericityTestSelector(equal_var=False, min_features=1).fit(Z, y)
    assert selector.statistics_[1] == pytest.approx(selector.statistics_[2])
    assert selector.evidence_order().tolist() == [2, 1, 0]


def test_equal_evidence_keeps_the_order_of_the_scores():
    Z = scores_with_effects(0, *[1] * 20) * np.linspace(1, 2, 21)
    selector = SphericityTestSelector(min_features=1).fit(Z, Y)
    assert selector.evidence_order().tolist() == [*range(1, 21), 0]


def test_a_constant_score_comes_last(Z):
    Z[:, 0] = 1
    selector = SphericityTestSelector(procedure="weighted_holm", weight_decay=2)
    assert selector.fit(Z, Y).evidence_order()[-1] == 0


def test_min_features_reaches_past_the_end_of_the_sequence():
    Z = scores_with_effects(0, 0.1, 0, 5, 0.6)
    selector = SphericityTestSelector(min_features=2).fit(Z, Y)
    assert selector.get_support(indices=True).tolist() == [3, 4]
    assert not selector.rejected_.any()
    assert selector.set_params(min_features=99).fit(Z, Y).get_support().all()


@pytest.mark.parametrize(
    "selector",
    [
        SphericityTestSelector(procedure="weighted_holm"),
        FamilyWiseSelector(n_permutations=199),
        FalseDiscoverySelector(n_permutations=199),
        FamilyWiseSelector(VariableScorer(), n_permutations=199),
    ],
)
@pytest.mark.parametrize(
    ("least", "most"), [(0, 2), (0, 50), (2, 2), (20, 20), (9, 50)]
)
def test_the_limits_keep_the_top_of_the_table_and_change_no_test(
    selector, least, most, Z
):
    free = selector.set_params(min_features=0, max_features=None).fit(Z, Y)
    table = top_table(free)
    assert table["significant"].sum() >= 3
    limited = selector.set_params(min_features=least, max_features=most).fit(Z, Y)
    assert top_table(limited).equals(table)
    n_kept = min(max(table["significant"].sum(), least), most)
    assert set(limited.get_feature_names_out()) == set(table.index[:n_kept])


def test_max_features_counts_scores_and_not_columns(Z):
    Z[:, :100] += 3 * Y[:, None]
    selector = SphericityTestSelector(SphericalPCA(3), max_features=1).fit(Z, Y)
    assert selector.transform(Z).shape == Z.shape


def test_the_evidence_of_several_contrasts_is_in_one_order(rng):
    y = np.repeat([0, 1, 2], 8)
    Z = rng.normal(size=(24, 30))
    selector = SphericityTestSelector(
        procedure="weighted_holm", contrast="pairwise", min_features=4
    ).fit(Z, y)
    assert not selector.rejected_.any()
    expected = np.argsort(selector.pvalues_ * np.tile(RANKS[:30], 3) ** 0.5)
    assert_array_equal(selector.evidence_order(), expected)
    assert set(selector.get_support(indices=True)) == set(expected[:4] % 30)


def test_tied_pvalues_are_ordered_by_the_statistic(rng):
    y = np.arange(40) < 20
    X = rng.normal(size=(40, 6)) + np.outer(y, [4, 9, 3, 7, 5, 12])
    selector = FamilyWiseSelector(method="permutation", n_permutations=99).fit(X, y)
    assert_allclose(selector.pvalues_, 0.01)
    t = stats.ttest_ind(X[y], X[~y]).statistic
    assert_array_equal(selector.evidence_order(), np.argsort(-t))
