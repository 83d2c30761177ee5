from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.stats.oneway import anova_oneway

from sphericity_sklearn import SphericityTestSelector, beta_test, redundancy_test
from sphericity_sklearn._linalg.rows import DenseRows
from sphericity_sklearn._linalg.scores import ScoreFamily
from sphericity_sklearn.inference._null.divisors import (
    permutation_critical_values,
)
from sphericity_sklearn.inference._null.resamples import Permutations, rotations
from sphericity_sklearn.inference._statistic.welch import Welch

from ...oracles import projector, residual_maker, slow_step_down

Y = np.repeat(["b", "a", "c"], [5, 12, 8])


@pytest.fixture
def X(rng):
    X = rng.normal(size=(25, 5)) * np.where(Y == "b", 3, 1)[:, None]
    return X + np.outer(Y == "b", [0, 1, 5, 30, -900])


def fit(X, y, covariates=None, **params):
    selector = SphericityTestSelector(equal_var=False, min_features=1, **params)
    return selector.fit(X, y, covariates)


def test_equals_scipy(X):
    expected = stats.ttest_ind(X[:5], X[5:17], equal_var=False)
    for result in (
        beta_test(X[:17], Y[:17], equal_var=False),
        beta_test(X, Y, contrast=("b", "a"), equal_var=False),
    ):
        assert_allclose(result.pvalue, expected.pvalue, rtol=1e-6)
        assert_allclose(result.df_error, expected.df, rtol=1e-6)
        squared = expected.statistic**2
        assert_allclose(result.statistic, squared / (squared + expected.df), rtol=1e-6)
    effects = X[:5].mean(axis=0) - X[5:17].mean(axis=0)
    assert_allclose(fit(X[:17], Y[:17]).effects_, effects)
    assert isinstance(beta_test(X[:17, 0], Y[:17], equal_var=False).df_error, float)
    assert len(set(redundancy_test(X, Y, equal_var=False).df_error)) == 4


def test_three_groups_equal_statsmodels(X):
    expected = [anova_oneway(z, Y, use_var="unequal").pvalue for z in X.T]
    assert_allclose(fit(X, Y).pvalues_, expected, rtol=1e-6)


@pytest.mark.parametrize("has_covariate", [False, True])
def test_a_contrast_equals_satterthwaites_formula(X, has_covariate):
    age = np.sin(np.arange(25))[:, None][:, :has_covariate]
    groups = [label == Y for label in "abc"]
    weights = (
        np.array([-0.5, 1, -0.5]) @ np.linalg.pinv(np.c_[np.transpose(groups), age])[:3]
    )
    dfs = np.array([group.sum() - 1 - has_covariate for group in groups])[:, None]
    errors = [residual_maker(np.ones(g.sum()), age[g]) @ X[g] for g in groups]
    squares = [
        (weights[g] ** 2).sum() * (e**2).sum(0)
        for g, e in zip(groups, errors, strict=True)
    ]
    shares = np.array(squares) / dfs
    df = shares.sum(axis=0) ** 2 / (shares**2 / dfs).sum(axis=0)
    expected = 2 * stats.t.sf(abs(weights @ X) / np.sqrt(shares.sum(axis=0)), df)
    contrast = {"a": -0.5, "b": 1, "c": -0.5}
    selector = fit(X, Y, age if has_covariate else None, contrast=contrast)
    assert_allclose(selector.pvalues_, expected, rtol=1e-6)


@pytest.mark.parametrize(("n_samples", "rtol"), [(17, 1e-3), (25, 0.03)])
def test_the_deviate_has_the_p_value_of_the_test(X, n_samples, rtol):
    X, y = X[:n_samples, :4], Y[:n_samples]
    selector = fit(X, y)
    statistic = Welch(selector.design_)
    rows = DenseRows(stats.zscore(X).T / np.sqrt(n_samples))
    z_scores = statistic.compute(rows, statistic.basis.T[:, None, :])[:, 0]
    expected = stats.chi.isf(selector.pvalues_, selector.design_.df_hypothesis)
    assert_allclose(z_scores, expected, rtol=rtol)
    assert_allclose(statistic.critical_values(selector.pvalues_), expected)


def test_the_deviate_of_many_groups_has_the_p_value_of_statsmodels(rng):
    y = np.repeat(np.arange(6), 8)
    Z = rng.normal(size=(48, 3)) * (1 + y[:, None] / 5) + np.outer(y, [0, 0.3, 0.6])
    statistic = Welch(fit(Z, y).design_)
    rows = DenseRows(stats.zscore(Z).T / np.sqrt(48))
    z_scores = statistic.compute(rows, statistic.basis.T[:, None, :])[:, 0]
    pvalues = [anova_oneway(z, y, use_var="unequal").pvalue for z in Z.T]
    assert_allclose(z_scores, stats.chi.isf(pvalues, 5), rtol=0.01)


