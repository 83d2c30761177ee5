"""The automatic selectors take the subject as the unit."""

import warnings
from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import sparse, stats

from sphericity_sklearn import (
    AmbiguousInputWarning,
    FalseDiscoverySelector,
    FamilyWiseSelector,
    SphericityTestSelector,
    ValidityWarning,
    null_error_rate,
    summarize,
)

INTERACTION = {"A1": 1, "A0": -1, "B1": -1, "B0": 1}


def fit(X, y, subjects, covariates=None, **params):
    params = {"method": "beta", "min_features": 1, **params}
    return FamilyWiseSelector(**params).fit(X, y, covariates, subjects)


def course(rng, n_subjects, n_visits, n_genes=4):
    """Return values with a serial correlation of 0.6, the subjects and the visits."""
    root = np.linalg.cholesky(0.6 ** abs(np.subtract.outer(*[range(n_visits)] * 2)))
    X = root @ rng.normal(size=(n_subjects, n_visits, n_genes))
    X += 2 * rng.normal(size=(n_subjects, 1, n_genes))
    return X.reshape(-1, n_genes), *np.divmod(range(n_subjects * n_visits), n_visits)


def cells(is_first, visit):
    return np.char.add(np.where(is_first, "A", "B"), visit.astype(str))


def trends(n_visits):
    steps = np.arange(n_visits) - (n_visits - 1) / 2
    arms = {"A": steps, "B": -steps}
    return {f"{arm}{i}": w for arm in arms for i, w in enumerate(arms[arm])}


@pytest.mark.parametrize("method", ["beta", "permutation", "robust"])
def test_pairs_get_the_result_of_sphericity_test_selector(rng, method):
    X, subject, visit = course(rng, 9, 2, 30)
    X[:, 0] = subject + visit  # The same change in all.
    short = fit(X, visit, subject, method=method)
    general = SphericityTestSelector(procedure=short.procedure_, method=method)
    general.fit(X, visit, subjects=subject)
    assert short.rejected_[0]
    for name in ("pvalues_", "adjusted_pvalues_", "effects_", "standard_errors_"):
        assert_allclose(getattr(short, name), getattr(general, name), atol=1e-12)


@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array])
def test_a_trend_tests_the_subjects_slopes(rng, container):
    X, subject, visit = course(rng, 7, 5)
    slopes = np.array([np.polyfit(range(5), x, 1)[0] for x in X.reshape(7, 5, -1)])
    selector = fit(container(X), visit, subject, design="correlation")
    assert_allclose(selector.pvalues_, stats.ttest_1samp(slopes, 0).pvalue)
    assert_allclose(selector.effects_, slopes.mean(axis=0))


def test_replicates_are_averaged_and_lone_visits_left_out(rng):
    subject, visit = rng.integers(8, size=60), rng.integers(3, size=60)
    subject[:3], visit[:3] = 8, [0, 0, 2]
    X = rng.normal(size=(60, 3))
    means = pd.DataFrame(X).groupby([visit, subject]).mean()
    changes = (means.loc[1] - means.loc[0]).dropna()
    with pytest.warns(AmbiguousInputWarning, match=r"leaves out 1 subject \(8\)"):
        selector = fit(X, visit, subject, contrast=(1, 0))
    assert selector.design_.n_samples == len(changes) < 9
    assert_allclose(selector.pvalues_, stats.ttest_1samp(changes, 0).pvalue)
    assert_allclose(selector.effects_, changes.mean())


@pytest.mark.parametrize("equal_var", [True, False])
def test_group_by_time_compares_the_subjects_own_contrasts(rng, equal_var):
    X, subject, visit = course(rng, 13, 4)
    own = np.array([-1.5, -0.5, 0.5, 1.5]) @ X.reshape(13, 4, -1)
    y = cells(subject < 5, visit)
    selector = fit(X, y, subject, contrast=trends(4), equal_var=equal_var)
    expected = stats.ttest_ind(own[:5], own[5:], equal_var=equal_var)
    assert_allclose(selector.pvalues_, expected.pvalue)
    assert_allclose(selector.effects_, own[:5].mean(axis=0) - own[5:].mean(axis=0))


def test_whole_subjects_are_permuted_with_welchs_statistic(rng):
    X, subject, visit = course(rng, 10, 2, 1)
    change = X[1::2] - X[::2]
    selector = FalseDiscoverySelector(contrast=INTERACTION, method="permutation")
    selector.set_params(min_features=1).fit(X, cells(subject < 4, visit), None, subject)
    expected = stats.permutation_test(
        (change[:4, 0], change[4:, 0]),
        lambda a, b: stats.ttest_ind(a, b, equal_var=False).pvalue,
        alternative="less",
    )
    assert_allclose(selector.pvalues_, expected.pvalue)


