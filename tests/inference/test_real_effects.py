"""Error rates, warnings and advice where other effects than the tested one are real."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sphericity_sklearn import (
    EmptySelectionWarning,
    FalseDiscoverySelector,
    FamilyWiseSelector,
    ResolutionWarning,
    SphericityTestSelector,
    ValidityWarning,
    beta_test,
)
from sphericity_sklearn.inference import weighted_bh_pvalues

from .design.test_changes import INTERACTION, cells, course

QUICK = {"n_permutations": 99, "min_features": 1, "random_state": 0}


def general(**params):
    return SphericityTestSelector(
        **{"procedure": "max_t", "method": "robust"} | QUICK | params
    )


def outcome(selector, *data):
    """Tell whether there is a finding, and whether there is a warning."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ValidityWarning)
        return selector.fit(*data).rejected_.any(), bool(caught)


def test_an_inert_treatment_within_real_groups(leukemia, rng):
    is_t = (leukemia.target == "T").to_numpy()
    data = leukemia.data.to_numpy()
    ratios = data[is_t].var(axis=0) / data[~is_t].var(axis=0)
    X, results = data[:, np.argsort(-ratios)[:1500:10]], []
    for _ in range(40):
        y = cells(is_t, rng.integers(2, size=128))
        short = FamilyWiseSelector(contrast=INTERACTION, **QUICK).fit(X, y)
        found, warned = outcome(general(contrast=INTERACTION), X, y)
        results.append((short.rejected_.any(), found, found and not warned))
    by_short, by_general, in_silence = np.mean(results, axis=0)
    assert max(by_short, in_silence) <= 0.125 < 0.25 < by_general


def test_a_marker_of_long_follow_up(rng):
    followed, results = np.arange(200) < 20, []
    for _ in range(100):
        event = rng.exponential(1, 200)
        end = rng.exponential(np.where(followed, 10, 1 / 3))
        y = np.column_stack([event <= end, np.minimum(event, end)])
        X = rng.normal(size=(200, 2)) * 0.1 + followed[:, None]
        X[:, 1] = rng.normal(size=200) - np.log(event)
        short = FamilyWiseSelector(design="survival", alpha=0.2, **QUICK).fit(X, y)
        assert short.rejected_[1]
        found, warned = outcome(general(design="survival", alpha=0.2), X[:, :1], y)
        results.append((short.rejected_[0], found, found and not warned))
    by_short, by_general, in_silence = np.mean(results, axis=0)
    assert max(by_short, in_silence) < 0.28 < by_general


@pytest.mark.parametrize("design", ["correlation", "groups"])
def test_serial_correlation_is_named_with_the_call_that_works(rng, design):
    X, subject, visit = course(rng, 10, 5, 300)
    with pytest.warns(ValidityWarning, match="not exchangeable.*FamilyWiseSelector"):
        general(design=design).fit(X, visit, None, subject)
    with pytest.warns(ValidityWarning, match="not exchangeable"):
        beta_test(X, visit, design=design, subjects=subject)
    assert not any(
        outcome(FamilyWiseSelector(design=design, **QUICK), X, visit, None, subject)
    )
    exchangeable = rng.normal(size=X.shape) + 3 * rng.normal(size=(10, 300))[subject]
    assert not outcome(general(design=design), exchangeable, visit, None, subject)[1]


@pytest.mark.parametrize(
    ("y", "batch", "spread"),
    [
        (np.repeat(list("tnt"), [6, 24, 18]), np.repeat(list("12"), [30, 18]), 2),
        (np.repeat(list("tn"), [25, 31]), None, 3),
        (np.repeat(list("tmn"), 12), None, 2),
        (np.repeat(list("tn"), [2, 30]), None, 2),
    ],
)
def test_harmful_spreads_are_found_whatever_the_totals(rng, y, batch, spread):
    X = rng.normal(size=(len(y), 1000)) * np.where(y == "t", spread, 1)[:, None]
    with pytest.warns(ValidityWarning, match="The group 't'.*reflect.*equal_var=False"):
        general().fit(X, y, batch)
    assert not any(outcome(FamilyWiseSelector(equal_var=False, **QUICK), X, y, batch))


def test_harmless_spreads_draw_no_warning(rng):
    is_noisy, y = np.arange(100) < 30, np.r_[np.arange(30) < 15, np.arange(70) < 10]
    X = rng.normal(size=(100, 300)) * np.where(is_noisy, 2.5, 1)[:, None]
    assert not outcome(general(), X, y, is_noisy)[1]
    assert not outcome(general(), X[:60], is_noisy[:60])[1]


def test_the_advice_on_spreads_is_never_refused(rng):
    X, subject, visit = course(rng, 18, 2, 300)
    X[subject < 6] *= 2
    y = cells(subject < 6, visit)
    with pytest.warns(ValidityWarning, match="Use FamilyWiseSelector.*own change"):
        beta_test(X, y, subjects=subject, contrast=INTERACTION)
    selector = FamilyWiseSelector(contrast=INTERACTION, **QUICK)
    assert not any(outcome(selector, X, y, None, subject))

    y, age = np.arange(36) % 3, rng.normal(size=36)
    X = rng.normal(size=X.shape) * np.where(y, 1, 3)[:, None]
    with pytest.warns(ValidityWarning, match="contrast='pairwise' and equal_var=False"):
        general().fit(X, y, age)
    selector.set_params(contrast="pairwise", equal_var=False)
    assert not any(outcome(selector, X, y, age))


def test_welchs_test_is_not_clipped(rng):
    X, y = rng.standard_t(3, size=(20, 10)), np.arange(20) < 5
    robust, plain = (
        general(equal_var=False, method=method).fit(X, y).adjusted_pvalues_
        for method in ("robust", "permutation")
    )
    assert_array_equal(robust, plain)


@pytest.mark.parametrize("decay", [0.5, 2])
def test_weighted_bh_finds_the_largest_set_that_meets_both_conditions(rng, decay):
    pvalues = np.r_[0.25, (rng.random(59) ** 6).round(3)]
    shares = np.arange(1.0, 61) ** -decay / (np.arange(1.0, 61) ** -decay).sum()
    adjusted = weighted_bh_pvalues(pvalues, decay)
    assert_allclose(adjusted[0], 0.25)
    for alpha in rng.random(200) ** 2:
        sets = [pvalues <= alpha * np.minimum(size * shares, 1) for size in range(61)]
        largest = max(size for size, found in enumerate(sets) if found.sum() >= size)
        assert_array_equal(adjusted <= alpha, sets[largest])


def test_the_mirror_image_counts_in_bhs_resolution(rng):
    X, y = rng.normal(size=(12, 30)), np.arange(12) % 2
    X[:, 0] += 20 * y
    # The level of 1 / 600 lies between 1 and 2 of the 924 arrangements.
    with pytest.warns(ResolutionWarning, match="P below 0.00216"):
        general(procedure="bh").fit(X, y)


def test_the_advice_after_no_finding_can_find_something(rng):
    X, y = rng.normal(size=(8, 500)), np.arange(8) < 4
    with pytest.warns(EmptySelectionWarning, match="FalseDiscoverySelector"):
        general(min_features=0).fit(X, y)
    X[y, :50] += 4
    assert FalseDiscoverySelector().fit(X, y).rejected_[:50].mean() > 0.8
