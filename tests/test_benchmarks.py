"""The benchmarks' stand-in for limma gives what limma 3.54.1 gives."""

from pathlib import Path

import pytest
from statsmodels.stats.multitest import multipletests


@pytest.mark.parametrize(
    ("name", "counts", "prior"),
    [
        ("all_bcr_abl", [24, 184], (2.99196, 0.08104135)),
        ("all_af4", [137, 573], (2.960892, 0.08209766)),
    ],
)
def test_moderated_t(name, counts, prior, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "benchmarks")
    import comparisons
    import limma

    X, y = comparisons.load_comparisons()[name]
    pvalues = limma.moderated_pvalues(X, y)
    found = [multipletests(pvalues, method=m)[0].sum() for m in ("holm", "fdr_bh")]
    assert found == counts
    fitted = limma.fit_prior(limma.pooled_variances(X, y), len(y) - 2)
    assert fitted == pytest.approx(prior, rel=1e-6)