@pytest.mark.parametrize(
    "contrast",
    [
        trends(4),
        {"A0": 1, "A1": -2, "A2": 1},
        {"A3": 1, "A0": -1, "B3": 1, "B0": -1},
        {"A3": 1, "A0": -1, "B3": 1, "B0": -1, "C3": 1, "C0": -1},
        {"A3": 2, "A0": -2, "B3": -1, "B0": 1, "C3": -1, "C0": 1},
    ],
)
@pytest.mark.filterwarnings("ignore:The test is made within subjects")
def test_missed_visits_leave_the_effect_unbiased(rng, contrast):
    noise, subject, visit = course(rng, 45, 4, 1)
    y = np.char.add(np.array(list("ABC"))[subject % 3], visit.astype(str))
    means = dict(zip(np.unique(y), rng.normal(size=12), strict=True))
    X = 1e-6 * noise + (pd.Series(y).map(means) + subject).to_numpy()[:, None]
    # The first arm misses more, and mostly the last visit.
    kept = rng.random(len(y)) > 0.1 + 0.2 * (y == "A3")
    settings = {"contrast": contrast, "method": "permutation", "n_permutations": 19}
    selector = fit(X[kept], y[kept], subject[kept], **settings)
    expected = sum(means[cell] * weight for cell, weight in contrast.items())
    assert_allclose(selector.effects_, expected, atol=1e-4)


def test_groups_are_compared_at_one_visit(rng):
    X, subject, visit = course(rng, 12, 2)
    batch = (subject % 2).astype(str)
    selector = fit(X, cells(subject < 5, visit), subject, batch, contrast=("A1", "B1"))
    expected = fit(X[1::2], np.arange(12) < 5, None, batch[1::2])
    assert_allclose(selector.pvalues_, expected.pvalues_)
    assert selector.design_.exchangeable


@pytest.mark.parametrize("form", ["common baseline", "crossover", "numbers"])
def test_two_visits_equal_the_linear_model(rng, form):
    X, subject, visit = course(rng, 11, 2, 1)
    arm = subject < 4
    term, y, covariates, params = visit * arm, visit * arm, visit, {}
    if form == "common baseline":
        y = np.where(visit, np.where(arm, "drug", "placebo"), "before")
        covariates, params = None, {"contrast": ("drug", "placebo")}
    elif form == "crossover":
        term = y = (visit + arm) % 2
        covariates = visit.astype(str)
    else:
        params = {"design": "correlation"}
    table = pd.DataFrame({"x": X[:, 0], "term": term, "v": visit, "s": subject})
    expected = smf.ols("x ~ term + v + C(s)", table).fit()
    if form == "numbers":
        with pytest.warns(ValidityWarning, match="weigh much more"):
            selector = fit(X, y, subject, covariates, **params)
    else:
        selector = fit(X, y, subject, covariates, **params)
    assert_allclose(selector.pvalues_, expected.pvalues["term"])
    assert_allclose(selector.effects_, expected.params["term"])


def test_visits_as_groups_flip_whole_subjects(rng):
    X, subject, visit = course(rng, 8, 3, 1)
    centred = X.reshape(8, 3) - X.reshape(8, 3).mean(axis=1, keepdims=True)
    signs = 1 - 2 * (np.arange(256)[:, None] >> np.arange(8) & 1)
    sums = ((signs @ centred) ** 2).sum(axis=1)
    selector = fit(X, visit, subject, method="permutation")
    assert_allclose(selector.pvalues_, np.mean(sums >= sums[0] - 1e-9))


def test_too_few_subjects_for_visits_as_groups_warn_and_say_so(rng):
    X, subject, visit = course(rng, 4, 3, 30)
    X[visit == 2, 0] += 30
    with pytest.warns(ValidityWarning, match="equally correlated.*'pairwise'"):
        selector = fit(X, visit, subject, method="auto")
    assert "all equally correlated" in selector.guarantee_
    remedy = fit(X, visit, subject, method="auto", contrast="pairwise")
    assert remedy.support_[0]
    assert "per-subject contrasts" in remedy.guarantee_


@pytest.mark.parametrize("design", ["correlation", "groups"])
def test_subjects_without_a_part_in_the_test_are_counted(rng, design):
    X, subject, visit = course(rng, 11, 3)
    kept = (subject < 9) | (visit == 0)
    with pytest.warns(AmbiguousInputWarning, match=r"leaves out 2 subjects \(9, 10\)"):
        selector = fit(
            X[kept], visit[kept], subject[kept], design=design, method="robust"
        )
    remedy = fit(X[:27], visit[:27], subject[:27], design=design, method="robust")
    assert_allclose(selector.effects_, remedy.effects_)


