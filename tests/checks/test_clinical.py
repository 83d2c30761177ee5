"""Sample sheets as portals and statistics programs write them."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sksurv.util import Surv

from sphericity_sklearn import AmbiguousInputWarning, beta_test

from .saying import doubts

_rng = np.random.default_rng(0)
Z = _rng.normal(size=60)
GROUP = pd.Series(["case", "control"] * 30)
AGE = pd.Series(_rng.integers(25, 85, 60))
DEAD, DAYS = pd.Series(_rng.random(60) < 0.4), pd.Series(_rng.integers(30, 3000, 60))
IS_UNKNOWN = np.arange(60) % 13 == 0


def assert_is_survival(event, time):
    result = beta_test(Z, pd.concat([event, time], axis=1), design="survival")
    assert_allclose(result, beta_test(Z, Surv.from_arrays(DEAD, DAYS)))


@pytest.mark.parametrize(
    "word",
    [
        *["[Not Available]", "[Discrepancy]", "'--", "--", "-", ".", "?", "#NULL!"],
        *["not reported", "Not_Applicable", "Unknown", "#N/A", "n.a.", "status: NA"],
    ],
)
def test_words_for_missing(word):
    labels = GROUP.mask(IS_UNKNOWN, word)
    assert f"{word!r} in y" in doubts(beta_test, Z, labels)
    assert f"{word!r} in covariates" in doubts(beta_test, Z, DEAD, covariates=labels)
    assert beta_test(Z[~IS_UNKNOWN], labels[~IS_UNKNOWN]).df_hypothesis == 1
    assert beta_test(Z, labels.replace(word, "other")).df_hypothesis == 2


@pytest.mark.parametrize(
    "labels",
    [
        ("-", "+"),
        ("ER: -", "ER: +"),
        ("none", "drug"),
        ("[0, 5]", "[6, 9]"),
        ("ND", "HFD"),
        ("NAT", "tumour"),
        ("Na", "K"),
        ("null", "wild type"),
        ("[control]", "[treated]"),
        ("AA", "Aa", "aa"),
        ("AABBCC", "AaBbCc", "aabbcc"),
        ("AB", "Ab", "aB", "ab"),
        ("Rht/Rht", "Rht/rht", "rht/rht"),
    ],
)
def test_labels_that_are_meant(labels):
    assert not doubts(beta_test, Z, np.resize(labels, 60))


@pytest.mark.parametrize("stray", ["Control", "CONTROL", "control ", " Control"])
def test_a_label_that_is_spelled_twice(stray):
    labels = GROUP.mask(IS_UNKNOWN, stray)
    first, second = sorted([stray, "control"])
    assert f".replace({second!r}, {first!r})" in doubts(beta_test, Z, labels)
    assert beta_test(Z, labels.replace(second, first)).df_hypothesis == 1
    assert beta_test(Z, labels.replace(stray, "other")).df_hypothesis == 2


@pytest.mark.parametrize(
    ("values", "code"), [(AGE, -99), (AGE, 999), (DEAD + 1, 99), (DEAD + 0, -9)]
)
def test_codes_for_missing(values, code):
    coded = values.mask(IS_UNKNOWN, code)
    assert f"value {code} in y" in doubts(beta_test, Z, coded)
    assert f"value {code} in cov" in doubts(beta_test, Z, GROUP, covariates=coded)
    known = ~IS_UNKNOWN
    assert not doubts(beta_test, Z[known], GROUP[known], covariates=coded[known])
    assert not doubts(beta_test, Z, GROUP, covariates=coded / 10)
    assert not doubts(beta_test, Z, coded.astype(str), design="groups")


@pytest.mark.parametrize(
    "values", [AGE.mask(IS_UNKNOWN, 99), [0, 1, 9] * 20, [0, 0, 9] * 20, AGE - 40]
)
def test_nines_that_are_meant(values):
    assert not doubts(beta_test, Z, GROUP, covariates=values)


def converted(column):
    """Apply the remedy that the message gives."""
    text = column.astype(str).str.replace(r"^(.*[:=])?[^\d.-]*|\D+$", "", regex=True)
    return pd.to_numeric(text, errors="coerce")


@pytest.mark.parametrize(
    "form", ["age: {}", "age (yrs): {}", "{} years", "{}y", "Age={}", "age {}"]
)
def test_numbers_with_words(form):
    text = AGE.map(form.format)
    assert "as a factor" in doubts(beta_test, Z, GROUP, covariates=text)
    assert r"replace(r'^(.*[:=])?[^\d.-]*|\D+$', ''" in doubts(beta_test, Z, text)
    assert converted(text).tolist() == AGE.tolist()
    assert not doubts(beta_test, Z, GROUP, covariates=text.astype("category"))
    assert not doubts(beta_test, Z, text, design="groups")


def test_numbers_with_a_placeholder_or_a_comma():
    mixed = AGE.astype(object).mask(IS_UNKNOWN, "[Not Available]")
    with pytest.raises(ValueError, match="to_numeric"):
        beta_test(Z, mixed)
    assert_allclose(converted(mixed), AGE.mask(IS_UNKNOWN))
    file = (AGE + 0.5).to_csv(sep=";", decimal=",")
    text = pd.read_csv(io.StringIO(file), sep=";")["0"]
    assert "decimal=','" in doubts(beta_test, Z, GROUP, covariates=text)
    numbers = pd.read_csv(io.StringIO(file), sep=";", decimal=",")["0"]
    assert beta_test(Z, GROUP, covariates=numbers).df_error == 57


def test_numbers_with_words_in_a_small_study():
    text = pd.Series([f"age: {age}" for age in range(40, 48)])
    for arguments in ({"y": text}, {"y": GROUP[:8], "covariates": text}):
        with pytest.raises(ValueError, match=r"'age: 40'.*to_numeric"):
            beta_test(Z[:8], **arguments)


@pytest.mark.parametrize("form", ["P{}", "patient: {}", "batch: {}", "cluster {}"])
def test_numbered_labels_are_a_factor(form):
    labels = (AGE // 4).map(form.format)
    assert not doubts(beta_test, Z, GROUP, covariates=labels)


@pytest.mark.parametrize("order", [1, -1])
def test_a_status_of_one_and_two(order):
    y = pd.DataFrame({"status": DEAD + 1, "time": DAYS}).iloc[:, ::order]
    with pytest.warns(AmbiguousInputWarning, match="design='survival'.*status == 2"):
        beta_test(Z, y)
    with pytest.raises(ValueError, match="status == 2" if order == 1 else "swapped"):
        beta_test(Z, y, design="survival")
    assert_is_survival(y["status"] == 2, y["time"])
    assert beta_test(Z, y, design="correlation").df_hypothesis == 2


@pytest.mark.parametrize("design", ["auto", "survival"])
def test_a_status_in_words(design):
    status = DEAD.map({True: "1:DECEASED", False: "0:LIVING"})
    with pytest.raises(ValueError, match=r"design='survival'.*status == 'dead'"):
        beta_test(Z, pd.DataFrame({"status": status, "time": DAYS}), design=design)
    assert_is_survival(status == "1:DECEASED", DAYS)


@pytest.mark.parametrize("design", ["auto", "survival"])
@pytest.mark.parametrize("gap", [np.nan, "'--", "[Not Applicable]"])
def test_no_day_of_death_for_the_living(gap, design):
    death = DAYS.astype(object).where(DEAD, gap).rename("days_to_death")
    with pytest.raises(ValueError, match=r"fillna\(days_to_last_follow_up\)"):
        beta_test(Z, pd.concat([DEAD, death], axis=1), design=design)
    time = pd.to_numeric(death, errors="coerce").fillna(DAYS.mask(DEAD))
    assert_is_survival(DEAD, time)


def test_the_days_to_death_alone():
    with pytest.raises(ValueError, match="censored"):
        beta_test(Z, DAYS.where(DEAD).rename("days_to_death"))


def test_byte_strings_are_labels():
    labels, batch = GROUP.to_numpy("S"), np.array(list("abc"), "S").repeat(20)
    assert_allclose(
        beta_test(Z, labels).pvalue, stats.ttest_ind(Z[::2], Z[1::2]).pvalue
    )
    for form in (np.asarray, pd.Series, list):
        result = beta_test(Z, form(labels), covariates=form(batch))
        assert result == beta_test(Z, GROUP, covariates=batch.astype(str))
    with pytest.raises(ValueError, match="5 missing"):
        beta_test(Z, np.where(IS_UNKNOWN, b"", labels))
