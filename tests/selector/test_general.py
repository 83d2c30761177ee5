import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.decomposition import PCA
from sklearn.exceptions import NotFittedError

from sphericity_sklearn import (
    AmbiguousInputWarning,
    EmptySelectionWarning,
    FunctionScorer,
    GeneSetScorer,
    SphericalPCA,
    SphericityTestSelector,
    VariableScorer,
    beta_test,
)

from ..oracles import allow_empty

Y = np.repeat([0, 1], 10)


def scores_with_effects(*effects):
    noise = np.tile(np.linspace(-1, 1, 10), 2)
    return noise[:, None] + np.outer(Y, effects)


def test_sequence_stops_at_the_kth_failure():
    Z = scores_with_effects(5, 0, -5, 0, 5)
    first, second = (SphericityTestSelector(k=k).fit(Z, Y) for k in (1, 2))
    assert (first.get_support(indices=True).tolist(), first.n_tested_) == ([0], 2)
    assert (second.get_support(indices=True).tolist(), second.n_tested_) == ([0, 2], 4)
    assert second.signs_[[0, 2]].tolist() == [1, -1]
    assert SphericityTestSelector(k=3).fit(Z, Y).n_tested_ == 5


def test_empty_selection_warns_and_transforms():
    Z = scores_with_effects(0, 0, 5)
    message = r"stopped after 2 of 3 scores.*k \(now 2\).*min_features"
    with pytest.warns(EmptySelectionWarning, match=message):
        selector = SphericityTestSelector(k=2).fit(Z, Y)
    with pytest.warns(UserWarning, match="No features were selected"):
        assert selector.transform(Z).shape == (20, 0)


def test_support_is_the_genes_of_significant_sets(modules):
    selector = SphericityTestSelector(GeneSetScorer(), k=3)
    selector.fit(modules.data, modules.target)
    sets = np.array(list(selector.scorer_.gene_sets_.values()), dtype=object)
    assert set(selector.get_feature_names_out()) == set().union(
        *sets[selector.rejected_]
    )
    assert_array_equal(selector.get_support(), modules.active_genes)


def test_scorer_gets_the_selectors_projection(rng):
    X = rng.normal(1, size=(15, 30))
    selector = SphericityTestSelector(SphericalPCA(2), design="one_group").fit(X)
    scores = SphericalPCA(2, center=False).fit_transform(X)
    assert_allclose(selector.pvalues_, beta_test(scores, design="one_group").pvalue)
    assert selector.scorer.center
    assert not selector.scorer_.center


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


@allow_empty
@pytest.mark.parametrize("error", [KeyboardInterrupt, RuntimeError])
@pytest.mark.parametrize("nested", [False, True])
def test_failed_fit_leaves_nothing_fitted(error, nested, modules):
    def fail(W):
        raise error

    scorer = FunctionScorer(np.diag)
    estimator = SphericityTestSelector(scorer) if nested else scorer
    estimator.fit(modules.data, modules.target)
    scorer.func = fail
    with pytest.raises(error):
        estimator.fit(modules.data, modules.target)
    with pytest.raises(NotFittedError):
        estimator.transform(modules.data)


def test_a_score_without_weights_has_no_effect():
    scorer = FunctionScorer(lambda W: np.diag([2.0, 0]))
    selector = SphericityTestSelector(scorer).fit(scores_with_effects(5, 3), Y)
    assert_allclose(selector.effects_, [5, 0])