@pytest.mark.parametrize("n_normals", [6, 17])
def test_samples_outside_the_contrast_remove_no_subject(rng, n_normals):
    subject = np.r_[:20, :n_normals]
    y = np.r_[np.tile(["A", "B"], 10), ["normal"] * n_normals]
    X, settings = (
        rng.normal(size=(len(y), 5)),
        {"contrast": ("B", "A"), "method": "auto"},
    )
    expected = fit(X[:20], y[:20], None, **settings)
    # With so many, the aim may have been to compare the changes.
    said = pytest.warns(AmbiguousInputWarning, match="3 subjects.*lack.*'normal'")
    with said if n_normals > 10 else nullcontext():
        selector = fit(X, y, subject, **settings)
    assert_allclose(selector.adjusted_pvalues_, expected.adjusted_pvalues_)
    assert "at most" in selector.guarantee_


@pytest.mark.slow
@pytest.mark.parametrize("form", ["trend", "groups", "contrast", "all visits"])
def test_time_courses_keep_the_error_rate_and_their_power(rng, form):
    errors, hits = [], []
    for _ in range(80):
        X, subject, visit = course(rng, 16, 4, 60)
        arm, effect = subject < 7, visit
        y, covariates, params = visit, None, {"design": "correlation"}
        if form != "trend":
            params = {"contrast": trends(4) if form == "contrast" else None}
        if form in ("contrast", "all visits"):
            X += 3 * rng.normal(size=(4, 60))[visit]
            y, effect = cells(arm, visit), 2 * visit * arm
            covariates = visit.astype(str) if form == "all visits" else None
        X[:, 0] += effect
        params |= {"method": "auto", "n_permutations": 99}
        found = fit(X, y, subject, covariates, **params).rejected_
        errors.append(found[1:].any())
        hits.append(found[0])
    assert np.mean(errors) <= 0.1 < 0.9 < np.mean(hits)


@pytest.mark.slow
def test_null_error_rate_shuffles_within_subjects(rng):
    X, subject, visit = course(rng, 12, 2, 20)
    X += 5 * visit[:, None]
    y, selector = cells(subject < 6, visit), FamilyWiseSelector(n_permutations=99)
    for labels, contrast in (visit, None), (y, INTERACTION):
        selector.set_params(contrast=contrast)
        result = null_error_rate(
            selector, X, labels, subjects=subject, n_shuffles=40, random_state=0
        )
        assert result.confidence_interval[0] < 0.05
    with pytest.raises(ValueError, match="leave each subject in one group"):
        null_error_rate(
            selector.set_params(contrast="pairwise"), X, y, subjects=subject
        )


def uneven_course(rng, n_subjects, n_genes):
    """Half of the subjects have five visits, and half have two. Their slopes differ."""
    subject, visit = np.divmod(range(5 * n_subjects), 5)
    X = rng.normal(size=(n_subjects, n_genes))[subject] * visit[:, None]
    kept = (subject % 2 == 0) | (visit < 2)
    return (X + rng.normal(size=X.shape))[kept], subject[kept], 1.5 * visit[kept]


def test_few_subjects_with_uneven_visits_get_their_own_slopes(rng):
    subject = np.repeat(range(6), [8, 2, 2, 2, 3, 2])
    X, time = rng.normal(size=(19, 3)), np.arange(19) * 1.5
    slopes = [np.polyfit(time[subject == s], X[subject == s], 1)[0] for s in range(6)]
    assert_allclose(fit(X, time, subject).pvalues_, stats.ttest_1samp(slopes, 0).pvalue)


def test_an_early_dropout_costs_a_small_study_little(rng):
    subject, time = np.repeat(range(7), [4] * 6 + [2]), np.r_[[0, 4, 8, 12] * 6, 0, 0.5]
    X = rng.normal(size=(26, 200)) + np.outer(time, np.arange(200) < 20)
    selector = fit(X, time, subject, method="auto")
    assert selector.rejected_.tolist() == [True] * 20 + [False] * 180


@pytest.mark.parametrize("share", [0, 0.1])
def test_intervals_cover_where_subjects_weigh_unevenly(rng, share):
    X, subject, time = uneven_course(rng, 20, 3000)
    X[rng.random(X.shape) < share] = np.nan
    selector = fit(X, time, subject, method="auto", n_permutations=99)
    table = summarize(selector, confidence=0.95)
    covers = (table["effect_low"] < 0) & (table["effect_high"] > 0)
    assert covers.mean() == pytest.approx(0.95, abs=0.015)


