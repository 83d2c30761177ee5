from itertools import combinations, permutations

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from sphericity_sklearn import Design, ResolutionWarning, SphericityTestSelector

from ...oracles import projector, residual_maker, slow_statistics, slow_step_down


def permute(Z, y=None, covariates=None, **params):
    params = {"alpha": 0.5, "min_features": 1, "random_state": 0, **params}
    selector = SphericityTestSelector(method="permutation", **params)
    return selector.fit(Z, y, covariates)


def scipy_pvalue(samples, statistic, kind):
    return stats.permutation_test(
        samples,
        statistic,
        permutation_type=kind,
        alternative="greater",
        n_resamples=np.inf,
    ).pvalue


@pytest.fixture(params=["continuous", "tied", "tied and shifted"])
def data(request, rng):
    """Scores for SciPy, and the same scores as we are given them."""
    if request.param == "continuous":
        Z = rng.normal(size=(8, 4))
        return Z, Z
    Z = rng.integers(-3, 4, size=(8, 4)).astype(float)
    return Z, Z / 10 + 1e6 * (request.param != "tied")


@pytest.mark.parametrize("sizes", [(4, 4), (3, 5), (2, 3, 3)])
def test_groups_equal_scipy(data, sizes):
    def between(*groups):
        return sum(group.sum() ** 2 / len(group) for group in groups)

    Z, given = data
    expected = [
        scipy_pvalue(np.split(z, np.cumsum(sizes)[:-1]), between, "independent")
        for z in Z.T
    ]
    assert_allclose(
        permute(given, np.repeat(range(len(sizes)), sizes)).pvalues_, expected
    )


def test_correlation_equals_scipy(data):
    Z, given = data
    y = np.array([0.5, 1.5, 1.5, 2.5, 4.5, 7.5])
    expected = [
        scipy_pvalue([z], lambda z: abs(z @ (y - y.mean())), "pairings")
        for z in Z[:6].T
    ]
    assert_allclose(permute(given[:6], y).pvalues_, expected)


def test_sign_flips_and_pairs_equal_scipy(data, rng):
    Z, given = data
    expected = [scipy_pvalue([z], lambda z: abs(z.sum()), "samples") for z in Z.T]
    assert_allclose(permute(Z / 10, design="one_group").pvalues_, expected)
    design = Design.from_projections(np.eye(8), np.full((8, 8), 1 / 8))
    assert_allclose(permute(Z, design=design).pvalues_, expected)
    before = np.full(Z.shape, (given - Z / 10).round().min() if Z is not given else 0)
    paired = permute(
        np.vstack([before, given]), np.arange(16) < 8, list("abcdefgh") * 2
    )
    assert_allclose(paired.pvalues_, expected)


@pytest.mark.parametrize("is_matched", [False, True])
def test_freedman_lane(is_matched, rng):
    Z, y, age = rng.normal(size=(6, 3)), np.arange(6) % 2, rng.normal(size=6)
    age = age[::2].repeat(2) if is_matched else age
    Q = residual_maker(np.ones(6), age)
    Q_H = projector(Q @ y[:, None])
    observed = slow_statistics(Z, Q, Q_H)
    null = np.array(
        [slow_statistics((Q @ Z)[list(p)], Q, Q_H) for p in permutations(range(6))]
    )
    for selector in (
        permute(Z, y, age, procedure="max_t"),
        permute(Z, design=Design.from_projections(Q, Q_H), procedure="max_t"),
    ):
        assert_allclose(selector.pvalues_, (null >= observed - 1e-12).mean(axis=0))
        assert_allclose(selector.adjusted_pvalues_, slow_step_down(observed, null))


@pytest.mark.parametrize("is_tied", [False, True])
def test_max_t_equals_the_literal_step_down(is_tied, rng):
    y = np.arange(12) < 5
    Z = rng.normal(size=(12, 300)) + np.outer(y, np.linspace(0, 4, 300))
    Z = Z.round() if is_tied else Z
    Q = residual_maker(np.ones(12))
    null = np.array(
        [
            slow_statistics(Z, Q, projector(Q @ np.isin(range(12), group)[:, None]))
            for group in combinations(range(12), 5)
        ]
    )
    selector = permute(np.column_stack([Z, np.full(12, 0.1)]), y, procedure="max_t")
    assert_allclose(selector.adjusted_pvalues_, [*slow_step_down(null[0], null), 1])


def test_rotations_agree_with_literal_rotations(rng):
    y, age = np.arange(12) % 3, rng.normal(size=12)
    Z = rng.normal(size=(12, 6)) + np.outer(y, np.linspace(0, 2, 6))
    Q = residual_maker(np.ones(12), age)
    Q_H, kept = projector(Q @ np.eye(3)[y]), np.linalg.eigh(Q)[1][:, 2:]
    null = np.array(
        [
            slow_statistics(kept @ rotation @ kept.T @ Z, Q, Q_H)
            for rotation in stats.ortho_group.rvs(10, size=5000, random_state=rng)
        ]
    )
    selector = SphericityTestSelector(procedure="max_t", min_features=1, random_state=0)
    expected = slow_step_down(slow_statistics(Z, Q, Q_H), null)
    # Three and a half standard errors of the difference, at their largest.
    assert_allclose(selector.fit(Z, y, age).adjusted_pvalues_, expected, atol=0.03)


@pytest.mark.parametrize("design", ["auto", "one_group"])
def test_random_draws_approach_the_enumeration(design, rng):
    Z, y = rng.normal(size=(18, 5)), np.arange(18) % 2
    site = None if design == "one_group" else ["a"] * 8 + ["b"] * 10
    drawn = permute(Z, y, site, design=design).pvalues_
    exact = permute(Z, y, site, design=design, n_permutations=2**18).pvalues_
    assert_allclose(drawn * 10_000, np.round(drawn * 10_000))
    assert_allclose(drawn, exact, atol=0.018)
    assert not np.array_equal(drawn, exact)


