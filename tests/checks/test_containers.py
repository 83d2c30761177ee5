"""Each container gives the same result, and none hides the order of the genes."""

import warnings
from itertools import permutations

import dask.array
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn import clone
from sklearn.feature_selection import SelectFwe
from sklearn.preprocessing import OneHotEncoder

from sphericity_sklearn import (
    CountNormalizer,
    FamilyWiseSelector,
    GeneSetScorer,
    SphericalPCA,
    SphericityTestSelector,
    beta_test,
    null_error_rate,
    summarize,
)

from ..oracles import all_scorers, dense

Y = np.arange(16) % 2
VALUES = np.random.default_rng(0).poisson(20 + 9 * Y[:, None], (16, 12)).astype(float)
SAMPLES = [f"s{i}" for i in range(16)]
GENES = [f"G{i}" for i in range(12)]
IDS = list(range(7150, 7162))
SELECTOR = SphericityTestSelector(min_features=2)


CONTAINERS = {
    "pandas": lambda X, genes: pd.DataFrame(X, columns=list(map(str, genes))),
    "own type": lambda X, genes: pd.DataFrame(X, columns=genes),
    "polars": lambda X, genes: pl.DataFrame(X, schema=list(map(str, genes))),
    "lazy": lambda X, genes: pl.LazyFrame(X, schema=list(map(str, genes))),
    "arrow": lambda X, genes: pa.table(list(X.T), names=list(map(str, genes))),
}


def check_gene_order(estimator, first, second, genes):
    fitted = clone(estimator).fit(first(VALUES, genes), Y)
    expected = clone(estimator).fit(VALUES, Y).transform(VALUES)
    assert_allclose(fitted.transform(second(VALUES, genes)), expected, atol=1e-10)
    with pytest.raises(ValueError, match="same order"):
        fitted.transform(second(VALUES[:, ::-1], genes[::-1]))


@pytest.mark.slow
@pytest.mark.parametrize("genes", [GENES, IDS], ids=["symbols", "numbers"])
@pytest.mark.parametrize("second", CONTAINERS)
@pytest.mark.parametrize("first", CONTAINERS)
def test_gene_order_across_containers(first, second, genes):
    check_gene_order(SELECTOR, CONTAINERS[first], CONTAINERS[second], genes)


@pytest.mark.parametrize(
    "estimator", [*all_scorers(), CountNormalizer()], ids=lambda e: type(e).__name__
)
def test_gene_order_in_every_estimator(estimator):
    check_gene_order(estimator, CONTAINERS["pandas"], CONTAINERS["polars"], GENES)


def test_order_of_numbered_columns():
    X = pd.DataFrame(VALUES)
    with pytest.raises(ValueError, match="same order"):
        SphericalPCA().fit(X).transform(X.iloc[:, ::-1])


@pytest.mark.parametrize("dtypes", [float, {"G0": int}])
def test_missing_names_warn_once(dtypes):
    X = pd.DataFrame(VALUES, columns=GENES).astype(dtypes)
    for first, second in [(X, VALUES), (VALUES, X), (X, X.set_axis(range(12), axis=1))]:
        selector = clone(SELECTOR).fit(first, Y)
        with pytest.warns(UserWarning, match="feature names") as caught:
            selected = selector.transform(second)
        assert len(caught) == 1
        assert_array_equal(selected, VALUES[:, selector.get_support()])


def check_warning_filters(X, monkeypatch):
    selector = clone(SELECTOR).fit(X, Y)
    with monkeypatch.context() as patch:
        for name in ("catch_warnings", "filterwarnings", "simplefilter"):
            patch.delattr(warnings, name)
        selected = selector.transform(X)
    assert_array_equal(selected, VALUES[:, selector.get_support()])


# No data frame: pandas swaps the filters itself, whenever it is asked for the dtypes.
def test_transform_leaves_the_warning_filters_alone(monkeypatch):
    check_warning_filters(VALUES, monkeypatch)


def test_pandas_output_keeps_each_dtype():
    X = pd.DataFrame(VALUES, SAMPLES, GENES).astype({"G0": "Int64", "G1": "float32"})
    selector = SphericityTestSelector(min_features=12).set_output(transform="pandas")
    pd.testing.assert_frame_equal(selector.fit_transform(X, Y), X)


def test_polars_categories_are_read_like_those_of_pandas():
    labels = np.where(Y, "high", "low")
    y = pl.Series(labels, dtype=pl.Enum(["low", "unused", "high"]))
    selector = clone(SELECTOR).fit(VALUES, y)
    assert selector.design_.groups == ("low", "high")
    assert (selector.signs_ == 1).all()


def test_lazy_and_structured_annotations():
    table = pd.DataFrame({"age": np.sqrt(np.arange(16)), "old": np.arange(16) > 9})
    expected = beta_test(VALUES, Y, covariates=table)
    for covariates in (pl.from_pandas(table).lazy(), table.to_records(index=False)):
        result = beta_test(VALUES, pl.LazyFrame({"y": Y}), covariates=covariates)
        assert_allclose(result, expected)
    with pytest.raises(ValueError, match="several values per sample"):
        beta_test(VALUES, Y, covariates=np.zeros(16, dtype=[("a", float, 2)]))


