"""The weighted procedures and the clipped statistic, against their definitions."""

from itertools import combinations, permutations, product

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, stats
from statsmodels.stats.multitest import multipletests

from sphericity_sklearn import (
    EmptySelectionWarning,
    GeneSetScorer,
    SphericalPCA,
    SphericityTestSelector,
    VariableScorer,
    beta_test,
)
from sphericity_sklearn._linalg import scores as scores_module
from sphericity_sklearn.inference import weighted_bh_pvalues
from sphericity_sklearn.inference._null import divisors
from sphericity_sklearn.inference._null.base import Resampling
from sphericity_sklearn.inference._null.model import ModelNull
from sphericity_sklearn.inference._null.resamples import permutations_of
from sphericity_sklearn.inference._procedure import PROCEDURES
from sphericity_sklearn.inference._statistic.beta import Beta

from ...oracles import every_scorer, slow_step_down

Y = np.arange(40) % 2


@pytest.fixture
def Z(rng):
    return rng.normal(size=(40, 60)) + np.outer(Y, rng.uniform(0, 1.6, 60))


def fit(Z, y=Y, covariates=None, **params):
    params = {"min_features": 1, "random_state": 0, **params}
    return SphericityTestSelector(**params).fit(Z, y, covariates)


def clip(centered):
    limit = 2 * np.sqrt((centered**2).mean(axis=0))
    return np.clip(centered, -limit, limit)


def correlations(Z, y):
    return abs(stats.zscore(y * 1.0) @ stats.zscore(Z)) / len(y)


@pytest.mark.parametrize(
    ("procedure", "name"), [("weighted_holm", "holm"), ("weighted_bh", "fdr_bh")]
)
def test_equal_weights_equal_statsmodels(Z, procedure, name):
    selector = fit(Z, procedure=procedure, weight_decay=0)
    rejected, adjusted, *_ = multipletests(selector.pvalues_, method=name)
    assert_allclose(selector.adjusted_pvalues_, adjusted)
    assert_array_equal(selector.rejected_, rejected)


@pytest.mark.parametrize("decay", [0.5, 1])
def test_weighted_bh_equals_the_rule_over_all_strategies(Z, decay):
    scorers = [SphericalPCA(5), VariableScorer()]
    selector = fit(Z, scorer=scorers, procedure="weighted_bh", weight_decay=decay)
    weights = np.r_[1:6, 1:61] ** -float(decay)
    ratios = selector.pvalues_ / (weights / weights.mean())
    ratios[selector.pvalues_ > 0.05] = np.inf
    count = max(r for r in range(66) if np.sum(ratios <= 0.05 * r / 65) >= r)
    assert_array_equal(selector.rejected_, ratios <= 0.05 * count / 65)
    shares = np.minimum(count * weights / weights.sum(), 1)
    assert_allclose(selector.thresholds_, 0.05 * shares)
    assert selector.error_rate_ == "false discovery rate"


def test_no_weight_makes_a_finding_of_a_constant():
    assert weighted_bh_pvalues([1, *[1e-9] * 999], weight_decay=1)[0] == 1


def test_weighted_holm_takes_the_decay(Z):
    selector = fit(Z, procedure="weighted_holm", weight_decay=1)
    ratios = selector.pvalues_ * np.arange(1, 61)
    expected = ratios.min() * sum(1 / h for h in range(1, 61))
    assert_allclose(selector.adjusted_pvalues_.min(), expected)


@pytest.mark.parametrize("procedure", ["sequential", "weighted_holm", "weighted_bh"])
@pytest.mark.parametrize("shift", [-1, 0, 5])
def test_thresholds_divide_the_findings_from_the_rest(Z, procedure, shift):
    k = 3 if procedure == "sequential" else 1
    selector = fit(Z + shift * Y[:, None], procedure=procedure, k=k)
    passes = (selector.pvalues_ <= selector.thresholds_) & selector.tested_
    assert_array_equal(passes, selector.rejected_)
    assert selector.thresholds_.max() <= (1 if procedure == "weighted_bh" else 0.05)