@pytest.mark.parametrize("is_tied", [False, True])
def test_permutations_equal_brute_force(rng, is_tied):
    y = np.arange(12) < 5
    Z = rng.normal(size=(12, 6)) + np.outer(y, np.linspace(0, 2, 6))
    Z = (4 * Z).round() / 10 + 7 if is_tied else Z
    splits = [np.isin(range(12), group) for group in combinations(range(12), 5)]
    first, second = np.array([Z[s] for s in splits]), np.array([Z[~s] for s in splits])
    pvalues = stats.ttest_ind(first, second, axis=1, equal_var=False).pvalue
    null = stats.norm.isf(pvalues / 2).round(9)
    selector = fit(Z, y, method="permutation", procedure="max_t", random_state=0)
    assert_allclose(selector.pvalues_, (null >= null[0]).mean(axis=0))
    # Rotations within the groups can only add to the adjusted P values.
    assert (selector.adjusted_pvalues_ >= slow_step_down(null[0], null) - 1e-12).all()


def test_rotations_agree_with_literal_rotations_within_groups(X, rng):
    Z = X[:17, :3] - X[:17, :3].mean(axis=0)
    small = stats.ortho_group.rvs(5, size=4000, random_state=rng) @ Z[:5]
    large = stats.ortho_group.rvs(12, size=4000, random_state=rng) @ Z[5:]
    null = stats.ttest_ind(small, large, axis=1, equal_var=False).pvalue
    observed = stats.ttest_ind(Z[:5], Z[5:], equal_var=False).pvalue
    expected = np.maximum(slow_step_down(-observed, -null), observed)
    selector = fit(Z, Y[:17], procedure="max_t", random_state=0)
    assert_allclose(selector.adjusted_pvalues_, expected, atol=0.03)


def test_constant_scores_and_groups():
    y = np.arange(10) < 4
    Z = np.column_stack([np.full(10, 0.1), y, np.where(y, 5, np.arange(10))])
    pvalues = fit(Z, y).pvalues_
    assert pvalues[0] == 1
    assert pvalues[1] < 1e-20
    assert_allclose(pvalues[2], stats.ttest_1samp(np.arange(4, 10), 5).pvalue)


