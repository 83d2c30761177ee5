"""Seeded simulations of the family-wise error, with p > n and correlated variables."""

import numpy as np
import pytest
from scipy import stats

from sphericity_sklearn import (
    Design,
    GeneSetScorer,
    SphericalPCA,
    SphericityTestSelector,
    VariableScorer,
    spherical_test,
)

from ..oracles import allow_empty, projector, residual_maker

pytestmark = [allow_empty, pytest.mark.slow, pytest.mark.no_cover]
N, P, ALPHA = 12, 24, 0.2
AGE, BATCH = np.linspace(20, 70, N) ** 1.5, np.array(list("ab") * 6)
GROUPS = np.repeat([0, 1], [5, 7])
Q = residual_maker(np.ones(N), AGE)
DESIGNS = {
    "one_group": ("one_group", None, None),
    "two_groups": ("auto", GROUPS, None),
    "three_groups": ("auto", np.arange(N) % 3, None),
    "correlation": ("auto", np.sqrt(AGE), None),
    "numeric_covariate": ("auto", GROUPS, AGE),
    "factor_covariate": ("auto", GROUPS, BATCH),
    "projections": (
        Design.from_projections(Q, projector(Q @ GROUPS[:, None])),
        None,
        None,
    ),
}


def correlated_noise(rng):
    factors = np.repeat(rng.normal(size=(N, 4)), P // 4, axis=1)
    return (1.5 * factors + rng.normal(size=(N, P))) * np.linspace(1, 2, P)


def assert_rate(findings, expected):
    """Hold the rate to `expected` within sampling error, from both sides."""
    assert stats.binomtest(int(sum(findings)), len(findings), expected).pvalue > 0.001


@pytest.mark.parametrize("name", DESIGNS)
@pytest.mark.parametrize("scorer", [SphericalPCA(), GeneSetScorer()], ids=repr)
def test_sequence_spends_exactly_alpha(name, scorer, rng):
    design, y, covariates = DESIGNS[name]
    nuisance = {"numeric_covariate": AGE, "projections": AGE}.get(name, np.zeros(N))
    nuisance = nuisance + 5 * (BATCH == "a") * (name == "factor_covariate")
    selector = SphericityTestSelector(scorer, design=design, alpha=ALPHA)
    studies = [correlated_noise(rng) + nuisance[:, None] for _ in range(600)]
    pvalues = selector.fit(studies[0], y, covariates).pvalues_
    # All studies have one design, which need not be built again.
    selector.set_params(design=selector.design_)
    first = [selector.fit(X).pvalues_[0] for X in studies]
    assert first[0] == pvalues[0]
    # With k = 1 there is a finding exactly if the first score is significant.
    assert_rate(np.array(first) <= ALPHA, ALPHA)
    assert stats.kstest(first, "uniform").pvalue > 0.001


@pytest.mark.parametrize(
    ("settings", "is_exact"),
    [
        ({"k": 5}, False),
        ({"procedure": "weighted_holm"}, False),
        ({"procedure": "max_t"}, True),
        ({"procedure": "max_t", "method": "permutation"}, True),
        ({"method": "permutation"}, True),
    ],
    ids=str,
)
def test_other_procedures_on_a_list_of_scorers(settings, is_exact, rng):
    scorers = [SphericalPCA(3), VariableScorer()][: 1 + ("procedure" in settings)]
    selector = SphericityTestSelector(
        scorers, alpha=ALPHA, n_permutations=49, random_state=rng, **settings
    )
    findings = [
        selector.fit(correlated_noise(rng), GROUPS).rejected_.any() for _ in range(600)
    ]
    if is_exact:
        assert_rate(findings, ALPHA)
    else:
        assert ALPHA / 4 < np.mean(findings) <= ALPHA


def test_spherical_test_is_exact(rng):
    y = np.arange(N) % 3
    pvalues = [
        spherical_test(correlated_noise(rng), y, SphericalPCA(3)).pvalue
        for _ in range(400)
    ]
    assert stats.kstest(pvalues, "uniform").pvalue > 0.001


@pytest.mark.parametrize(
    ("order", "expected"), [("column_sum", 0.0834), ("sum_of_squares", 0.05)]
)
def test_example_2_of_section_3_2(order, expected, rng):
    selector = SphericityTestSelector(VariableScorer(order), design="one_group")
    findings = [
        selector.fit(rng.normal([0, 0, 3], size=(10, 3))).rejected_[1]
        for _ in range(3000)
    ]
    assert_rate(findings, expected)
