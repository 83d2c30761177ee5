"""Warnings of data far from normal. A warning that a test does not expect fails it."""

import re

import numpy as np
import pytest

from sphericity_sklearn import (
    SphericityTestSelector,
    ValidityWarning,
    VariableScorer,
    null_error_rate,
)
from sphericity_sklearn.datasets import load_leukemia

SMALL = np.arange(100) < 5


def selector(**params):
    params = {"procedure": "weighted_holm", "min_features": 1, **params}
    return SphericityTestSelector(random_state=0, n_permutations=199, **params)


def with_a_finding(X, y):
    X[:, 0] += 30 * (y - np.mean(y))
    return X


@pytest.mark.slow
@pytest.mark.parametrize(
    ("procedure", "remedy", "method"),
    [
        ("weighted_holm", "weighted_max_t", "robust"),
        ("max_t", "weighted_max_t", "robust"),
        ("weighted_max_t", "weighted_max_t", "robust"),
        ("weighted_bh", "bh", "moderated"),
    ],
)
def test_heavy_tails_in_a_small_group(rng, procedure, remedy, method):
    X = with_a_finding(rng.standard_t(3, size=(100, 300)), SMALL)
    message = f"group of 5. Use procedure='{remedy}', method='{method}'"
    said = []
    for _ in range(2):
        with pytest.warns(ValidityWarning, match=message) as caught:
            selector(procedure=procedure).fit(X, SMALL)
        said.append(str(caught[0].message))
    assert said[0] == said[1]
    estimate = int(re.search(r"(\d+)% of", said[0])[1]) / 100
    measured = null_error_rate(selector(procedure=procedure), X, SMALL, random_state=0)
    assert estimate == pytest.approx(measured.rate, abs=0.1)
    assert selector(procedure=remedy, method=method).fit(X, SMALL).rejected_[0]


def test_a_skewed_target(rng):
    y = rng.lognormal(sigma=1.5, size=100)
    X = with_a_finding(rng.standard_t(3, size=(100, 300)), y)
    with pytest.warns(ValidityWarning, match="target is skewed"):
        selector().fit(X, y)


def test_quiet_without_a_finding(rng):
    X = rng.standard_t(3, size=(100, 300))
    X[SMALL] -= X[SMALL].mean(axis=0)
    assert not selector().fit(X, SMALL).rejected_.any()


def test_the_remedy_for_three_against_three_is_more_samples(rng):
    X = (rng.random((6, 300)) < 0.5) + 1e-4 * rng.normal(size=(6, 300))
    with pytest.warns(ValidityWarning, match="Confirm the findings in new samples"):
        selector().fit(X, np.arange(6) < 3)


@pytest.mark.parametrize("sizes", [(3, 3), (2, 40), (5, 95), (8, 8)])
@pytest.mark.parametrize("procedure", ["sequential", "weighted_holm", "max_t"])
def test_quiet_on_normal_data_with_strong_effects(rng, sizes, procedure):
    y = np.repeat([True, False], sizes)
    X = rng.normal(size=(len(y), 300))
    X[y, :30] += 30
    assert selector(procedure=procedure).fit(X, y).rejected_.any()


@pytest.mark.parametrize("target", ["lineage", "bcr_abl"])
def test_quiet_on_the_bundled_comparisons(target):
    X, y = load_leukemia(target=target, return_X_y=True)
    assert selector(scorer=VariableScorer()).fit(X, y).rejected_.any()


def test_welchs_tail_in_a_small_group(rng):
    y = np.arange(24) < 6
    X = with_a_finding(rng.normal(size=(24, 3000)) * (1 + y[:, None]), y)
    with pytest.warns(ValidityWarning, match="Use procedure='weighted_max_t'"):
        selector(procedure="weighted_bh", equal_var=False).fit(X, y)
    y = np.arange(48) < 12
    X = with_a_finding(rng.normal(size=(48, 5000)) * (1 + y[:, None]), y)
    with pytest.warns(ValidityWarning, match="rotations within the groups"):
        selector(equal_var=False).fit(X, y)
    assert selector(procedure="max_t", equal_var=False).fit(X, y).rejected_[0]


def test_quiet_on_a_small_interaction(rng):
    cell = np.arange(8) % 4
    X = rng.normal(size=(8, 500))
    X[cell == 0, :20] += 99
    test = selector(contrast={0: 1, 1: -1, 2: -1, 3: 1}).fit(X, cell)
    assert test.rejected_[:20].all()


def test_five_pairs_are_not_sent_to_a_test_that_cannot_reach_alpha(rng):
    X = rng.choice([-1, 1], size=(5, 10)) + 1e-4 * rng.normal(size=(5, 10))
    X[:, 0] = abs(X[:, 0])
    with pytest.warns(ValidityWarning, match="Confirm the findings"):
        selector(design="one_group").fit(X)


def test_heavy_tails_are_seen_beside_a_numeric_covariate(rng):
    X = with_a_finding(rng.standard_t(3, size=(100, 300)), SMALL)
    with pytest.warns(ValidityWarning, match="too far from normal"):
        selector().fit(X, SMALL, rng.normal(size=100))


def rarely_expressed(rng, n_genes):
    """Genes that five of 40 samples express, and a finding in a group of 11."""
    y = np.arange(40) < 11
    X = rng.random((40, n_genes)).argsort(axis=0) < 5
    return with_a_finding(X.astype(float), y), y


def test_fairly_even_groups_are_not_safe_far_in_the_tail(rng):
    # All five fall into the group once in 1424 shuffles, and then P = 0.00003.
    with pytest.warns(ValidityWarning, match="for a group of 11"):
        selector(weight_decay=0).fit(*rarely_expressed(rng, 500))


def test_a_slight_excess_over_alpha_is_not_warned_of(rng):
    # By the same count, 1 − (1 − 1/1424)^800 = 43% of the shuffles make a finding.
    test = selector(alpha=0.3, weight_decay=0).fit(*rarely_expressed(rng, 800))
    assert test.rejected_[0]


def test_a_constant_score_takes_no_shuffles_out_of_the_estimate(rng):
    X = rng.choice([-1, 1], size=(8, 60)) + 1e-4 * rng.normal(size=(8, 60))
    X[:, 0], X[:, 1] = 1, abs(X[:, 1])
    # Of the 256 flips, only the data itself and its mirror image keep real effects.
    with pytest.warns(ValidityWarning, match="% of 254 shuffles"):
        selector(design="one_group", weight_decay=2).fit(X)
