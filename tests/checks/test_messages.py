"""Input that must get a message naming the cause and the remedy."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn.feature_selection import f_classif
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MultiLabelBinarizer

from sphericity_sklearn import (
    AmbiguousInputWarning,
    SphericalPCA,
    SphericityTestSelector,
    beta_test,
    classical_test,
    redundancy_test,
    spherical_test,
)

SAMPLES = [f"s{i}" for i in range(12)]
X = pd.DataFrame(
    np.random.default_rng(0).normal(size=(12, 3)), SAMPLES, ["A", "B", "C"]
)
Y = pd.Series(list("ab") * 6, SAMPLES)
AGE = pd.Series(np.linspace(20, 60, 12), SAMPLES)


def fit_selector(X, y, covariates=None):
    return SphericityTestSelector(min_features=1).fit(X, y, covariates)


def fit_pipeline(X, y, covariates=None):
    pipeline = make_pipeline(SphericalPCA(), SphericityTestSelector(min_features=1))
    return pipeline.fit(
        X, y, **{f"{n}__covariates": covariates for n in pipeline.named_steps}
    )


everywhere = pytest.mark.parametrize(
    "call",
    [
        beta_test,
        classical_test,
        spherical_test,
        redundancy_test,
        fit_selector,
        fit_pipeline,
    ],
)


def with_missing(data, value=np.nan):
    return data.mask(np.isin(SAMPLES, ["s3", "s7"]), value)


INCOMPLETE = X.assign(B=with_missing(X["B"]))


@everywhere
@pytest.mark.parametrize(
    ("data", "message"),
    [
        (INCOMPLETE, "2 missing.*NaN.*row 's3', column 'B'; row 's7'"),
        (INCOMPLETE.astype("Float64"), "2 missing.*row 's3', column 'B'"),
        (
            INCOMPLETE.astype("Float64").astype(object),
            "2 missing.*row 's3', column 'B'",
        ),
        (
            INCOMPLETE.fillna(np.inf).to_numpy(),
            "2 missing or infinite.*row 3, column 1",
        ),
        (np.ma.masked_invalid(INCOMPLETE.to_numpy()), "2 missing.*row 3, column 1"),
        (sparse.csr_array(INCOMPLETE.to_numpy()), "2 missing.*row 3, column 1"),
        (pl.from_pandas(INCOMPLETE), "2 missing.*row 3, column 'B'"),
        (X.assign(id=SAMPLES), "text.*1 column \\('id'\\).*index"),
        (X.assign(id="01005"), "text.*'id'"),
        (pl.from_pandas(X.assign(id=SAMPLES)), "text.*'id'"),
        (X.assign(id=SAMPLES).to_numpy(), "text.*column \\(3\\)"),
        (
            X.set_axis(["A", "B", "A"], axis=1),
            "repeated column name \\('A'\\).*groupby",
        ),
        (X.T, "genes in rows.*X.T"),
    ],
)
def test_bad_x(call, data, message):
    with pytest.raises(ValueError, match=message):
        call(data, Y)


@everywhere
@pytest.mark.parametrize(
    ("y", "covariates", "message"),
    [
        (with_missing(Y), None, "y has 2 missing.*'s3', 's7'"),
        (with_missing(Y, " "), None, "y has 2 missing.*'s3', 's7'"),
        (with_missing(Y).tolist(), None, "y has 2 missing.*3, 7"),
        (with_missing(AGE, np.inf), None, "y has 2 missing or infinite"),
        (
            Y,
            pd.DataFrame({"x": AGE, "age": with_missing(AGE)}),
            "2 missing.*columns 'age'",
        ),
        (Y[::-1], None, r"another order.*y.loc\[X.index\]"),
        (Y, AGE[::-1], r"another order.*covariates.loc\[X.index\]"),
        (Y, AGE[::-1].rename({"s0": "other"}), "another order"),
        (Y, AGE[:5], "inconsistent numbers of samples"),
        (Y, np.column_stack([AGE, list("aab") * 4]), "Pass a data frame"),
        (Y, pd.date_range("2020", periods=12), "dates"),
    ],
)
def test_bad_annotations(call, y, covariates, message):
    with pytest.raises(ValueError, match=message):
        call(X, y, covariates=covariates)


@everywhere
def test_labels_that_differ_in_spaces(call):
    with pytest.warns(AmbiguousInputWarning, match="only in case or spaces"):
        call(X, with_missing(Y, "a "))


def test_unrelated_index_is_matched_by_position():
    expected = beta_test(X, Y).pvalue
    assert np.array_equal(beta_test(X, Y.reset_index(drop=True)).pvalue, expected)


@pytest.mark.parametrize(
    "estimator", [SphericalPCA(), SphericityTestSelector(min_features=1)]
)
def test_missing_values_at_transform(estimator):
    with pytest.raises(ValueError, match="2 missing"):
        estimator.fit(X, Y).transform(INCOMPLETE)


@pytest.mark.parametrize(
    ("y", "covariates", "message"),
    [
        (with_missing(Y, "nan"), None, "'nan' in y is treated as a group"),
        (Y.add_prefix("X"), None, "labels that X lacks"),
    ],
)
def test_doubtful_annotations(y, covariates, message):
    with pytest.warns(AmbiguousInputWarning, match=message):
        beta_test(X, y, covariates=covariates)


def test_numbers_read_as_text(rng):
    Z, age = rng.normal(size=40), [*map(str, rng.integers(20, 70, 39)), "unknown"]
    with (
        pytest.warns(AmbiguousInputWarning, match="used as a factor.*to_numeric"),
        pytest.warns(AmbiguousInputWarning, match="'unknown' in covariates"),
    ):
        beta_test(Z, np.arange(40) % 2, covariates=age)
    with pytest.raises(ValueError, match="to_numeric"):
        beta_test(Z, age)


TAGS = [["a"], ["b"], ["a", "b"], ["c"]] * 3


@pytest.mark.parametrize(
    "y",
    [
        TAGS,
        pd.Series(map(set, TAGS), SAMPLES),
        pl.Series(TAGS),
        pa.array(TAGS),
        pd.Series(TAGS, SAMPLES, pd.ArrowDtype(pa.list_(pa.string()))),
    ],
)
def test_several_labels_a_sample(y):
    with pytest.raises(ValueError, match=r"y has a list.*MultiLabelBinarizer"):
        beta_test(X, y)


@pytest.mark.parametrize("is_sparse", [False, True])
def test_the_remedy_for_several_labels_a_sample(is_sparse):
    y = MultiLabelBinarizer(sparse_output=is_sparse).fit_transform(TAGS)
    # Three labels and the mean span the four combinations, which tuples name.
    expected = f_classif(X, np.arange(12) % 4)[1]
    assert_allclose(beta_test(X, y).pvalue, expected)
    assert_allclose(beta_test(X, list(map(tuple, TAGS))).pvalue, expected)
    assert_allclose(beta_test(X, y[:, [0]]).pvalue, f_classif(X, Y == "a")[1])
