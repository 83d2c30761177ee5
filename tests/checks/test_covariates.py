"""Numbers that are labels, and dates that are neither."""

import datetime

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from sphericity_sklearn import AmbiguousInputWarning, beta_test

PAIRS = np.repeat(np.arange(1, 21), 2)


def adjust_for(covariates):
    z = np.random.default_rng(0).normal(size=len(covariates))
    return beta_test(z, np.arange(len(z)) % 2, covariates=covariates)


@pytest.mark.parametrize(
    ("numbers", "n_genes", "spread"),
    [
        (PAIRS, 1, 4),
        (PAIRS[1:], 200, 0.7),
        (PAIRS[:10], 200, 1),
        (1000.0 + 7 * PAIRS, 200, 1),
        (np.repeat([3, 1, 4, 2], 10), 200, 0.7),
    ],
)
def test_numbered_patients_and_batches_are_told_by_their_values(
    numbers, n_genes, spread, rng
):
    codes, y = pd.factorize(numbers)[0], np.arange(len(numbers)) % 2
    X = rng.normal(size=(len(y), n_genes)) + rng.normal(0, spread, (20, n_genes))[codes]
    with pytest.warns(AmbiguousInputWarning, match="as the levels of a factor"):
        beta_test(X, y, covariates=numbers)
    beta_test(X, y, covariates=stats.zscore(numbers))
    factor = beta_test(X, y, covariates=numbers.astype(str))
    assert factor.df_error == len(y) - codes.max() - 2


def test_real_ages_and_strong_trends_are_trends(leukemia, rng):
    known = leukemia.samples["age"].notna().to_numpy()
    X, age = leukemia.data[known], leukemia.samples["age"][known]
    assert beta_test(X, leukemia.target[known], covariates=age).df_error == len(X) - 3
    X = rng.normal(size=(40, 100)) + np.outer(PAIRS, rng.normal(size=100))
    assert beta_test(X, np.arange(40) % 2, covariates=PAIRS).df_error == 37


@pytest.mark.parametrize("name", ["time", "batch", "patient_id", None])
@pytest.mark.parametrize("values", [PAIRS, np.repeat(np.arange(10), 3)])
def test_whole_numbers_are_a_trend_whatever_their_name(values, name):
    column = pd.Series(values, name=name)
    assert adjust_for(column).df_error == len(values) - 3
    n_levels = column.nunique()
    for factor in (column.astype("category"), column.astype(str)):
        assert adjust_for(factor).df_error == len(values) - n_levels - 1


@pytest.mark.parametrize("name", ["age", "patient", None])
def test_numbers_as_text_that_cost_samples(name, rng):
    text = pd.Series(rng.integers(25, 85, 60), name=name).astype(str)
    n_alone = (~text.duplicated(keep=False)).sum()
    with pytest.warns(AmbiguousInputWarning, match=f"{n_alone} samples are alone"):
        adjust_for(text)
    assert adjust_for(pd.to_numeric(text)).df_error == 57
    assert adjust_for(text.astype("category")).df_error == 59 - text.nunique()


def test_subject_numbers_as_text_give_the_paired_test():
    z = np.random.default_rng(0).normal(size=39)
    result = adjust_for(PAIRS[1:].astype(str))
    assert_allclose(result.pvalue, stats.ttest_rel(z[1::2], z[2::2]).pvalue)


def test_subjects_and_categories_give_the_paired_test(rng):
    z, y = rng.normal(size=40), np.arange(40) % 2
    expected = stats.ttest_rel(z[::2], z[1::2]).pvalue
    for pairs in ({"subjects": PAIRS}, {"covariates": pd.Categorical(PAIRS)}):
        assert_allclose(beta_test(z, y, **pairs).pvalue, expected)


DAYS = [datetime.date(2020, 1, 1 + i // 3) for i in range(12)]


@pytest.mark.parametrize(
    "dates",
    [
        DAYS,
        pd.Series(DAYS, dtype="date32[pyarrow]"),
        pl.Series(DAYS),
        pl.Series(DAYS).cast(pl.Datetime).dt.replace_time_zone("UTC"),
        pl.Series(DAYS) - DAYS[0],
    ],
)
def test_dates_are_neither_trend_nor_factor(dates):
    with pytest.raises(ValueError, match="dates or durations"):
        adjust_for(dates)
