"""Seeded simulations of studies in which a plain beta test fails."""

import numpy as np
import pytest
from scipy import stats
from sksurv.util import Surv

from sphericity_sklearn import SphericityTestSelector, VariableScorer, beta_test

pytestmark = [pytest.mark.slow, pytest.mark.no_cover]

ALPHA, RUNS = 0.05, 400


def recommended(rng, **params):
    settings = {"procedure": "weighted_max_t", "method": "robust", **params}
    return SphericityTestSelector(
        VariableScorer(),
        n_permutations=99,
        min_features=1,
        random_state=rng,
        **settings,
    )


def assert_keeps_alpha(findings):
    low, high = stats.binom.interval(0.999, len(findings), ALPHA)
    assert low <= sum(findings) <= high


def test_heavy_tails_a_small_group_and_real_effects(rng):
    y, selector, findings = np.arange(40) < 4, recommended(rng), []
    for _ in range(RUNS):
        X = rng.lognormal(size=(40, 60))
        X[y, :6] += 8
        findings.append(
            selector.fit(X, y).rejected_[selector.scorer_.order_ >= 6].any()
        )
    assert_keeps_alpha(findings)


def test_several_samples_a_patient(rng):
    subject = np.repeat(np.arange(12), [2, 3, 4] * 4)
    selector, findings = recommended(rng), []
    for _ in range(RUNS):
        X = rng.normal(size=(12, 60))[subject] + rng.normal(size=(36, 60))
        findings.append(selector.fit(X, subject < 6, subjects=subject).rejected_.any())
    assert_keeps_alpha(findings)


def test_a_gene_tied_only_to_the_follow_up(rng):
    findings = []
    for _ in range(RUNS):
        gene = rng.normal(size=100)
        death, end = rng.exponential(size=100), rng.exponential(np.exp(gene))
        y = Surv.from_arrays(death < end, np.minimum(death, end))
        findings.append(beta_test(gene, y).pvalue <= ALPHA)
    assert_keeps_alpha(findings)


@pytest.mark.parametrize("method", ["beta", "permutation"])
def test_a_small_group_with_twice_the_spread(rng, method):
    y, selector = np.arange(24) < 6, recommended(rng, method=method, equal_var=False)
    findings = [
        selector.fit(rng.normal(size=(24, 150)) * (1 + y[:, None]), y).rejected_.any()
        for _ in range(RUNS)
    ]
    assert_keeps_alpha(findings)
