"""Numbers that are labels, and dates that are neither."""

import datetime

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from sphericity_sklearn import AmbiguousInputWarning, beta_test
from sphericity_sklearn._checks.covariates import check_covariates
from sphericity_sklearn._checks.matrix import check_matrix

PAIRS = np.repeat(np.arange(1, 21), 2)
VISITS = np.tile([1, 4, 2, 3], 3)


def adjust_for(covariates):
    z = np.random.default_rng(0).normal(size=len(covariates))
    return beta_test(z, np.arange(len(z)) % 2, covariates=covariates)


@pytest.mark.parametrize(
    "subjects",
    [
        PAIRS,
        PAIRS[1:],
        PAIRS[1:10],
        np.delete(PAIRS * 37 + 4000, [0, 5, 10, 15, 20]),
        np.append(PAIRS, 7).astype(float),
        np.repeat(np.arange(8), VISITS[:8]),
        np.random.default_rng(0).permutation(np.repeat(np.arange(101, 113), VISITS)),
        pd.Series(np.repeat([17, 250, 31, 9], VISITS[:4]), name="PatientID"),
    ],
)
def test_subject_numbers(subjects):
    with pytest.warns(AmbiguousInputWarning, match="subject numbers.*subjects="):
        adjust_for(subjects)


def test_subject_numbers_as_text_give_the_paired_test():
    z = np.random.default_rng(0).normal(size=39)
    result = adjust_for(PAIRS[1:].astype(str))
    assert_allclose(result.pvalue, stats.ttest_rel(z[1::2], z[2::2]).pvalue)


def test_the_remedies_for_subject_numbers_give_the_paired_test(rng):
    z, y = rng.normal(size=40), np.arange(40) % 2
    expected = stats.ttest_rel(z[::2], z[1::2]).pvalue
    for remedy in ({"subjects": PAIRS}, {"covariates": pd.Categorical(PAIRS)}):
        assert_allclose(beta_test(z, y, **remedy).pvalue, expected)


def test_the_age_of_named_subjects_is_a_trend():
    table = check_matrix(np.ones((40, 1)))
    known = check_covariates(PAIRS + 30, table, has_subjects=True)
    assert_allclose(known.numeric[:, 0], PAIRS + 30)


def test_measurements_are_not_taken_for_subjects(leukemia, rng):
    for values in (
        leukemia.samples["age"].dropna(),
        pd.Series(rng.integers(20, 70, 40), name="patient_age"),
        pd.Series(rng.integers(1, 5, 40), name="lipid"),
        rng.negative_binomial(1, 0.2, 60),
        np.repeat([0, 1, 10, 100], 6),
        np.arange(30),
    ):
        assert adjust_for(values).df_error == len(values) - 3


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
