import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from sphericity_sklearn.inference import (
    sequential_pvalues,
    weighted_bh_pvalues,
    weighted_holm_pvalues,
)

pvalues = st.lists(
    st.integers(0, 300).map(lambda i: (i / 300) ** 4), min_size=1, max_size=30
)
alphas = st.sampled_from([0.0101, 0.0503, 0.2007, 0.9001])


@given(pvalues, st.integers(1, 8), alphas)
def test_sequence_equals_the_rule(raw, k, alpha):
    rejected, failures = [], 0
    for pvalue in raw:
        rejected.append(failures < k and pvalue <= alpha / k)
        failures += pvalue > alpha / k
    assert (sequential_pvalues(raw, k) <= alpha).tolist() == rejected


@given(pvalues, alphas)
def test_weighted_holm_equals_the_rule(raw, alpha):
    weights = {h: (h + 1) ** -0.5 for h in range(len(raw))}
    while passed := [
        h for h in weights if raw[h] <= alpha * weights[h] / sum(weights.values())
    ]:
        del weights[passed[0]]
    assert np.flatnonzero(weighted_holm_pvalues(raw) > alpha).tolist() == list(weights)


def test_adjusted_pvalues_reach_one_and_stop_there():
    assert_allclose(sequential_pvalues([0.49, 0.49, 0.01, 0.7], 2), [0.98] * 3 + [1])
    assert_allclose(weighted_holm_pvalues([0.6, 0.7], weight_decay=0), 1)


@pytest.mark.parametrize(
    "adjust", [sequential_pvalues, weighted_holm_pvalues, weighted_bh_pvalues]
)
@pytest.mark.parametrize("raw", [[1.01], [-0.01], [np.nan], [[0.5]]])
def test_bad_pvalues(adjust, raw):
    with pytest.raises(ValueError, match=r"vector of numbers in \[0, 1\]"):
        adjust(raw)
