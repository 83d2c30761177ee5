"""Work that would take hours or gigabytes is refused at once, or announced."""

import numpy as np
import pandas as pd
import pytest
from sklearn.exceptions import EfficiencyWarning

from sphericity_sklearn import (
    FamilyWiseSelector,
    GeneSetScorer,
    TrueDiscoveryBound,
    VariableScorer,
    beta_test,
)


def noise(n_samples, n_features=3):
    return np.random.default_rng(0).normal(size=(n_samples, n_features))


@pytest.mark.parametrize(
    "test", [FamilyWiseSelector().fit, TrueDiscoveryBound().fit, beta_test]
)
def test_sample_ids_with_one_repeat(test):
    with pytest.raises(ValueError, match=r"2,001 groups .* limit is 2,000"):
        test(noise(2002), [f"s{i % 2001}" for i in range(2002)])


def test_two_factors_of_ids():
    ids = np.arange(30_000)
    covariates = pd.DataFrame({"a": ids // 2, "b": ids % 15_000}).astype("category")
    with pytest.raises(ValueError, match="15,000 levels"):
        beta_test(noise(30_000), ids % 2, covariates=covariates)


@pytest.mark.parametrize(
    ("contrast", "most"), [("pairwise", 100), ("one_vs_rest", 500)]
)
def test_too_many_contrasts(contrast, most):
    y = np.repeat(np.arange(most + 1), 2)
    with pytest.raises(ValueError, match=f"at most {most} groups"):
        FamilyWiseSelector(contrast=contrast).fit(noise(len(y)), y)


def test_two_contrasts_never_share_a_name():
    groups = ["C", "B - C", "A - B", "A"]
    y = pd.Categorical(np.repeat(groups, 3), groups)
    with pytest.raises(ValueError, match=r"'A - B - C' twice.* rename the groups"):
        FamilyWiseSelector(contrast="pairwise").fit(noise(12), y)


@pytest.mark.parametrize("scorer", [GeneSetScorer(), VariableScorer("column_sum")])
def test_all_pairs_of_a_million_columns(scorer):
    # Warnings are errors here, so the search never starts.
    with pytest.raises(EfficiencyWarning, match=r"1,000,000 columns .* 20 minutes"):
        scorer.fit(noise(4, 1_000_000))