@pytest.mark.parametrize(
    "form", [sparse.csr_array, sparse.csc_matrix, sparse.coo_array]
)
@pytest.mark.parametrize("dtype", [bool, np.int8, np.uint8, np.float32])
def test_repeated_sparse_entries_count_as_in_toarray(form, dtype):
    parts = (np.array([100, 100, 100, 3, 5], dtype), [0, 0, 0, 1, 0], [0, 3, 4, 5])
    X = form(sparse.csr_array(parts, shape=(3, 3)))
    stored = X.data.copy()
    scorer = SphericalPCA(1).fit(X)
    scores = scorer.transform(X)
    assert_array_equal(X.data, stored)
    assert_allclose(scorer.mean_, X.toarray().mean(axis=0, dtype=float))
    assert_allclose(scores, scorer.transform(X.toarray()))


def error_rate(X, y=Y, n_jobs=None, **params):
    selector = SphericityTestSelector(alpha=0.5, **params)
    return null_error_rate(selector, X, y, n_shuffles=12, random_state=0, n_jobs=n_jobs)


@pytest.mark.slow
@pytest.mark.parametrize("form", [np.asarray, sparse.csr_matrix])
def test_dask_arrays(form):
    values = dask.array.from_array(form(VALUES), (4, -1), asarray=False)
    assert error_rate(values) == error_rate(VALUES)


@pytest.mark.parametrize(
    "dtypes",
    [
        pd.SparseDtype(float, 0),
        pd.SparseDtype(float),
        pd.SparseDtype(int, 1),
        {"G0": pd.SparseDtype(float, 0)},
    ],
    ids=str,
)
def test_frames_with_sparse_columns(dtypes):
    values = VALUES % 5 - 2
    X = pd.DataFrame(values, SAMPLES, GENES).astype(dtypes)
    selector = clone(SELECTOR).fit(X, Y)
    assert_array_equal(dense(selector.transform(X)), values[:, selector.get_support()])
    selected = selector.set_output(transform="pandas").transform(X)
    assert_array_equal(selected, values[:, selector.get_support()])
    assert error_rate(X, design="one_group") == error_rate(values, design="one_group")


def test_pyarrow_keeps_names_and_types():
    sheet = pd.DataFrame({"age": np.sqrt(np.arange(16)), "site": list("aabb") * 4})
    X = pd.DataFrame(VALUES, SAMPLES, GENES)
    y = pd.Categorical.from_codes(Y, ["low", "high"])
    sets = {"source": ["A"] * 4, "target": GENES[:4]}
    selector = SphericityTestSelector(GeneSetScorer(pd.DataFrame(sets)))
    expected = summarize(selector.fit(X, y, sheet))
    selector.set_params(scorer=GeneSetScorer(pa.table(sets)))
    for table in (pa.table(X), pa.RecordBatch.from_pandas(X)):
        selector.fit(table, pa.array(y), pa.table(sheet))
        pd.testing.assert_frame_equal(summarize(selector), expected)
        assert error_rate(table, pa.chunked_array([Y])) == error_rate(VALUES)
    with pytest.raises(ValueError, match="another order"):
        selector.fit(pa.table(X), pd.Series(Y, SAMPLES[::-1]))


