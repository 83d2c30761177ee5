"""Tests of the null hypothesis that an effect is no larger than `min_effect`."""

import warnings
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, stats
from sklearn.pipeline import make_pipeline

from sphericity_sklearn import (
    FalseDiscoverySelector,
    FamilyWiseSelector,
    GeneSetScorer,
    ValidityWarning,
    top_table,
)

both = pytest.mark.parametrize("kind", [FamilyWiseSelector, FalseDiscoverySelector])
QUICK = {"n_permutations": 199, "min_features": 1}

#: From limma 3.54.1: treat(lmFit(...), lfc=0.5, trend=TRUE), without and with NaN.
TREAT = [
    {1061: 1.02349819e-4, 832: 1.42592053e-4, 1257: 2.10500297e-3, 881: 0.223921722},
    {1061: 1.02042843e-4, 1127: 1.21056814e-3, 909: 0.210725174, 528: 0.99206099},
]


@pytest.mark.parametrize("has_missing", [False, True])
def test_the_moderated_t_test_is_limmas_treat(has_missing, leukemia):
    X = leukemia.data.to_numpy()[np.r_[:4, -4:0], ::10].copy()
    if has_missing:
        X[0, ::3] = np.nan
    selector = FalseDiscoverySelector(min_effect=0.5, **QUICK).fit(X, np.arange(8) > 3)
    expected = pd.Series(TREAT[has_missing])
    assert selector.method_ == "empirical_bayes"
    assert_allclose(selector.pvalues_[expected.index], expected, rtol=1e-7)


@pytest.mark.parametrize("equal_var", [True, False])
def test_without_a_prior_it_is_two_shifted_t_tests(equal_var, rng):
    y = np.arange(9) < 4
    X = rng.normal(size=(9, 20)) + np.outer(y, np.linspace(0, 4, 20))
    X *= np.sign(X[y].mean(axis=0) - X[~y].mean(axis=0))
    expected = sum(
        stats.ttest_ind(
            X[y] + shift, X[~y], equal_var=equal_var, alternative="greater"
        ).pvalue
        for shift in (-1, 1)
    )
    selector = FamilyWiseSelector(min_effect=1, method="beta", equal_var=equal_var)
    assert_allclose(selector.set_params(**QUICK).fit(X, y).pvalues_, expected)


def test_the_statistic_is_b_of_the_effect_beyond_the_threshold(rng):
    y = np.arange(9) < 4
    X = rng.normal(size=(9, 20)) + np.outer(y, np.linspace(-4, 4, 20))
    effects = X[y].mean(axis=0) - X[~y].mean(axis=0)
    t = stats.ttest_ind(X[y] - effects.clip(-1, 1), X[~y]).statistic
    selector = FamilyWiseSelector(min_effect=1, method="beta", **QUICK).fit(X, y)
    assert 0 < (abs(effects) > 1).sum() < 20
    assert_allclose(selector.statistics_, t**2 / (t**2 + 7), atol=1e-15)


@pytest.mark.parametrize("threshold", [0.1, 0.5])
def test_the_step_up_counts_the_near_tail_once_and_adds_the_far_one(threshold, rng):
    y = np.arange(11) < 5
    X = rng.normal(size=(11, 20)) + np.outer(y, np.linspace(-3, 3, 20))
    effects = X[y].mean(axis=0) - X[~y].mean(axis=0)
    errors = effects / stats.ttest_ind(X[y], X[~y]).statistic
    near = stats.t.sf((abs(effects) - threshold) / errors, 9)
    far = stats.t.sf((abs(effects) + threshold) / errors, 9)

    moved = X - np.outer(y, effects.clip(-threshold, threshold))
    moved -= moved.mean(axis=0)
    sums = abs(moved[list(combinations(range(11), 5))].sum(axis=1))
    two_sided = (sums >= sums[0] - 1e-12).mean(axis=0)
    expected = np.where(abs(effects) > threshold, two_sided / 2 * (1 + far / near), 1)

    selector = FalseDiscoverySelector(
        min_effect=threshold, method="permutation", min_features=1
    )
    assert_allclose(selector.fit(X, y).pvalues_, expected)


