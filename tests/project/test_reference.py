"""The tables computed in R, and the paper's own figures."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.pipeline import make_pipeline

from sphericity_sklearn import (
    GeneSetScorer,
    SphericalPCA,
    SphericityTestSelector,
    VariableScorer,
    summarize,
)
from sphericity_sklearn.datasets import load_leukemia
from sphericity_sklearn.inference import beta_pvalue

from ..oracles import allow_empty, reference


def study(name):
    if name in ("lineage", "bcr_abl"):
        return *load_leukemia(target=name, return_X_y=True), None, "auto"
    data = load_leukemia()
    samples = data.samples.dropna()
    X = data.data.loc[samples.index]
    return X, samples["age"], samples[["lineage", "sex"]], "correlation"


@allow_empty
@pytest.mark.parametrize(
    ("name", "n_sets", "counts"),
    [
        pytest.param("lineage", 8070, [2, 27, 666], marks=pytest.mark.slow),
        ("bcr_abl", 6804, [0, 4, 26]),
        pytest.param("age_given_lineage_sex", 8064, [1, 0, 0], marks=pytest.mark.slow),
    ],
)
def test_gene_sets(name, n_sets, counts):
    X, y, covariates, design = study(name)
    expected = reference(f"gene_sets_{name}")
    nested = SphericityTestSelector(GeneSetScorer(), design=design).fit(
        X, y, covariates
    )
    table = summarize(nested).head(100)
    assert len(nested.pvalues_) == n_sets
    assert table["name"].tolist() == expected["center"].tolist()
    assert table["size"].tolist() == expected["size"].tolist()
    assert_allclose(nested.scorer_.measures_[:100], expected["measure"], rtol=1e-6)
    assert_allclose(table[["beta", "pvalue"]], expected[["beta", "pvalue"]], rtol=1e-6)

    scores = GeneSetScorer().fit_transform(X, covariates=covariates)
    selectors = [
        SphericityTestSelector(design=design, **settings).fit(scores, y, covariates)
        for settings in ({"k": 1}, {"k": 40}, {"procedure": "weighted_holm"})
    ]
    assert [selector.rejected_.sum() for selector in selectors] == counts
    assert_allclose(selectors[0].pvalues_, nested.pvalues_, rtol=1e-8)
    if name == "bcr_abl":
        assert (selectors[1].get_support(indices=True) + 1).tolist() == [6, 31, 42, 43]


@allow_empty
@pytest.mark.parametrize("target", ["lineage", "molecular_type"])
def test_principal_components(leukemia, target):
    expected = reference("principal_components")
    pipeline = make_pipeline(SphericalPCA(12), SphericityTestSelector())
    pca, selector = pipeline.fit(leukemia.data, leukemia.samples[target])
    assert_allclose(pca.eigenvalues_, expected["eigenvalue"], rtol=1e-6)
    assert_allclose(selector.statistics_, expected[f"{target}.beta"], rtol=1e-6)
    assert_allclose(selector.pvalues_, expected[f"{target}.pvalue"], rtol=1e-6)


@pytest.mark.parametrize("order", ["sum_of_squares", "column_sum"])
def test_variable_orders(leukemia, order):
    names = VariableScorer(order).fit(leukemia.data).get_feature_names_out()
    assert names[:50].tolist() == reference("variable_orders")[f"by_{order}"].tolist()


@pytest.mark.parametrize(
    ("statistic", "printed", "last_digit"),
    [
        (0.1521, 2.5e-5, 1e-6),
        (0.3572, 5.4e-12, 1e-13),
        (0.0603, 0.0097, 1e-4),
        (0.0072, 0.3793, 1e-4),
    ],
)
def test_pvalues_of_section_4_2(statistic, printed, last_digit):
    low, high = beta_pvalue(statistic + np.array([5e-5, -5e-5]), 1, 108)
    assert low - last_digit / 2 <= printed <= high + last_digit / 2
