"""P values from the permutations of all scores together."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import stats

from sphericity_sklearn import FalseDiscoverySelector

from ...oracles import clipped_b


@pytest.mark.parametrize("seed", range(6))
def test_a_weaker_score_never_has_the_smaller_pooled_pvalue(rng, seed):
    # Many scores lie where the tail of the pool, which has draws of its own, begins.
    X, y = rng.normal(size=(30, 1000)), np.arange(30) < 15
    X = stats.zscore(X + y[:, None])  # Without a prior, the order is that of B.
    selector = FalseDiscoverySelector(n_permutations=399, random_state=seed).fit(X, y)
    pvalues = selector.pvalues_[np.argsort(-clipped_b(X, y))]
    assert_array_equal(pvalues, np.sort(pvalues))
