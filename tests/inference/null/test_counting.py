"""Counts equal those of float64, on the draws that a seed stands for."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, stats

from sphericity_sklearn import SphericityTestSelector
from sphericity_sklearn._checks.parameters import draw_seed
from sphericity_sklearn._linalg.tolerances import SINGLE_ROUNDING
from sphericity_sklearn.inference._null.counting import Ranking
from sphericity_sklearn.inference._null.resamples import Permutations

N_DRAWS = 599
KINDS = ["continuous", "tied", "almost tied", "almost copies", "almost binary"]


def awkward(kind, shape, rng):
    """Return scores with differences that float32 cannot see, and float64 can."""
    Z = rng.normal(size=shape)
    return {
        "continuous": lambda: Z,
        "tied": Z.round,
        "almost tied": lambda: Z.round() + 1e-8 * Z,
        "almost copies": lambda: Z[:, np.arange(shape[1]) % 5] + 1e-8 * Z,
        # Equal counts of ones tie different scores with each other, across blocks.
        "almost binary": lambda: (Z.argsort(axis=0) < len(Z) // 2) + 1e-8 * Z,
    }[kind]()


def seeded_orders(strata, width):
    """Return the permutations of random_state=0, which no release may change."""
    size, orders = min(512, 2**21 // (len(strata) * width)), []
    for start in range(0, N_DRAWS, size):
        generator = np.random.default_rng([draw_seed(0), start])
        batch = np.empty((min(size, N_DRAWS - start), len(strata)), dtype=int)
        for stratum in np.unique(strata):
            samples = np.flatnonzero(strata == stratum)
            for order in batch:
                order[samples] = generator.permutation(samples)
        orders.append(batch)
    return np.vstack(orders)


def assert_counts_are_exact(Z, y, strata=None, numbers=None, form=np.asarray):
    selector = SphericityTestSelector(
        procedure="max_t",
        method="permutation",
        n_permutations=N_DRAWS,
        min_features=1,
        random_state=0,
    ).fit(form(Z), y, numbers if strata is None else pd.Categorical(strata))
    strata = np.zeros(len(y), dtype=int) if strata is None else strata
    basis, fitted = selector.design_.hypothesis_basis, selector.design_.projection.basis
    unit = Z - pd.DataFrame(Z).groupby(strata).transform("mean").to_numpy()
    unit -= fitted @ (fitted.T @ unit)
    unit /= np.linalg.norm(unit, axis=0)
    width = basis.shape[1] + fitted.shape[1]
    orders = np.vstack([np.arange(len(y)), seeded_orders(strata, width)])
    explained, removed = (
        sum((vector[orders] @ unit) ** 2 for vector in part.T)
        for part in (basis, fitted)
    )
    null = np.sqrt(explained / (1 - removed))
    assert_allclose(selector.pvalues_, (null >= null[0] - 1e-12).mean(axis=0))
    rising = np.argsort(null[0])
    maxima = np.maximum.accumulate(null[:, rising], axis=1)
    shares = (maxima >= null[0, rising] - 1e-12).mean(axis=0)
    expected = np.maximum.accumulate(shares[::-1])[::-1]
    assert_allclose(selector.adjusted_pvalues_[rising], expected)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("n_groups", [2, 3])
def test_few_samples(kind, n_groups, rng):
    assert_counts_are_exact(awkward(kind, (24, 1100), rng), np.arange(24) % n_groups)


@pytest.mark.parametrize("kind", ["almost tied", "almost binary"])
def test_a_cohort_whose_scores_are_read_in_chunks(kind, rng):
    assert_counts_are_exact(awkward(kind, (1800, 2400), rng), np.arange(1800) % 2)


@pytest.mark.parametrize("kind", ["continuous", "almost tied", "almost copies"])
@pytest.mark.parametrize("shape", [(11, 6), (24, 2)], ids=["float64", "float32"])
def test_covariates_that_are_fitted_anew(shape, kind, rng):
    Z, numbers = awkward(kind, (shape[0], 2300), rng), rng.normal(size=shape)
    assert_counts_are_exact(Z, np.arange(shape[0]) % 2, numbers=numbers)


def test_covariates_that_take_nearly_all_of_a_permuted_score(rng):
    # A score's outlier lands on that of the covariate in one draw of 24.
    Z, numbers = rng.normal(size=(24, 40)), rng.normal(size=24)
    Z[1], numbers[0] = 1e5, 1e5
    Z[0] = Z[2:].mean(axis=0)
    assert_counts_are_exact(Z, np.arange(24) % 2, numbers=numbers)


@pytest.mark.parametrize("seed", range(4))
def test_an_imprecise_score_lowers_no_bar_but_its_own(seed):
    rng = np.random.default_rng(seed)
    Z, y = rng.normal(size=(24, 60)).astype(np.float32), np.arange(24) % 2
    Z[:, ::3] -= 1e5
    selector = SphericityTestSelector(
        procedure="max_t", method="permutation", n_permutations=N_DRAWS, min_features=1
    )
    selector.set_params(random_state=0).fit(Z, y)
    Z = Z.astype(np.float64)
    tolerances = SINGLE_ROUNDING * np.linalg.norm(Z, axis=0) / (24**0.5 * Z.std(axis=0))
    orders = np.vstack([np.arange(24), seeded_orders(np.zeros(24), 1)])
    null = abs(stats.zscore(y)[orders] @ stats.zscore(Z)) / 24
    rising = np.argsort(null[0])
    maxima = np.maximum.accumulate(null[:, rising], axis=1)
    shares = (maxima >= (null[0] - tolerances)[rising]).mean(axis=0)
    expected = np.maximum.accumulate(shares[::-1])[::-1]
    assert_allclose(selector.adjusted_pvalues_[rising], expected)


@pytest.mark.parametrize("numbers", [None, np.arange(600) % 5 / 2])
def test_sparse_scores_that_almost_tie(numbers, rng):
    is_stored = rng.random((600, 300)).argsort(axis=0) < 40
    Z = is_stored * (1 + 1e-8 * rng.normal(size=is_stored.shape))
    assert_counts_are_exact(Z, np.arange(600) % 2, None, numbers, sparse.csr_array)


@pytest.mark.parametrize("n_workers", [1, 8])
def test_batches_of_any_size_hold_the_same_draws(n_workers, rng):
    y = np.arange(5000) % 30
    design = (
        SphericityTestSelector(design="groups", min_features=1)
        .fit(rng.random((5000, 1)), y)
        .design_
    )
    draws = Permutations(design, design.hypothesis_basis, 500, seed=0)
    own, joined = draws.batches(), draws.batches(10_000, n_workers)
    assert len(joined) < len(own) / 4
    assert_array_equal(
        *(np.vstack(list(map(draws.draw_packed, b))) for b in (own, joined))
    )


def test_a_target_with_hundreds_of_values(rng):
    assert_counts_are_exact(rng.normal(size=(300, 20)), rng.normal(size=300))


@pytest.mark.parametrize("sizes", [[2] * 30, [3, 3, 1, 3, 2, 2, 9, 1, 4, 4, 2, 26]])
def test_strata(sizes, rng):
    strata = rng.permutation(np.repeat(np.arange(len(sizes)), sizes))
    assert_counts_are_exact(rng.normal(size=(60, 20)), np.arange(60) % 2, strata)


@pytest.mark.parametrize(
    "bars", [[0.3], [0.3, 0.3], [-1e-12, 0, 0.1, 0.1, np.nextafter(0.1, 1), 0.9]]
)
def test_ranks_equal_a_binary_search(bars, rng):
    bars = np.array(bars)
    values = np.r_[rng.random(999), bars, np.nextafter(bars, 1), np.nextafter(bars, -1)]
    assert_array_equal(Ranking(bars).ranks(values), bars.searchsorted(values, "right"))