def test_refusals(X):
    with pytest.raises(
        ValueError, match=r"leave none in 'b', which has 1 sample. Leave"
    ):
        fit(X[4:], Y[4:])
    with pytest.raises(ValueError, match="'correlation' has no groups"):
        fit(X, X[:, 0])
    for covariate in (X[:, 0], X[:, 0] > 0):
        with pytest.raises(ValueError, match="one difference at a time"):
            fit(X, Y, covariate)
    with pytest.raises(ValueError, match="within subjects, use equal_var=True"):
        beta_test(X[:24], [0, 1] * 12, subjects=np.arange(24) // 2, equal_var=False)
    with pytest.raises(ValueError, match="equal_var must be True or False"):
        beta_test(X, Y, equal_var="no")
    assert fit(X[4:], Y[4:], contrast=("a", "c")).pvalues_.max() < 1


def test_three_groups_in_any_order_of_the_samples(X, rng):
    expected = [anova_oneway(z, Y, use_var="unequal").pvalue for z in X.T]
    for order in (rng.permutation(25) for _ in range(5)):
        result = beta_test(X[order], Y[order], equal_var=False)
        assert_allclose(result.pvalue, expected, rtol=1e-6)


def test_the_deviate_holds_at_two_degrees_of_freedom():
    y = np.arange(6) < 3
    Z = np.c_[[-9, 0, 9, -1, 0, 1]] + np.outer(y, [2, 5, 10])
    statistic = Welch(fit(Z, y).design_)
    rows = DenseRows(stats.zscore(Z).T / np.sqrt(6))
    z_scores = statistic.compute(rows, statistic.basis.T[:, None, :])[:, 0]
    pvalues = stats.ttest_ind(Z[y], Z[~y], equal_var=False).pvalue
    assert_allclose(z_scores, stats.norm.isf(pvalues / 2), rtol=1e-3)


def test_rotations_within_groups_prefer_no_direction(X):
    draws = rotations(Welch(fit(X, Y).design_), 1000, seed=0)
    bases = draws.draw(slice(0, 1000))
    # The bases alternate between a group's indicator and its rotated mean.
    assert_allclose(bases[1::2].mean(axis=1), 0, atol=0.06)


@pytest.mark.parametrize("method", ["permutation", "robust"])
def test_a_finding_must_pass_rotations_as_well_as_permutations(method, rng):
    y = np.arange(24) < 6
    Z = rng.normal(size=(24, 40)) * np.where(y, 6, 1)[:, None]
    Z[y, ::4] += 6
    settings = {"procedure": "weighted_max_t", "weight_decay": 2, "random_state": 0}
    selector = fit(Z, y, method=method, n_permutations=1999, **settings)
    design, weights = selector.design_, np.arange(1.0, 41) ** -2

    Z = Z - Z.mean(axis=0)
    constants = permutation_critical_values(
        ScoreFamily(design.residuals(Z)),
        Permutations(design, design.hypothesis_basis, 1, 0),
        0.05 * weights / weights.sum(),
    )

    def z_scores(small, large):
        pvalues = stats.ttest_ind(small, large, axis=-2, equal_var=False).pvalue
        return stats.norm.isf(pvalues / 2) / constants

    def rotated(rows):
        return stats.ortho_group.rvs(len(rows), size=2000, random_state=rng) @ rows

    shuffled = Z[rng.random((2000, 24)).argsort()]
    permuting, rotating = (
        slow_step_down(z_scores(Z[y], Z[~y]), z_scores(*groups))
        for groups in (np.split(shuffled, [6], axis=1), map(rotated, (Z[y], Z[~y])))
    )
    assert (rotating - permuting).max() > 0.1
    # Three standard errors of the difference, at their largest.
    assert_allclose(
        selector.adjusted_pvalues_, np.maximum(permuting, rotating), atol=0.05
    )


@pytest.fixture(params=["batch", "batch, age and sex"])
def batched(request, rng):
    """Scores, labels and covariates, with a batch that lacks one of the groups."""
    batch = rng.permutation(np.repeat(np.arange(6), [4, 8, 8, 12, 12, 16]))
    y = (np.arange(60) % 3 == 0) & (batch > 0)
    Z = rng.normal(size=(60, 5)) * np.where(y, 3, 1)[:, None] + batch[:, None]
    covariates = pd.DataFrame({"batch": pd.Categorical(batch)})
    if request.param != "batch":
        covariates = covariates.assign(
            age=rng.normal(size=60), sex=rng.random(60) < 0.5
        )
    return Z, y, covariates


def test_levels_in_one_product_give_the_statistic_of_a_column_each(batched):
    design = fit(*batched).design_
    rows = ScoreFamily(design.residuals(batched[0])).rows(np.arange(5))
    orders = np.tile(np.arange(60), (50, 1))
    for stratum in np.unique(design.strata):
        inside = design.strata == stratum
        orders[:, inside] = np.random.default_rng(stratum).permuted(
            orders[:, inside], axis=1
        )
    by_levels, dense = (
        welch.compute(rows, welch.basis.T[:, orders])
        for welch in (Welch(design), Welch(design, dense=True))
    )
    assert_allclose(by_levels, dense, atol=1e-10)


def test_rotations_with_a_factor_turn_only_the_estimate_and_the_errors(batched, rng):
    Z, y, covariates = batched
    welch = Welch(fit(*batched).design_)
    design, model = welch.design, pd.get_dummies(covariates).to_numpy(float)
    unit = ScoreFamily(design.residuals(Z)).unit_scores(np.arange(5)).T
    rotated = np.tile(unit, (1000, 1, 1))
    for inside in y, ~y:
        free = residual_maker(model[inside])
        free += projector(design.hypothesis_basis[inside])
        space = np.linalg.eigh(free)[1][:, -round(np.trace(free)) :]
        turns = stats.ortho_group.rvs(space.shape[1], size=1000, random_state=rng)
        rotated[:, inside] += (
            space @ turns @ space.T @ unit[inside] - free @ unit[inside]
        )
    dense = Welch(design, dense=True)
    rows = DenseRows(rotated.swapaxes(1, 2).reshape(-1, 60))
    literal = dense.compute(rows, dense.basis.T[:, None, :]).reshape(1000, 5)
    ours = welch.compute(
        DenseRows(unit.T), rotations(welch, 1000, 0).draw(slice(0, 1000))
    ).T
    assert stats.ks_2samp(ours[:, 0], literal[:, 0]).pvalue > 0.01
    assert stats.ks_2samp(ours.max(axis=1), literal.max(axis=1)).pvalue > 0.01