@pytest.mark.parametrize("is_tied", [False, True])
@pytest.mark.parametrize("method", ["permutation", "robust"])
@pytest.mark.parametrize("decay", [0, 0.5])
def test_weighted_max_t_equals_a_slow_step_down(rng, decay, method, is_tied):
    y = np.arange(12) < 4
    Z = rng.standard_t(2, size=(12, 150)) + np.outer(y, np.linspace(6, 0, 150))
    Z = Z.round() if is_tied else Z
    tested = clip(Z - Z.mean(axis=0)) if method == "robust" else Z
    splits = np.array(
        [np.isin(range(12), group) for group in combinations(range(12), 4)]
    )
    signed = stats.zscore(splits, axis=1) @ stats.zscore(tested) / 12
    constants = 1
    if decay:
        weights = np.arange(1, 151) ** -decay
        levels = 0.05 * weights / weights.sum()
        z = stats.norm.isf(np.maximum(levels, 2 / len(splits)) / 2)
        skewness = abs(stats.skew(signed))
        kurtosis = stats.kurtosis(signed, fisher=False) - 3 * 11 / 13
        excess = np.maximum(kurtosis - 4 / 3 * skewness**2, 0)
        widening = 1 + skewness * (z**2 - 1) / (6 * z) + excess * (z**2 - 3) / 24
        constants = stats.norm.isf(levels / 2) * widening
    null = abs(signed) / constants

    selector = fit(Z, y, procedure="weighted_max_t", method=method, weight_decay=decay)
    assert_allclose(selector.pvalues_, (null >= null[0] - 1e-12).mean(axis=0))
    assert_allclose(selector.adjusted_pvalues_, slow_step_down(null[0], null))
    assert_allclose(selector.statistics_, signed[0] ** 2, atol=1e-12)
    assert_allclose(
        selector.effects_, Z[y].mean(axis=0) - Z[~y].mean(axis=0), atol=1e-12
    )
    assert selector.error_rate_ == "family-wise error rate"


def test_moments_equal_those_of_all_permutations(rng):
    Z, y = rng.lognormal(size=(7, 4)), rng.lognormal(size=7)
    design = fit(Z, y).design_
    scores = scores_module.ScoreFamily(design.residuals(Z))
    skewness, kurtosis = divisors._permutation_moments(scores, np.arange(4), design)
    null = stats.zscore(np.array(list(permutations(y))), axis=1) @ stats.zscore(Z)
    assert_allclose(skewness, abs(stats.skew(null)))
    assert_allclose(kurtosis, stats.kurtosis(null, fisher=False) - 3 * 6 / 8)


def critical(Z, y, levels, **params):
    design = fit(Z, y, **params).design_
    scores = scores_module.ScoreFamily(design.residuals(Z))
    arrangements = permutations_of(Beta(design), 1, 0)
    return divisors.permutation_critical_values(scores, arrangements, levels)


def test_the_smallest_of_three_groups_widens_the_critical_values(rng):
    Z, y = rng.lognormal(size=(30, 2)), np.repeat(list("abc"), [15, 3, 12])
    levels = np.array([0.03, 0.002])
    widening = critical(Z, y == "b", levels) / stats.chi.isf(levels, 1)
    assert_allclose(critical(Z, y, levels), stats.chi.isf(levels, 2) * widening)


def test_few_arrangements_do_not_shorten_the_normal_tail():
    Z, levels = np.array([[1, 1.1, 1.2, -1]] * 2).T, np.array([0.03, 0.02])
    values = critical(Z, None, levels, design="one_group")
    assert_allclose(values, stats.norm.isf(levels / 2))


