"""Screening in float32 counts exactly what float64 counts."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from sphericity_sklearn import SphericityTestSelector
from sphericity_sklearn.inference._null_law import counting


@pytest.fixture(
    params=["continuous", "tied", "almost tied", "almost copies", "almost binary"]
)
def Z(request, rng):
    Z = rng.normal(size=(24, 700))
    if request.param == "almost copies":
        return Z[:, :5].repeat(140, axis=1) + 1e-8 * Z
    if request.param == "almost binary":
        # Equal counts of ones tie different scores with each other, across blocks.
        return (Z.argsort(axis=0) < 12) + 1e-8 * Z
    if request.param == "continuous":
        return Z
    # Differences that float32 cannot see, and float64 can.
    return Z.round() + 1e-8 * (request.param == "almost tied") * Z


@pytest.mark.parametrize("n_groups", [2, 3])
@pytest.mark.parametrize("procedure", ["max_t", "weighted_max_t"])
@pytest.mark.parametrize("n_chunks", [1, 3])
@pytest.mark.parametrize("dense_share", [0, 1])
def test_same_counts(Z, n_groups, procedure, n_chunks, dense_share, monkeypatch):
    def count():
        selector = SphericityTestSelector(
            procedure=procedure,
            method="permutation",
            n_permutations=599,
            min_features=1,
            random_state=0,
        ).fit(Z, np.arange(24) % n_groups)
        return selector.pvalues_, selector.adjusted_pvalues_

    with monkeypatch.context() as patch:
        patch.setattr(counting, "_MOST_SCREENED_SAMPLES", 0)
        expected = count()
    monkeypatch.setattr(counting, "CHUNK_ELEMENTS", Z.size // n_chunks)
    monkeypatch.setattr(counting, "_DENSE_SHARE", dense_share)
    assert_array_equal(count(), expected)
