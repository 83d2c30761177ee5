"""The manual's recipe for single cells finds planted genes."""

import anndata
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse
from sklearn.pipeline import make_pipeline

from sphericity_sklearn import (
    CountNormalizer,
    FalseDiscoverySelector,
    summarize,
)

from .test_docs import BLOCK, ROOT, read


@pytest.mark.parametrize(("is_paired", "donor_spread"), [(True, 1.0), (False, 0.1)])
def test_planted_genes(rng, tmp_path, monkeypatch, is_paired, donor_spread):
    # Paired donors differ by more than the effect, which only the pairing can reveal.
    donors = rng.integers(12, size=720)
    treated = rng.integers(2, size=720) if is_paired else donors % 2
    means = rng.lognormal(0.5, donor_spread, (12, 200))[donors]
    means[treated == 1, :10] *= 2.5
    counts = rng.poisson(means)
    obs = pd.DataFrame(
        {"donor": donors, "condition": np.where(treated, "treated", "control")}
    )
    cells = anndata.AnnData(
        obs=obs.astype("category").rename(index=str),
        var=pd.DataFrame(index=[f"gene{i}" for i in range(200)]),
        layers={"counts": sparse.csr_matrix(counts)},
    )
    monkeypatch.chdir(tmp_path)
    cells.write_h5ad("cells.h5ad")

    analysis = make_pipeline(
        CountNormalizer(trim=0.5), FalseDiscoverySelector(alpha=0.01)
    )
    blocks = BLOCK.findall(read(ROOT / "docs" / "rna-seq.md"))
    names = {"pd": pd, "analysis": analysis, "summarize": summarize}
    exec(next(block for block in blocks if "cells.h5ad" in block), names)

    assert_array_equal(
        names["sums"], pd.DataFrame(counts).groupby([donors, treated]).sum()
    )
    found = names["table"].query("significant")
    assert set(found["name"]) == set(cells.var_names[:10])
    assert (found["effect"] > 0).all()
