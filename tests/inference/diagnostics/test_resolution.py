"""Warnings that there are too few permutations for a finding."""

import numpy as np
import pytest

from sphericity_sklearn import ResolutionWarning

from ..outcomes import general
from .test_normality import selector


def test_the_mirror_image_counts_in_bhs_resolution(rng):
    X, y = rng.normal(size=(12, 30)), np.arange(12) % 2
    X[:, 0] += 20 * y
    # The level of 1 / 600 lies between 1 and 2 of the 924 permutations.
    with pytest.warns(ResolutionWarning, match="P below 0.00216"):
        general(procedure="bh").fit(X, y)


def test_a_crossover_is_not_told_that_it_is_too_small(rng):
    subject, period = np.arange(60) // 2, np.arange(60) % 2
    y, X = (subject + period) % 2, rng.normal(size=(60, 20))
    X[:, 0] += 2 * y
    test = selector(procedure="weighted_max_t", method="robust")
    with pytest.warns(
        ResolutionWarning, match="labels cannot be permuted.*0/1 numbers"
    ):
        test.fit(X, y, period.astype(str), subject)
    assert test.fit(X, y, period, subject).rejected_[0]
    with pytest.warns(ResolutionWarning, match="too small.*with 8 samples"):
        test.fit(X[:8], y[:8], subjects=subject[:8])
