"""Warnings of unequal variances. Any warning that a test does not expect fails it."""

from contextlib import nullcontext

import numpy as np
import pytest
from scipy import stats

from sphericity_sklearn import FamilyWiseSelector, ValidityWarning, beta_test

from ..design.test_changes import INTERACTION, cells, course
from ..outcomes import QUICK, general, outcome
from .test_normality import selector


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


@pytest.mark.parametrize(
    ("factor", "message"),
    [
        (2, r"'t' \(6 samples\) has (1\.9|2|2\.1) times.*reflect"),
        (0.5, r"'n' \(18 samples\) has (1\.9|2|2\.1) times.*loses power"),
    ],
)
def test_unequal_sizes_and_spreads(rng, factor, message):
    y = np.repeat(["t", "n"], [6, 18])
    X = rng.normal(size=(24, 300)) * np.where(y == "t", factor, 1)[:, None]
    with pytest.warns(ValidityWarning, match=f"{message}.*equal_var=False"):
        selector(procedure="max_t", method="robust").fit(X, y)
    with pytest.warns(ValidityWarning, match="equal_var=False"):
        beta_test(X, y)
    assert beta_test(X, y, equal_var=False).pvalue.shape == (300,)


def test_every_small_group_is_compared(rng):
    y = np.repeat(["a", "b", "c"], [6, 8, 40])
    X = rng.normal(size=(54, 300)) * (1 + (y == "b"))[:, None]
    with pytest.warns(ValidityWarning, match="The group 'b'"):
        beta_test(X, y)
    assert beta_test(X, y, contrast=("a", "c")).df_error == 51


@pytest.mark.parametrize("variance", [0.25, 0.5, 1.3, 2])
def test_which_variances_draw_a_warning_at_two_to_three(rng, variance):
    y = np.arange(50) < 20
    X = rng.normal(size=(50, 128)) * np.where(y, variance**0.5, 1)[:, None]
    inflation = (variance / 20 + 1 / 30) / (variance / 30 + 1 / 20)
    is_harmless = 0.6 < inflation < 1.125
    with nullcontext() if is_harmless else pytest.warns(ValidityWarning):
        assert beta_test(X, y).df_error == 48


def test_spreads_that_differ_by_chance_are_not_warned_of(rng):
    y = np.arange(18) < 6
    for z in rng.normal(size=(20, 18)):
        expected = stats.ttest_ind(z[y], z[~y]).pvalue
        assert beta_test(z, y).pvalue == pytest.approx(expected)


@pytest.mark.parametrize(
    ("sizes", "spreads", "contrast", "warns"),
    [
        ((6, 18, 20), (2, 1, 2.4), (0, 1), {"permutation"}),
        ((6, 6, 40), (2, 2, 1), (0, 1), {"beta"}),
        ((10, 10, 10), (2, 1, 1), {0: 2, 1: -1, 2: -1}, {"beta", "permutation"}),
        ((10, 10, 14), (2, 1, 1), None, {"beta", "permutation"}),
        ((10, 14), (2, 1), None, {"beta", "permutation"}),
    ],
)
@pytest.mark.parametrize("method", ["beta", "permutation"])
def test_spreads_count_where_they_are_pooled(
    rng, sizes, spreads, contrast, warns, method
):
    y = np.repeat(range(len(sizes)), sizes)
    X = rng.normal(size=(len(y), 300)) * np.repeat(spreads, sizes)[:, None]
    test = selector(procedure="sequential", method=method, contrast=contrast)
    with pytest.warns(ValidityWarning) if method in warns else nullcontext():
        assert len(test.fit(X, y).pvalues_) == 300


def test_unequal_spreads_cast_no_doubt_on_overwhelming_findings(rng):
    y = np.arange(60) < 15
    X = rng.normal(size=(60, 40)) * (1 + y)[:, None]
    X[y, :5] += 20
    X[y, 5:] -= X[y, 5:].mean(axis=0)
    test = selector(procedure="max_t", method="permutation")
    assert test.fit(X, y).rejected_.sum() == 5
    X[y, 5] += 2
    with pytest.warns(
        ValidityWarning, match="findings may reflect the unequal variances"
    ):
        assert test.fit(X, y).rejected_[5]
