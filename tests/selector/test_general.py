import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.decomposition import PCA

from sphericity_sklearn import (
    AmbiguousInputWarning,
    EmptySelectionWarning,
    FalseDiscoverySelector,
    GeneSetScorer,
    SphericalPCA,
    SphericityTestSelector,
    VariableScorer,
)

from ..inference.outcomes import general
from .scores import Y, scores_with_effects


def test_sequence_stops_at_the_kth_failure():
    Z = scores_with_effects(5, 0, -5, 0, 5)
    first, second = (SphericityTestSelector(k=k).fit(Z, Y) for k in (1, 2))
    assert (first.get_support(indices=True).tolist(), first.n_tested_) == ([0], 2)
    assert (second.get_support(indices=True).tolist(), second.n_tested_) == ([0, 2], 4)
    assert second.signs_[[0, 2]].tolist() == [1, -1]
    assert SphericityTestSelector(k=3).fit(Z, Y).n_tested_ == 5


@pytest.mark.parametrize(("procedure", "k"), [("sequential", 2), ("weighted_holm", 1)])
def test_list_of_scorers_shares_alpha(procedure, k, modules):
    X, y = modules.data, modules.target
    scorers = [SphericalPCA(4), GeneSetScorer()]
    family = SphericityTestSelector(scorers, procedure=procedure, k=k).fit(X, y)
    alone = [
        SphericityTestSelector(scorer, procedure=procedure, k=k, alpha=0.025).fit(X, y)
        for scorer in scorers
    ]
    adjusted = np.concatenate([selector.adjusted_pvalues_ for selector in alone])
    assert_allclose(family.adjusted_pvalues_, np.minimum(2 * adjusted, 1))
    assert_array_equal(family.rejected_, np.concatenate([s.rejected_ for s in alone]))
    assert_allclose(family.thresholds_, np.concatenate([s.thresholds_ for s in alone]))
    assert family.n_tested_ == sum(selector.n_tested_ for selector in alone)
    passes = (family.pvalues_ <= family.thresholds_) & family.tested_
    assert_array_equal(family.rejected_, passes)


def test_max_t_pays_nothing_for_a_repeated_strategy(modules):
    def adjusted(scorer):
        selector = SphericityTestSelector(scorer, procedure="max_t", random_state=0)
        return selector.fit(modules.data, modules.target).adjusted_pvalues_

    twice = adjusted([VariableScorer(), VariableScorer()])
    assert_allclose(twice, np.tile(adjusted(VariableScorer()), 2))


@pytest.mark.parametrize(
    ("params", "message"),
    [
        *[({"alpha": a}, r"alpha .* \(0, 1\)") for a in (0, 1, -1, np.nan, "0.05")],
        *[({"k": k}, "k must be a whole number") for k in (0, 1.5, True)],
        ({"procedure": "hochberg"}, "procedure must be one of"),
        ({"method": "t"}, "method must be one of"),
        ({"design": "paired"}, "design must be one of"),
        ({"min_features": -1}, "min_features"),
        *[({"max_features": m}, "max_features must be") for m in (0, 0.5, "all")],
        ({"min_features": 3, "max_features": 2}, "make them equal"),
        ({"n_permutations": 10**10}, "over the limit of 10,000,000"),
        ({"scorer": PCA()}, "FunctionScorer or subclass"),
        ({"scorer": []}, "empty list"),
        ({"scorer": SphericalPCA(0)}, "n_components"),
    ],
)
def test_bad_parameters(params, message):
    with pytest.raises(ValueError, match=message):
        SphericityTestSelector(**params).fit(scores_with_effects(1, 2), Y)


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"procedure": "weighted_holm", "k": 50}, "k=50 has no effect.*max_features"),
        ({"procedure": "bh", "k": 2}, "k=2 has no effect"),
        ({"procedure": "holm", "weight_decay": 1}, "weight_decay=1 has no effect"),
    ],
)
def test_unused_arguments_are_pointed_out(params, message):
    with pytest.warns(AmbiguousInputWarning, match=message):
        SphericityTestSelector(**params).fit(scores_with_effects(5, 2), Y)


def test_the_advice_after_no_finding_can_find_something(rng):
    X, y = rng.normal(size=(8, 500)), np.arange(8) < 4
    with pytest.warns(EmptySelectionWarning, match="FalseDiscoverySelector"):
        general(min_features=0).fit(X, y)
    X[y, :50] += 4
    assert FalseDiscoverySelector().fit(X, y).rejected_[:50].mean() > 0.8