def test_a_common_baseline_gives_each_arm_its_own_variance(rng):
    X, subject, visit = course(rng, 14, 2)
    y = np.where(visit, np.where(subject < 4, "drug", "placebo"), "before")
    change = X[1::2] - X[::2]
    selector = fit(X, y, subject, contrast=("drug", "placebo"), equal_var=False)
    expected = stats.ttest_ind(change[:4], change[4:], equal_var=False)
    assert_allclose(selector.pvalues_, expected.pvalue)
    assert selector.design_.groups == ("before", "drug", "placebo")


def test_a_design_with_the_subject_as_a_factor_is_refused(rng):
    X, subject, visit = course(rng, 8, 2)
    general = SphericityTestSelector(min_features=1).fit(X, visit, subjects=subject)
    with pytest.raises(ValueError, match="Pass y and subjects="):
        FamilyWiseSelector(design=general.design_).fit(X)


@pytest.mark.parametrize("contrast", ["pairwise", "one_vs_rest"])
@pytest.mark.filterwarnings("ignore:The test is made within subjects")
def test_a_common_baseline_with_several_contrasts(rng, contrast):
    noise, subject, visit = course(rng, 20, 2, 1)
    y = np.where(visit, np.where(subject < 8, "drug", "placebo"), "before")
    means = pd.Series({"before": 0.0, "drug": 3.0, "placebo": 1.0})
    X = 1e-6 * noise + (means[y] + subject).to_numpy()[:, None]
    selector = fit(X, y, subject, contrast=contrast, method="permutation")
    expected = [3, 1, -2] if contrast == "pairwise" else [-2, 2.5, -0.5]
    assert_allclose(selector.effects_, expected, atol=1e-4)


@pytest.mark.parametrize("gap", [1e-3, 1e-4, 1e-6])
@pytest.mark.parametrize("n_pairs", [6, 12])
def test_a_pair_with_nearly_one_value_weighs_next_to_nothing(gap, n_pairs, rng):
    y, subject = rng.normal(size=2 * n_pairs), np.arange(2 * n_pairs) // 2
    y[1] = y[0] + gap
    X = rng.normal(size=(len(y), 30)) + 5 * y[:, None]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ValidityWarning)  # The pairs weigh unevenly.
        effects = fit(X, y, subject).effects_
        others = fit(X[2:], y[2:], subject[2:]).effects_
    assert_allclose(effects, others, rtol=0.1)


def test_several_baselines_are_averaged(rng):
    subject, visit = np.divmod(range(42), 3)
    arm = np.where(subject < 6, "drug", "placebo")
    y = np.choose(visit, ["screening", "before", arm])
    X = rng.normal(size=(42, 4)) + subject[:, None]
    selector = FamilyWiseSelector(
        contrast=("drug", "placebo"), method="beta", min_features=1
    ).fit(X, y, subjects=subject)

    change = X[2::3] - (X[::3] + X[1::3]) / 2
    assert_allclose(selector.effects_, change[:6].mean(0) - change[6:].mean(0))
    assert_allclose(selector.pvalues_, stats.ttest_ind(change[:6], change[6:]).pvalue)


def test_weighted_levels_beside_a_column_with_a_missing_value(rng):
    subject, visit = np.divmod(range(24), 2)
    y = np.char.add(np.where(subject < 6, "drug", "placebo"), visit.astype(str))
    X = rng.normal(size=(24, 4))
    X[0, 0] = np.nan
    contrast = {"drug0": 1, "drug1": 3, "placebo0": -1, "placebo1": -3}
    selector = FamilyWiseSelector(contrast=contrast, method="beta", min_features=1)
    selector.fit(X, y, subjects=subject)

    levels = X[::2] + 3 * X[1::2]
    expected = stats.ttest_ind(levels[:6], levels[6:], nan_policy="omit")
    assert_allclose(selector.pvalues_, expected.pvalue)


@pytest.mark.parametrize(("n_before", "is_guarded"), [(2, True), (3, False)])
def test_two_visits_against_three_need_more_than_sign_flips(rng, n_before, is_guarded):
    """Such a change keeps 0.18 of the skewness, and three against four keep 0.11."""
    X, subject, visit = course(rng, 9, 2 * n_before + 1, 30)
    visits = X.reshape(9, -1, 30)
    changes = visits[:, n_before:].mean(axis=1) - visits[:, :n_before].mean(axis=1)
    flips = stats.permutation_test([changes], np.mean, permutation_type="samples")
    selector = fit(X, visit >= n_before, subject, method="permutation", random_state=0)
    excess = selector.pvalues_ - flips.pvalue
    assert excess.min() > -1e-12
    assert (excess.max() > 1e-12) == is_guarded