@pytest.mark.slow
@pytest.mark.parametrize("design", ["one_group", "three groups", "strata"])
def test_findings_are_rare_among_all_arrangements(rng, design):
    """Exactness, literally: each arrangement in turn is taken for the observed one."""
    Z = rng.lognormal(sigma=1.5, size=(6, 12)) - 1
    settings = {"scorer": VariableScorer(), "procedure": "weighted_max_t", "alpha": 0.5}
    settings["method"] = "robust"
    if design == "one_group":
        cases = [(Z * np.c_[list(s)], None) for s in product([-1, 1], repeat=6)]
        settings["design"] = design
    elif design == "three groups":
        cases = [(Z, y) for y in set(permutations("abbccc"))]
    else:
        halves = list(set(permutations("abb")))
        cases = [(Z, a + b, list("uuuvvv")) for a, b in product(halves, halves)]
    smallest = np.sort([fit(*c, **settings).adjusted_pvalues_.min() for c in cases])
    ranks = stats.rankdata(smallest.round(9), "max")
    assert_allclose(smallest, ranks / len(cases))


def test_under_rotations_each_score_gets_its_weights_share(rng):
    # For independent scores the largest P that passes is about α w / Σw.
    y, weights = np.arange(400) % 2, 1 / np.arange(1, 21)
    noise = stats.zscore(rng.normal(size=(200, 20))).repeat(2, axis=0)
    for rank in (0, 19):
        r = np.sqrt(stats.beta.isf(0.05 * weights[rank] / weights.sum(), 0.5, 199))
        Z = noise.copy()
        Z[:, rank] += r / np.sqrt(1 - r**2) * stats.zscore(y)
        selector = fit(Z, y, procedure="weighted_max_t", weight_decay=1)
        assert selector.adjusted_pvalues_[rank] == pytest.approx(0.049, abs=0.007)


def test_adjusted_pvalues_do_not_depend_on_alpha(Z):
    settings = {
        "procedure": "weighted_max_t",
        "method": "robust",
        "n_permutations": 999,
    }
    first, second = (fit(Z, alpha=alpha, **settings) for alpha in (0.01, 0.2))
    assert_array_equal(first.adjusted_pvalues_, second.adjusted_pvalues_)


def test_clipping_follows_q(rng):
    Z, batch = rng.standard_t(2, size=(40, 5)), np.arange(40) < 16
    centered = Z - np.where(batch[:, None], Z[batch].mean(0), Z[~batch].mean(0))
    selector = fit(Z + 99 * batch[:, None], covariates=batch, method="robust")
    expected = beta_test(clip(centered), Y, covariates=batch)
    assert_allclose(selector.statistics_, expected.statistic)
    one_group = fit(Z + 1, None, design="one_group", method="robust")
    expected = beta_test(clip(Z + 1), design="one_group")
    assert_allclose(one_group.statistics_, expected.statistic)


@pytest.mark.parametrize("scorer", [None, [SphericalPCA(3), VariableScorer()]])
def test_scores_that_are_not_kept_in_memory_give_the_same(Z, scorer, monkeypatch):
    settings = {"procedure": "weighted_max_t", "method": "robust", "n_permutations": 99}
    expected = fit(Z, scorer=scorer, **settings)
    monkeypatch.setattr(scores_module, "CHUNK_ELEMENTS", 100)
    selector = fit(sparse.csr_array(Z), scorer=scorer, **settings)
    assert_array_equal(selector.adjusted_pvalues_, expected.adjusted_pvalues_)


@every_scorer
@pytest.mark.parametrize("procedure", ["weighted_max_t", "weighted_bh"])
def test_effects_are_per_unit_of_weight(Z, scorer, procedure):
    selector = fit(
        Z, scorer=scorer, procedure=procedure, method="robust", n_permutations=99
    )
    weights = sparse.csr_array(selector.scorer_.components_).toarray()
    if isinstance(scorer, GeneSetScorer):
        weights = weights != 0  # A set's effect is the plain mean.
    differences = Z[Y == 1].mean(axis=0) - Z[Y == 0].mean(axis=0)
    assert_allclose(selector.effects_, weights @ differences / abs(weights).sum(axis=1))


