"""Rows and columns that are no samples or genes, and names that were lost."""

import datetime
import io

import numpy as np
import pandas as pd
import polars as pl
import pytest

from sphericity_sklearn import (
    AmbiguousInputWarning,
    CountNormalizer,
    GeneSetScorer,
    beta_test,
)

from .saying import GENES, Y, counts, doubts, found, logs, selector

X = logs()


def renamed(*names):
    return X.set_axis([*GENES[: -len(names)], *names], axis=1)


@pytest.mark.parametrize(
    "name",
    [
        "__no_feature",
        "X__ambiguous",
        "alignment_not_unique",
        "N_unmapped",
        "Unassigned_NoFeatures",
        "REV__P12345",
        "Unnamed: 0",
    ],
)
def test_columns_that_are_no_genes(name):
    with pytest.warns(AmbiguousInputWarning, match=f"'{name}'.*drop\\(columns"):
        found(renamed(name))
    with pytest.warns(AmbiguousInputWarning, match=f"'{name}'"):
        CountNormalizer().fit(counts().assign(**{name: 1000}))
    assert found(renamed(name).drop(columns=[name])) == GENES[:10]


def with_annotations(**columns):
    """Return X from a file that has these columns before those of the samples."""
    table = pd.concat([pd.DataFrame(columns, GENES), X.T], axis=1)
    return pd.read_csv(io.StringIO(table.to_csv()), index_col=0).T


@pytest.mark.parametrize("y", [Y, Y.to_numpy(), Y.reset_index(drop=True)])
@pytest.mark.parametrize("name", ["Length", "gc"])
def test_a_row_too_many_is_named(name, y):
    table = with_annotations(**{name: np.arange(200)})
    with pytest.raises(ValueError, match=f"'{name}'.*annotations") as caught:
        found(table, y)
    assert "transpose" not in str(caught.value)
    assert found(table.drop(index=[name]), y) == GENES[:10]


def test_a_sample_sheet_with_further_samples():
    with pytest.raises(ValueError, match=r"samples that X lacks.*y.loc\[X.index\]"):
        found(X[1:], Y)
    assert found(X[1:], Y.loc[X[1:].index]) == GENES[:10]


@pytest.mark.parametrize(
    "columns",
    [
        {"gene_name": [f"SYM{i}" if i % 9 else None for i in range(200)]},
        {"Chr": "chr1", "Start": "1;2", "Strand": "+"},
    ],
)
def test_rows_of_text(columns):
    table, rows = with_annotations(**columns), ", ".join(map(repr, columns))
    with pytest.raises(ValueError, match=rf"X.drop\(index=\[{rows}\]\).astype"):
        found(table)
    assert found(table.drop(index=list(columns)).astype(float)) == GENES[:10]


@pytest.mark.parametrize("form", [pd.DataFrame, np.asarray, pl.from_pandas])
@pytest.mark.parametrize("word", ["Filtered", "#DIV/0!", "<LOD"])
def test_words_among_the_numbers(word, form):
    text = X.astype(object).mask(np.eye(16, 200, 20, dtype=bool), word).to_csv()
    table = pd.read_csv(io.StringIO(text), index_col=0)
    with pytest.raises(ValueError, match=rf"na_values=\['{word}'\].*to_numeric"):
        found(form(table))
    for read in (
        pd.read_csv(io.StringIO(text), index_col=0, na_values=[word]),
        table.apply(pd.to_numeric, errors="coerce"),
    ):
        assert found(read.dropna(axis=1)) == GENES[:10]


def test_decimal_commas():
    text = X.to_csv(sep=";", decimal=",")
    with pytest.raises(ValueError, match=r"'\d+,\d+'.*decimal=','"):
        found(pd.read_csv(io.StringIO(text), sep=";", index_col=0))
    read = pd.read_csv(io.StringIO(text), sep=";", index_col=0, decimal=",")
    assert found(read) == GENES[:10]


@pytest.mark.parametrize(
    "names",
    [(np.nan,), (None, None), ("", ""), ("---", "---"), (np.nan, "g0"), ("NA", "NA")],
)
def test_genes_without_a_name(names):
    with pytest.raises(ValueError, match=r"without a name.*fillna\(ids\)"):
        found(renamed(*names))


def test_the_remedy_keeps_genes_without_a_name():
    symbols, ids = pd.Series([None] * 3 + GENES[3:]), "P" + pd.Series(GENES)
    table = X.set_axis(symbols.fillna(ids), axis=1)
    assert found(table) == ["Pg0", "Pg1", "Pg2", *GENES[3:10]]


@pytest.mark.parametrize("date", ["2-Sep", "Sep-02", "X2.Sep", "01. Mrz"])
def test_dates_among_the_genes(date):
    with pytest.warns(AmbiguousInputWarning, match=f"X has dates.*'{date}'"):
        found(renamed(date))
    assert found(renamed(date).rename(columns={date: "SEPT2"})) == GENES[:10]


@pytest.mark.parametrize("date", ["2-Sep", "9/2/2020", "2020-09-02 00:00:00"])
def test_dates_in_a_set(date):
    with pytest.warns(AmbiguousInputWarning, match=f"gene_sets has dates.*'{date}'"):
        GeneSetScorer({"set": [*GENES[:5], date]}).fit(X)


@pytest.mark.parametrize("names", [(datetime.datetime(2020, 3, 1),), ("1-Mar",) * 2])
def test_dates_are_neither_merged_nor_made_text(names):
    with pytest.raises(ValueError, match="spreadsheet") as caught:
        selector().fit(renamed(*names), Y)
    assert "astype" not in str(caught.value)
    assert "groupby" not in str(caught.value)


@pytest.mark.parametrize(
    "table",
    [
        renamed("SEPT2", "MARCH1", "Oct-4", "sep-1", "Sep15", "nan", "na", "N_1"),
        renamed("44076"),
        renamed("ambiguous", "Total", "Unassigned_Bacteria", "may 12", "10 marks"),
        renamed("2020-01-06", "2020-01-13"),
        X.rename({"s0": "start", "s15": "end"}),
        X.set_axis(range(40_000, 40_200), axis=1),
        X.set_axis(pd.date_range("2020", periods=200), axis=1),
    ],
)
def test_sound_names_draw_no_warning(table):
    assert not doubts(beta_test, table, Y.to_numpy())
