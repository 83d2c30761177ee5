"""Single cells are tested by donor, as sums of counts or as they are."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse, stats
from sklearn.pipeline import make_pipeline

from sphericity_sklearn import CountNormalizer, FalseDiscoverySelector, top_table

GENES = [f"gene{i}" for i in range(200)]


def draw_cells(rng, *, is_paired):
    """Return the counts of twelve donors' cells, in which ten genes rise."""
    donors = rng.integers(12, size=720)
    treated = rng.integers(2, size=720) if is_paired else donors % 2
    # Paired donors differ by more than the effect, which only the pairing can reveal.
    means = rng.lognormal(0.5, 1.0 if is_paired else 0.1, (12, 200))[donors]
    means[treated == 1, :10] *= 2.5
    return pd.DataFrame(rng.poisson(means), columns=GENES), donors, treated


@pytest.mark.parametrize("is_paired", [True, False])
def test_sums_of_cells_show_the_planted_genes(rng, is_paired):
    counts, donors, treated = draw_cells(rng, is_paired=is_paired)
    sums = counts.groupby([donors, treated]).sum()
    sheet = sums.index.to_frame(name=["donor", "treated"])
    study = make_pipeline(CountNormalizer(trim=0.5), FalseDiscoverySelector(alpha=0.01))
    study.fit(sums, sheet["treated"], falsediscoveryselector__subjects=sheet["donor"])

    found = top_table(study).query("significant")
    assert set(found.index) == set(GENES[:10])
    assert (found["effect"] > 0).all()


def test_sparse_cells_are_tested_as_the_means_of_their_donors(rng):
    counts, donors, treated = draw_cells(rng, is_paired=False)
    logs = np.log1p(counts)
    cells = sparse.csr_matrix(logs)
    selector = FalseDiscoverySelector().fit(cells, treated, subjects=donors)

    means = logs.groupby(donors).mean()
    assert_allclose(selector.scores_, stats.f_oneway(means[::2], means[1::2]).statistic)
    assert selector.support_[:10].all()
