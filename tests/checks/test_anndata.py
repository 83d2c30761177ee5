"""AnnData input gives the results of a data frame. These need the extra anndata."""

import dask.array
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, stats
from sklearn import clone

from sphericity_sklearn import (
    CountNormalizer,
    GeneSetScorer,
    SphericalPCA,
    SphericityTestSelector,
    beta_test,
    spherical_test,
    summarize,
)

from ..oracles import all_scorers, dense
from .test_containers import (
    CONTAINERS,
    GENES,
    IDS,
    SAMPLES,
    SELECTOR,
    VALUES,
    Y,
    check_gene_order,
    check_warning_filters,
    error_rate,
)

anndata = pytest.importorskip("anndata")
# Without this, anndata refuses to write the text columns of pandas 3.
anndata.settings.allow_write_nullable_strings = True


def annotated(X=VALUES, genes=GENES, **params):
    obs = pd.DataFrame({"group": Y}, SAMPLES)
    return anndata.AnnData(X, obs, pd.DataFrame(index=map(str, genes)), **params)


@pytest.mark.slow
@pytest.mark.parametrize("genes", [GENES, IDS], ids=["symbols", "numbers"])
@pytest.mark.parametrize("other", [*CONTAINERS, "anndata"])
def test_gene_order_across_containers(other, genes):
    container = CONTAINERS.get(other, annotated)
    check_gene_order(SELECTOR, annotated, container, genes)
    check_gene_order(SELECTOR, container, annotated, genes)


@pytest.mark.parametrize(
    "estimator", [*all_scorers(), CountNormalizer()], ids=lambda e: type(e).__name__
)
def test_gene_order_in_every_estimator(estimator):
    check_gene_order(estimator, CONTAINERS["pandas"], annotated, GENES)


def test_transform_leaves_the_warning_filters_alone(monkeypatch):
    check_warning_filters(annotated(), monkeypatch)


def check_anndata(adata, rows=slice(None)):
    sums = stats.zscore(VALUES[rows, :4]).sum(axis=1)
    expected = stats.ttest_ind(sums[::2], sums[1::2]).pvalue
    y, scorer = adata.obs["group"], GeneSetScorer({"A": GENES[:4]})
    selector = SphericityTestSelector(scorer).fit(adata, y)
    assert_allclose(selector.pvalues_, expected)
    assert sorted(summarize(selector)["members"][0]) == GENES[:4]
    assert_array_equal(dense(selector.transform(adata)), VALUES[rows, :4])
    assert_allclose(
        beta_test(adata, y).pvalue[:4], beta_test(VALUES[rows, :4], y).pvalue
    )
    assert_allclose(spherical_test(adata, y, scorer).pvalue, expected)
    with pytest.raises(ValueError, match="another order"):
        selector.fit(adata, y[::-1])


every_form = pytest.mark.parametrize(
    "form", [np.asarray, sparse.csr_matrix, sparse.csc_matrix]
)


@every_form
def test_anndata_and_its_views(form):
    adata = annotated(form(VALUES))
    view = adata[2:, :6]
    check_anndata(adata)
    check_anndata(view, slice(2, None))
    assert view.is_view


@every_form
def test_backed_anndata(form, tmp_path):
    annotated(form(VALUES)).write_h5ad(tmp_path / "cells.h5ad")
    adata = anndata.read_h5ad(tmp_path / "cells.h5ad", backed="r")
    check_anndata(adata)
    check_anndata(adata[2:], slice(2, None))
    assert adata.isbacked
    adata.file.close()


@pytest.mark.slow
@pytest.mark.parametrize("form", [np.asarray, sparse.csr_matrix])
def test_dask_arrays(form):
    values = dask.array.from_array(form(VALUES), (4, -1), asarray=False)
    check_anndata(annotated(values))
    check_anndata(annotated(values)[2:], slice(2, None))
    assert error_rate(annotated(values)) == error_rate(VALUES)


@pytest.mark.slow
@pytest.mark.skipif(
    not hasattr(anndata.experimental, "read_lazy"), reason="needs anndata 0.12"
)
def test_lazy_anndata_with_its_own_annotations(tmp_path):
    adata = annotated(sparse.csr_matrix(VALUES))
    adata.obs["dose"] = pd.Categorical(np.where(Y, "high", "low"), ["low", "high"])
    adata.obs["batch"] = pd.Categorical(np.arange(len(Y)) // 2 % 2)
    adata.var["symbol"] = [f"symbol{i}" for i in range(adata.n_vars)]
    adata.write_h5ad(tmp_path / "cells.h5ad")
    lazy = anndata.experimental.read_lazy(tmp_path / "cells.h5ad")
    check_anndata(lazy)
    check_anndata(lazy[2:, :6], slice(2, None))
    expected, table = (
        summarize(clone(SELECTOR).fit(X, X.obs["dose"], X.obs[["batch"]]))
        for X in (adata, lazy)
    )
    pd.testing.assert_frame_equal(table, expected)
    fitted = clone(SELECTOR).fit(lazy, Y)
    names = summarize(fitted, feature_names=lazy.var["symbol"])["name"]
    assert set(names) == set(adata.var["symbol"])
    assert error_rate(lazy, lazy.obs["group"], n_jobs=2) == error_rate(VALUES)


def test_anndata_layers():
    check_anndata(annotated(layers={"other": VALUES[::-1]}))
    adata = annotated(None, layers={"log": VALUES})
    check_anndata(adata)
    adata.layers["other"] = VALUES[::-1]
    with pytest.raises(ValueError, match=r"'log', 'other'.*adata.X = adata.layers"):
        SphericalPCA().fit(adata)
    adata.X = adata.layers["log"]
    check_anndata(adata)
    with pytest.raises(ValueError, match="neither X nor layers"):
        SphericalPCA().fit(annotated(None))


@pytest.mark.slow
@pytest.mark.parametrize("form", [np.asarray, sparse.csr_matrix])
def test_an_open_file_with_workers(form, tmp_path):
    annotated(form(VALUES)).write_h5ad(tmp_path / "cells.h5ad")
    adata = anndata.read_h5ad(tmp_path / "cells.h5ad", backed="r")
    for X in (adata, adata[:, :], adata.X):
        assert error_rate(X, n_jobs=2) == error_rate(VALUES)
    assert adata.file.is_open
    adata.file.close()


@pytest.mark.parametrize("X", [VALUES, sparse.csc_matrix(VALUES, dtype=np.uint16)])
def test_the_normalizer_keeps_the_names_of_genes(X):
    normalizer = CountNormalizer().set_output(transform="pandas")
    result = normalizer.fit_transform(annotated(X))
    assert list(result) == GENES
    assert_allclose(result, CountNormalizer().fit_transform(VALUES))


def test_named_sets_give_the_table_of_a_frame():
    scorer = GeneSetScorer({"A": GENES[:4], "B": GENES[2:9]})
    adata, X = annotated(sparse.csr_matrix(VALUES)), pd.DataFrame(VALUES, None, GENES)
    first, second = (
        SphericityTestSelector(scorer, min_features=1).fit(data, Y)
        for data in (adata, X)
    )
    pd.testing.assert_frame_equal(summarize(first), summarize(second))
    assert_allclose(first.transform(adata).toarray(), second.transform(X))