@pytest.mark.parametrize("procedure", PROCEDURES)
def test_an_empty_selection_names_the_error_rate(procedure):
    rate = "false discovery" if procedure.endswith("bh") else "family-wise error"
    with pytest.warns(EmptySelectionWarning, match=f"at a {rate} rate of alpha=0.05"):
        fit(np.arange(40)[:, None] // 2, procedure=procedure, min_features=0)


@pytest.mark.parametrize("decay", [-0.1, 11, np.nan, True, "1", None])
def test_bad_decay(Z, decay):
    with pytest.raises(ValueError, match="weight_decay must be a number from 0"):
        fit(Z, weight_decay=decay)


def test_min_features_follows_the_evidence(rng):
    Z = rng.normal(size=(40, 5)) + np.outer(Y, [0, 0, 5, 9, 0])
    Z[:, 0] = 1
    # Both permutation P values are the smallest there is, so the weights decide.
    for method, best in [("beta", [3, 2]), ("permutation", [2, 3])]:
        selector = fit(Z, method=method, n_permutations=99)
        assert selector.get_support(indices=True).tolist() == best[:1]
        assert selector.evidence_order()[[0, 1, -1]].tolist() == [*best, 0]


def test_clipping_makes_no_finding_of_a_constant(Z):
    Z[:, 0] = 2
    selector = fit(Z[:, :3], None, Z[:, 4], design="one_group", method="robust")
    assert selector.pvalues_[0] == 1


@pytest.mark.parametrize(
    ("procedure", "effects", "thresholds"),
    [
        # The weights are 6, 3 and 2. Holm shares α among the scores that are left.
        ("weighted_holm", [0, 0, 0], [0.05 * w / 11 for w in (6, 3, 2)]),
        ("weighted_holm", [0, 9, 0], [0.05 * w / 8 for w in (6, 3, 2)]),
        ("weighted_bh", [0, 0, 0], [0.05 * w / 11 for w in (6, 3, 2)]),
        ("max_t", [0, 9, 0], np.nan),
        ("weighted_max_t", [0, 9, 0], np.nan),
    ],
)
def test_thresholds(procedure, effects, thresholds):
    Z = np.arange(40)[:, None] // 2 + np.outer(Y, effects)
    selector = fit(Z, procedure=procedure, weight_decay=float("weighted" in procedure))
    assert_allclose(selector.thresholds_, thresholds)


def test_no_threshold_lets_a_constant_pass(rng):
    Z = rng.normal(size=(40, 200)) + 9 * Y[:, None]
    Z[:, 0] = 1
    selector = fit(Z, procedure="weighted_bh", weight_decay=1)
    assert_array_equal(selector.pvalues_ <= selector.thresholds_, selector.rejected_)


def test_the_default_decay_is_a_half(Z):
    selector = fit(Z, procedure="weighted_bh")
    expected = weighted_bh_pvalues(selector.pvalues_, weight_decay=0.5)
    assert_allclose(selector.adjusted_pvalues_, expected)


@pytest.mark.parametrize(
    ("procedure", "shares"),
    [("sequential", [1 / 2, 1 / 2, 0]), ("weighted_max_t", [6 / 11, 3 / 11, 2 / 11])],
)
def test_the_levels_that_the_check_of_normality_holds_scores_to(procedure, shares, rng):
    Z = rng.normal(size=(40, 3))
    k = 2 if procedure == "sequential" else 1
    selector = fit(Z, procedure=procedure, k=k, weight_decay=1)
    scores = scores_module.ScoreFamily(selector.design_.residuals(Z))
    statistic, rule = Beta(selector.design_), PROCEDURES[procedure](0.05, k, 1)
    observed = statistic.observe(scores)
    null = ModelNull(statistic, scores, observed, Resampling.of(selector))
    (decision,) = rule.adjust([null], [rule.resample(null)])
    assert_allclose(decision.first_levels / 0.05, shares, rtol=0.15)
