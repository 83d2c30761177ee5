"""Two tests of one hypothesis, of which a finding must pass either, or both.

A partly paired study spends 80% of α on all samples, and 20% on the pairs alone.
Subjects' own contrasts must pass both sign flips and permutations within subjects.
"""

from itertools import combinations, product

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from sphericity_sklearn import (
    FalseDiscoverySelector,
    FamilyWiseSelector,
    ResolutionWarning,
    SphericityTestSelector,
    TrueDiscoveryBound,
)

from ..inference.outcomes import QUICK, rates
from ..oracles import residual_maker, slow_step_down

#: Eight pairs, and then two single samples in each group.
Y, SUBJECT = np.tile([0, 1], 10), np.r_[np.repeat(range(8), 2), 8:12]
SWAPS = np.array(list(product([0, 1], repeat=8)))


def gls_statistics(X, correlation):
    """B of generalized least squares in all 1,536 permutations, the observed first."""
    singles = [~np.isin(range(4), zeros) for zeros in combinations([0, 2, 1, 3], 2)]
    labels = [np.r_[Y[:16] ^ s.repeat(2), rest] for s in SWAPS for rest in singles]
    sigma = correlation * (SUBJECT[:, None] == SUBJECT) + (1 - correlation) * np.eye(20)
    whitening = np.linalg.inv(np.linalg.cholesky(sigma))
    centering = residual_maker(whitening @ np.ones(20)) @ whitening
    Z, H = centering @ X, centering @ np.transpose(labels)
    return (H.T @ Z) ** 2 / np.outer((H**2).sum(axis=0), (Z**2).sum(axis=0))


def paired_statistics(X):
    """B of the paired t test in all 256 sign flips, the observed first."""
    differences = X[1:16:2] - X[:16:2]
    return ((1 - 2 * SWAPS) @ differences) ** 2 / (8 * (differences**2).sum(axis=0))


def max_t(statistics):
    return slow_step_down(statistics[0], statistics)


def benjamini_hochberg(statistics):
    pvalues = (statistics >= statistics[0] - 1e-12).mean(axis=0)
    return stats.false_discovery_control(pvalues)


@pytest.mark.filterwarnings("ignore::sphericity_sklearn.ResolutionWarning")
@pytest.mark.parametrize(
    ("kind", "adjust"),
    [(FamilyWiseSelector, max_t), (FalseDiscoverySelector, benjamini_hochberg)],
)
def test_each_test_gets_its_share_of_alpha(rng, kind, adjust):
    X = rng.normal(size=(20, 7)) + np.outer(Y, [3, 3, 2, 1.5, 1, 1, 0])
    # Single samples that vary more than the pairs leave the statistic undiscounted.
    X[16:] += 1.5 * rng.normal(size=(4, 7))
    # Only the pairs can show the effect of a column that varies between subjects.
    X[:, 0] += np.resize([30, 30, -30, -30], 12)[SUBJECT]
    selector = kind(method="permutation", min_features=1).fit(X, Y, subjects=SUBJECT)

    of_all = adjust(gls_statistics(X, selector.design_.units.correlation)) / 0.8
    of_pairs = adjust(paired_statistics(X)) / 0.2
    assert of_pairs[0] < min(of_all[0], 1)
    assert of_all[1] < min(of_pairs[1], 1)
    expected = np.minimum(of_all, of_pairs).clip(max=1)
    assert_allclose(selector.adjusted_pvalues_, expected)
    for alpha in np.outer(expected[:2], [0.99, 1.01]).ravel():
        selector.set_params(alpha=alpha).fit(X, Y, subjects=SUBJECT)
        assert_array_equal(selector.rejected_, expected <= alpha)


def test_skewed_own_contrasts_must_pass_permutations_within_subjects(rng):
    subject, visit = np.divmod(range(160), 4)

    def draw():
        X = rng.lognormal(0, 1.5, size=(160, 40))
        return (
            X + np.outer(30 * (visit > 0), np.arange(40) < 5),
            visit > 0,
            None,
            subject,
        )

    error, power = rates(FamilyWiseSelector(**QUICK), draw, runs=40)
    assert error <= 0.1 < 0.9 < power

    X, *others = draw()
    bound = TrueDiscoveryBound(n_permutations=99).fit(X, *others)
    assert (bound.at_least(range(5)), bound.at_least(range(5, 40))) == (5, 0)

    changes = X[visit > 0].reshape(40, 3, -1).mean(axis=1) - X[visit == 0]
    options = {"method": "robust", **QUICK}
    flips = FamilyWiseSelector(design="one_group", **options).fit(changes)
    within = SphericityTestSelector(procedure="max_t", **options)
    with pytest.warns(UserWarning, match="several samples with the same y"):
        within.fit(X, *others)
    selector = FamilyWiseSelector(**options).fit(X, *others)
    assert_allclose(selector.pvalues_, np.maximum(flips.pvalues_, within.pvalues_))
    assert "checked by permutations within subjects" in selector.guarantee_


def test_the_guard_ignores_other_visits_and_says_what_it_withholds(rng):
    subject, visit = np.divmod(range(60), 5)
    y, X = np.array(list("abbcd"))[visit], rng.normal(size=(60, 100))
    X[:, :6] += 3 * (y != "a")[:, None]
    X[y == "c", :6] += (noise := 15 * rng.normal(size=(12, 6)))
    X[y == "d", :6] -= noise
    selector = FamilyWiseSelector(contrast=("b", "a"), **QUICK)
    assert selector.fit(X, y, None, subject).rejected_[:6].all()
    selector.set_params(contrast={"a": -2, "c": 1, "d": 1})
    with pytest.warns(ResolutionWarning, match="6 scores change clearly"):
        selector.fit(X, y, None, subject)