ROW = np.arange(48)
SUBJECT, VISIT = np.divmod(ROW, 3)
TREATED, AGE = SUBJECT % 2 == 1, np.sqrt(ROW % 7)
#: For each design: its options, the arguments of `fit`, and an effect of 1.
DESIGNS = {
    "groups": ({}, (TREATED,), TREATED),
    "covariates": ({}, (TREATED, pd.DataFrame({"a": AGE, "b": VISIT == 0})), TREATED),
    "Welch": ({"equal_var": False}, (TREATED,), TREATED),
    "contrast": ({"contrast": {2: 1, 1: -0.5, 0: -0.5}}, (VISIT,), VISIT == 2),
    "slope": ({}, (AGE,), AGE),
    "one group": ({"design": "one_group"}, (None,), np.ones(48)),
    "means": ({}, (TREATED, None, SUBJECT), TREATED),
    "pairs": ({}, (ROW % 2, None, ROW // 2), ROW % 2),
    "partly paired": ({}, (ROW % 2, None, np.where(ROW < 24, ROW // 2, ROW)), ROW % 2),
    "guarded": ({}, (VISIT == 2, None, SUBJECT), VISIT == 2),
}


def study(unit, effects, rng):
    """Return noise of a tenth of the threshold, with these effects in turn."""
    return 0.1 * rng.normal(size=(48, 60)) + np.outer(unit, np.resize(effects, 60))


@both
@pytest.mark.parametrize("has_missing", [False, True])
@pytest.mark.parametrize("name", DESIGNS)
def test_only_larger_effects_are_found(name, has_missing, kind, rng):
    options, arguments, unit = DESIGNS[name]
    effects = np.resize([0, 0.8, -0.8, 1.4, -1.4], 60)
    X = study(unit, effects, rng)
    if has_missing:
        X[rng.random(X.shape) < 0.03] = np.nan
    plain, selector = (
        kind(min_effect=size, **options, **QUICK).fit(X, *arguments) for size in (0, 1)
    )
    assert_array_equal(selector.rejected_, abs(effects) > 1)
    assert_array_equal(selector.signs_[effects != 0], np.sign(effects[effects != 0]))
    for attribute in "effects_", "standard_errors_", "scores_":
        assert_allclose(getattr(selector, attribute), getattr(plain, attribute))
    assert "up to ±1 counted as zero, is approximately" in selector.guarantee_


@pytest.mark.slow
@both
@pytest.mark.parametrize("name", ["groups", "pairs"])
def test_the_error_rate_with_all_effects_at_the_threshold(name, kind, rng):
    _, arguments, unit = DESIGNS[name]
    selector = kind(min_effect=1, alpha=0.2, n_permutations=39, min_features=1)
    n_errors = sum(
        selector.set_params(random_state=seed)
        .fit(study(unit, [1, -1], rng), *arguments)
        .rejected_.any()
        for seed in range(60)
    )
    assert 0 < n_errors <= stats.binom.ppf(0.99, 60, 0.2)


def test_far_from_zero_the_step_up_gets_one_sided_pvalues(rng):
    X = study(TREATED, np.linspace(1.02, 1.06, 60), rng)
    selector = FalseDiscoverySelector(min_effect=1, **QUICK).fit(X, TREATED)
    expected = stats.ttest_ind(
        X[TREATED] - 1, X[~TREATED], alternative="greater"
    ).pvalue
    assert 0.8 < np.median(selector.pvalues_ / expected) < 1.25


def test_several_contrasts_and_sparse_columns(rng):
    X = study(VISIT == 2, [0, 0.8, 1.4], rng) * (VISIT == 2)[:, None]
    selector = FamilyWiseSelector(contrast="pairwise", min_effect=1, **QUICK)
    found = selector.fit(sparse.csr_array(X), VISIT).rejected_.reshape(3, 60)
    assert_array_equal(found, np.outer([0, 1, 1], np.arange(60) % 3 == 2))


def test_a_set_is_held_to_the_mean_effect_of_its_members(rng):
    X = pd.DataFrame(study(TREATED, [0.8] * 5 + [1.2] * 5, rng)).add_prefix("g")
    scorer = GeneSetScorer({"less": X.columns[:5], "more": X.columns[5:10]})
    selector = FamilyWiseSelector(scorer, min_effect=1, **QUICK).fit(X, TREATED)
    assert_array_equal(np.flatnonzero(selector.support_), np.arange(5, 10))


def test_the_table_says_if_a_step_has_changed_the_units(rng):
    X = pd.DataFrame(study(TREATED, [0.5], rng)).add_prefix("g")
    scorer, selector = (
        GeneSetScorer({"all": X.columns}),
        FamilyWiseSelector(min_effect=1, **QUICK),
    )
    with pytest.warns(ValidityWarning, match="min_effect=1 was applied.*scorer="):
        top_table(make_pipeline(scorer, selector).fit(X, TREATED))
    assert not top_table(selector.set_params(scorer=scorer).fit(X, TREATED))[
        "significant"
    ].any()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The group True")
def test_counts_that_vary_more_in_the_small_group_where_they_are_higher(rng):
    y, selector = np.arange(100) < 20, FalseDiscoverySelector(min_effect=1, **QUICK)
    rates = 0.3 + np.outer(y, np.arange(200) < 40)
    n_errors = sum(
        selector.fit(rng.poisson(rates), y).rejected_.any() for _ in range(50)
    )
    assert n_errors <= stats.binom.ppf(0.95, 50, 0.05)


def test_an_outlier_makes_no_finding_below_the_threshold_or_against_its_sign(rng):
    X = study(TREATED, [0.5, -0.5], rng)
    X[np.argmax(TREATED)] += 24 * np.resize([-0.5, 1.6], 60)
    selector = FalseDiscoverySelector(min_effect=1, **QUICK).fit(X, TREATED)
    assert not selector.rejected_.any()


def test_one_group_in_which_no_mean_passes_is_not_taken_for_centred(rng):
    selector = FamilyWiseSelector(design="one_group", min_effect=1, **QUICK)
    assert (selector.fit(study(np.ones(48), [0.5], rng)).pvalues_ == 1).all()


def test_a_design_without_a_sign_is_refused(rng):
    X, selector = study(VISIT, [2], rng), FamilyWiseSelector(min_effect=1, **QUICK)
    with pytest.raises(ValueError, match=r"one signed effect.*contrast='pairwise'"):
        selector.fit(X, VISIT)
    assert selector.set_params(contrast="pairwise").fit(X, VISIT).rejected_.all()
    with pytest.raises(ValueError, match="one numeric target at a time"):
        FamilyWiseSelector(min_effect=1).fit(X, np.column_stack([AGE, ROW / 7]))


@pytest.mark.parametrize("value", [-1, np.nan, np.inf, None, "1", True])
def test_bad_values(value, rng):
    with pytest.raises(ValueError, match="min_effect must be a number of at least 0"):
        FamilyWiseSelector(min_effect=value).fit(study(TREATED, [1], rng), TREATED)


def test_the_test_for_counts_does_not_follow_the_order_of_the_columns(rng):
    y = np.arange(40) < 10
    X = rng.normal(size=(40, 7000)) * (1 + y[:, None] / 4)
    X[:, 1::2] = X[:, 1::2].clip(min=0)
    selector = FamilyWiseSelector(min_effect=0.1, n_permutations=19, min_features=1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # The spreads differ.
        expected = selector.fit(X, y).pvalues_
        assert_allclose(selector.fit(X[:, ::-1], y).pvalues_[::-1], expected)