def test_the_number_of_permutations_needed_is_exact(rng):
    y = np.arange(40) % 2
    Z = rng.normal(size=(40, 2)) + 9 * y[:, None]
    with pytest.warns(ResolutionWarning, match="n_permutations=799 or more"):
        permute(Z, y, alpha=0.05, k=40, n_permutations=798)
    selector = permute(Z, y, alpha=0.05, k=40, n_permutations=799)
    assert_array_equal(selector.pvalues_, 1 / 800)
    assert selector.rejected_.all()


@pytest.mark.parametrize(
    ("y", "design", "smallest"),
    [([0, 0, 0, 1, 1, 1], "auto", "0.1"), (None, "one_group", "0.0312")],
)
def test_sample_too_small_for_any_permutation(y, design, smallest, rng):
    with pytest.warns(ResolutionWarning, match=f"too small.*below {smallest} "):
        permute(rng.normal(size=(6, 2)), y, design=design, alpha=0.03)


def test_holm_warns_when_the_draws_are_what_limits_it(rng):
    y = np.arange(40) % 2
    Z = rng.normal(size=(40, 30))
    Z[:, -1] += 9 * y
    level = 0.05 * 30**-0.5 / sum(h**-0.5 for h in range(1, 31))
    with pytest.warns(ResolutionWarning, match=f"n_permutations={int(1 / level)}"):
        permute(Z, y, alpha=0.05, procedure="weighted_holm", n_permutations=299)


def test_as_many_draws_as_permutations_enumerate_them(rng):
    Z, y = rng.normal(size=(8, 5)), np.arange(8) < 4
    assert_array_equal(
        permute(Z, y, n_permutations=70).pvalues_, permute(Z, y).pvalues_
    )


def test_the_seed_decides_the_draws(rng):
    Z, y = rng.normal(size=(40, 5)), np.arange(40) % 2
    first, again, other = (
        permute(Z, y, n_permutations=99, random_state=seed).pvalues_.tolist()
        for seed in (0, 0, 1)
    )
    assert first == again != other


def test_rotations_never_adjust_a_p_value_downwards(rng):
    selector = SphericityTestSelector(
        procedure="max_t", n_permutations=19, min_features=1, random_state=0
    )
    for z in rng.normal(size=(10, 12, 1)):
        selector.fit(z, np.arange(12) % 2)
        assert selector.adjusted_pvalues_ >= selector.pvalues_


@pytest.mark.parametrize(
    ("params", "needed"),
    [
        ({"procedure": "max_t", "method": "beta"}, 19),
        ({"procedure": "max_t", "method": "permutation"}, 19),
        ({"procedure": "weighted_holm", "method": "permutation"}, 59),
    ],
)
def test_draws_that_can_give_no_finding_draw_a_warning(params, needed, rng):
    selector = SphericityTestSelector(
        weight_decay=0, n_permutations=needed - 1, min_features=1, **params
    )
    y = np.arange(40) % 2
    X = rng.normal(size=(40, 3)) + 9 * y[:, None]
    with pytest.warns(ResolutionWarning, match=f"n_permutations={needed} or more"):
        assert not selector.fit(X, y).rejected_.any()
    assert selector.set_params(n_permutations=needed).fit(X, y).rejected_.all()


@pytest.mark.parametrize("alpha", [0.03, 0.3])
def test_a_p_value_of_exactly_its_level_passes(alpha, rng):
    y = np.arange(40) % 2
    Z = rng.normal(size=(40, 30)) + 9 * y[:, None]
    # For some k, rounding puts 1 / (n + 1) above α / k, or k times it above α.
    for k in range(3, 30, 3):
        selector = permute(Z, y, alpha=alpha, k=k, n_permutations=round(k / alpha) - 1)
        assert selector.rejected_.all()
        assert selector.tested_.all()


def test_three_against_three_reach_a_tenth():
    Z, y = np.c_[[1, 2, 3, 1, 2, 3]], np.arange(6) < 3
    assert not permute(Z, y, alpha=0.1).rejected_.any()
    # All 20 permutations would not do, so more draws are no remedy.
    with pytest.warns(ResolutionWarning, match="too small"):
        permute(Z, y, alpha=1 / 21, n_permutations=19)


def test_only_scores_without_a_hit_are_said_to_be_stuck(rng):
    y = np.arange(40) % 2
    Z = rng.normal(size=(40, 400))
    Z[:, -3:] += 9 * y[:, None]
    with pytest.warns(ResolutionWarning) as caught:
        selector = permute(Z, y, procedure="weighted_holm", n_permutations=99)
    n_stuck = np.sum((selector.pvalues_ == 1 / 100) & ~selector.rejected_)
    assert str(caught[0].message).startswith(f"{n_stuck} of the scores")
    assert 2 / 100 in selector.pvalues_
    with pytest.warns(ResolutionWarning, match="over the limit. Use a smaller weight"):
        permute(Z, y, procedure="weighted_holm", n_permutations=99, weight_decay=5)


def test_clipped_scores_keep_their_ties_at_an_offset(rng):
    Z, y = rng.integers(-3, 4, size=(10, 9)), np.arange(10) < 5
    selector = SphericityTestSelector(method="robust", min_features=1)
    expected = selector.fit(Z, y).pvalues_
    assert_array_equal(selector.fit(Z / 10 + 1e6, y).pvalues_, expected)