@pytest.mark.parametrize(
    "names", [["patient", "visit", None], [None, None, None], ["visit"] * 3]
)
def test_a_multiindex_with_a_further_level(names):
    levels = [np.arange(16) // 2, Y, np.arange(16)]
    rows = pd.MultiIndex.from_arrays(levels[:2], names=names[:2])
    X = pd.DataFrame(VALUES, rows)
    y = pd.Series(Y, pd.MultiIndex.from_arrays(levels, names=names))
    assert_allclose(beta_test(X, y), beta_test(VALUES, Y))


FLAG = pd.Series(Y, SAMPLES).mask(np.arange(16) == 0, 1)
NUMBERS_IN_OTHER_TYPES = {
    "categories": FLAG.astype("category"),
    "nullable categories": FLAG.astype("Int64").astype("category"),
    "categories from a file": FLAG.astype(str).astype("category"),
    "boolean categories": FLAG.astype(bool).astype("category"),
    "nullable booleans": FLAG.astype("boolean"),
    "boolean objects": FLAG.astype(bool).astype(object),
    "arrow booleans": FLAG.astype("bool[pyarrow]"),
    "arrow dictionary": pd.arrays.ArrowExtensionArray(
        pa.array(FLAG).dictionary_encode()
    ),
}


@pytest.mark.parametrize("kind", NUMBERS_IN_OTHER_TYPES)
def test_columns_of_other_types_are_read_as_selectfwe_reads_them(kind):
    X = pd.DataFrame(VALUES, SAMPLES, GENES).assign(G0=NUMBERS_IN_OTHER_TYPES[kind])
    theirs = SelectFwe(alpha=1).fit(X, Y)
    ours = SphericityTestSelector(min_features=12).fit(X, Y)
    assert_allclose(beta_test(X, Y).pvalue, theirs.pvalues_)
    assert ours.transform(X).dtype == float
    assert_array_equal(ours.transform(X), theirs.transform(X).astype(float))
    pd.testing.assert_frame_equal(ours.set_output(transform="pandas").transform(X), X)


@pytest.mark.parametrize("dtype", ["category", "boolean", "bool[pyarrow]", object])
def test_missing_values_in_columns_of_other_types(dtype):
    X = pd.DataFrame(VALUES, SAMPLES, GENES).assign(G0=FLAG.mask(FLAG.index == "s3"))
    typed = X.assign(G0=X["G0"].astype("boolean").astype(dtype))
    selector = FamilyWiseSelector(n_permutations=99, min_features=12, random_state=0)
    expected = selector.fit(X, Y).pvalues_
    for table in (typed, pl.from_pandas(X).cast({"G0": pl.Boolean})):
        assert_allclose(selector.fit(table, Y).pvalues_, expected)
        assert_array_equal(selector.transform(table), X)


def test_polars_categories_that_are_numbers():
    X = pl.DataFrame({"flag": FLAG.astype(str).tolist(), "value": VALUES[:, 0]})
    X = X.cast({"flag": pl.Categorical})
    assert_allclose(beta_test(X, Y).pvalue, SelectFwe().fit(X, Y).pvalues_)


@pytest.mark.parametrize("column", [list("ab") * 8, pd.cut(VALUES[:, 0], 2)])
def test_categories_that_are_no_numbers(column):
    X = pd.DataFrame({"kind": pd.Categorical(column)})
    with pytest.raises(ValueError, match=r"'kind'.*OneHotEncoder"):
        beta_test(X, Y)
    assert len(beta_test(OneHotEncoder().fit_transform(X), Y).pvalue) == 2


NANOMETRES = 900 + 2.1 * np.arange(12)
WAVELENGTHS = {
    "floats": NANOMETRES,
    "float32": NANOMETRES.astype(np.float32),
    "text": [str(value) for value in NANOMETRES.tolist()],
    "short text": [f"{value:g}" for value in NANOMETRES],
    "padded text": [f"{value:.3f}" for value in NANOMETRES],
}


@pytest.mark.parametrize("estimator", [SELECTOR, SphericalPCA(2)], ids=repr)
@pytest.mark.parametrize("first", WAVELENGTHS)
def test_wavelengths_in_any_notation(first, estimator):
    X = pd.DataFrame(VALUES, columns=WAVELENGTHS[first])
    fitted = clone(estimator).set_output(transform="pandas").fit(X, Y)
    expected = fitted.transform(X)
    for names in WAVELENGTHS.values():
        pd.testing.assert_frame_equal(
            fitted.transform(X.set_axis(names, axis=1)), expected
        )
        with pytest.raises(ValueError, match=r"same order|should match"):
            fitted.transform(X.set_axis(names[::-1], axis=1))
    with pytest.raises(ValueError, match=r"same order|should match"):
        fitted.transform(X.set_axis(NANOMETRES + 0.01, axis=1))


@pytest.mark.parametrize("start", [0, 900])
def test_whole_wavelengths_after_a_round_trip_through_text(start):
    X = pd.DataFrame(VALUES, columns=np.arange(start, start + 12.0))
    forms = [X, X.rename(columns=int), X.rename(columns=str)]
    for first, second in permutations(forms, 2):
        fitted = SphericalPCA(2).fit(first)
        assert_allclose(fitted.transform(second), fitted.transform(first))


@pytest.mark.parametrize("kind", ["floats", "float32"])
def test_wavelengths_come_out_as_pandas_prints_them(kind):
    X = pd.DataFrame(VALUES[:, :3], columns=WAVELENGTHS[kind][:3])
    names = SphericityTestSelector(min_features=3).fit(X, Y).get_feature_names_out()
    assert names.tolist() == ["900", "902.1", "904.2"]


@pytest.mark.parametrize("kind", WAVELENGTHS)
def test_a_band_of_wavelengths_as_a_set(kind):
    X = pd.DataFrame(VALUES, columns=WAVELENGTHS[kind])
    for names in WAVELENGTHS.values():
        scorer = GeneSetScorer({"band": list(names[:3])}).fit(X)
        assert sorted(scorer.score_members()[0]) == [0, 1, 2]


def test_names_that_differ_only_in_notation_are_not_confused():
    X = pd.DataFrame(VALUES[:, :2], columns=["1.1", "1.10"])
    with pytest.raises(ValueError, match="same order"):
        SphericalPCA(1).fit(X).transform(X.iloc[:, ::-1])
