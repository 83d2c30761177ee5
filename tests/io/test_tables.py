"""Tables of sets as people keep them are read, or their remedy leads to the sets."""

import io

import numpy as np
import pandas as pd
import polars as pl
import pytest

from sphericity_sklearn import AmbiguousInputWarning, GeneSetScorer

GENES = [f"G{i}" for i in range(8)]
X = pd.DataFrame(np.random.default_rng(0).normal(size=(12, 8)), columns=GENES)
SETS = {"A": GENES[:4], "B": GENES[4:]}
NAMES = list("AAAABBBB")
ONCE = ["A", None, None, None, "B", None, None, None]
LONG = pd.DataFrame({"set": NAMES, "gene": GENES})


def sets_of(source, X=X, **params):
    return GeneSetScorer(source, **params).fit(X).gene_sets_


def refusal(source, words):
    with pytest.raises(ValueError, match=words) as caught:
        sets_of(source)
    return str(caught.value)


@pytest.mark.parametrize(
    "source",
    [
        LONG.assign(set=ONCE),
        LONG.assign(set=ONCE).fillna(" "),
        LONG.assign(set=ONCE).fillna('"'),
        LONG.assign(set=ONCE).to_dict("list"),
        pl.DataFrame({"set": ONCE, "gene": GENES}),
        pd.DataFrame({"Pathway": ONCE, "HGNC": GENES}),
        pd.DataFrame({"HGNC": GENES, "Pathway": ONCE}),
        pd.DataFrame({"gene": GENES}, index=ONCE),
        pd.DataFrame(
            {
                "set": ["A", *[None] * 4, "B", *[None] * 4],
                "gene": [None, *GENES[:4], None, *GENES[4:]],
            }
        ),
    ],
)
def test_a_set_that_is_named_on_its_first_row(source):
    assert sets_of(source) == SETS


@pytest.mark.parametrize("blank", [None, ""])
def test_missing_names_that_leave_a_doubt(blank):
    table = LONG.assign(set=["A", blank, "A", blank, "B", blank, blank, blank])
    remedy = refusal(table, "5 rows with a missing set").split(": ")[1]
    exec(remedy.partition(". If")[0], {"table": table})
    assert sets_of(table) == SETS


def test_names_on_first_rows_beside_other_columns():
    table = pd.DataFrame({"HGNC": GENES, "note": list("abcdefgh"), "Pathway": ONCE})
    refusal(table, "name those two columns 'set' and 'gene'")
    assert sets_of(table.rename(columns={"HGNC": "gene", "Pathway": "set"})) == SETS
    regulators = pd.DataFrame({"TF": ONCE, "Targets": GENES})
    with pytest.warns(AmbiguousInputWarning, match="leaves a doubt"):
        sets_of(regulators.replace({"A": "G7", "B": "G0"}))


@pytest.mark.parametrize(
    "table",
    [
        pd.DataFrame({"color": NAMES}, index=GENES),
        pd.DataFrame({"kME": np.linspace(0.5, 0.9, 8), "module": NAMES}, index=GENES),
        pd.DataFrame({"HGNC": GENES}, index=NAMES),
        LONG.set_index("gene"),
        LONG.set_index("set"),
        LONG.assign(note="x").set_index(["set", "gene"]),
    ],
)
def test_sets_or_genes_in_the_index(table):
    assert sets_of(table) == SETS


def test_numbered_modules_are_no_weights():
    table = pd.DataFrame({"cluster": np.repeat([0, 1], 4)}, index=GENES)
    expected = {"0": GENES[:4], "1": GENES[4:]}
    assert sets_of(table) == expected
    assert sets_of(table.assign(weight=[1, -1] * 4), weighting="given") == expected
    assert sets_of(table.assign(gene=GENES).set_index("cluster")) == expected
    assert sets_of(table.rename(columns={"cluster": "set"})) == {"set": GENES[4:]}


def test_remedies_for_genes_in_an_index():
    table = pd.DataFrame({"color": NAMES, "note": list("abcdefgh")}, index=GENES)
    remedy = refusal(table, "genes in its index").partition("as in ")[2].rstrip(".")
    assert sets_of(eval(remedy.replace("module", "color"))) == SETS
    series = table["color"]
    for source in (series, series.to_dict()):
        refusal(source, r"series\.groupby\(series\)\.groups")
    assert sets_of(series.groupby(series).groups) == SETS


@pytest.mark.parametrize(
    ("line", "separator", "read_with"),
    [
        ("sep=,", ",", ","),
        ("sep=;", ";", ";"),
        ("sep=;", ";", ","),
        ("Sets,", ",", ","),
    ],
)
def test_a_line_above_the_headings(line, separator, read_with):
    text = f"{line}\n" + LONG.assign(weight=1).to_csv(sep=separator, index=False)
    refusal(pd.read_csv(io.StringIO(text), sep=read_with), "skiprows=1")
    assert sets_of(pd.read_csv(io.StringIO(text), skiprows=1, sep=separator)) == SETS


def test_that_line_does_no_harm_above_two_columns():
    text = "sep=,\n" + LONG.to_csv(index=False)
    assert sets_of(pd.read_csv(io.StringIO(text))) == SETS


@pytest.mark.parametrize(
    ("up", "down"),
    [("{}+", "{}-"), ("{}", "{}−"), ("+{}", "-{}"), ("{} (+)", "{} (-)")],
)
def test_signs_in_the_names(up, down, tmp_path):
    sets = {
        "A": [up.format("G0"), down.format("G1"), down.format("absent")],
        "B": [down.format("G2"), up.format("G3"), up.format("G4")],
    }
    path = tmp_path / "sets.gmt"
    lines = ["\t".join([name, "na", *genes]) for name, genes in sets.items()]
    path.write_text("\n".join(lines), encoding="utf-8")
    for source in (sets, path, pd.DataFrame(sets)):
        refusal(source, "weighting='given'")
        scorer = GeneSetScorer(source, weighting="given", order="given").fit(X)
        assert np.sign(scorer.components_.data).tolist() == [1, -1, -1, 1, 1]


def test_a_charge_is_no_sign():
    ions = X.rename(columns={"G0": "Cl-", "G1": "Cl", "G2": "NAD+"})
    assert sets_of({"s": ["Cl-", "NAD+", "Br-"]}, ions) == {"s": ["Cl-", "NAD+"]}


def test_names_of_sets_that_differ_in_white_space():
    names = ["T cell", "T cell ", "T  cell", "T\xa0cell", *"BBBB"]
    assert sets_of(LONG.assign(set=names)) == {"T cell": GENES[:4], "B": GENES[4:]}
    refusal(pd.DataFrame({"A": GENES[:4], "A ": GENES[4:]}), "Rename one")


@pytest.mark.parametrize("filler", ["-", "...", "''"])
def test_fillers_under_the_name_of_a_set(filler):
    assert sets_of(LONG.assign(set=ONCE).fillna(filler)) == SETS


@pytest.mark.parametrize("heading", ["set", "Pathway"])
def test_names_are_not_filled_down_in_a_filtered_table(heading):
    table = pd.DataFrame({heading: [*ONCE[:6], "C", None], "gene": GENES})
    refusal(table[table["gene"] != "G4"], "before you sort or filter")
    refusal(table.iloc[[0, 5, 6, 7, 4, 1, 2, 3]], "before you sort or filter")


@pytest.mark.parametrize(
    ("member", "other"), [("x", None), ("✓", ""), (1, 0), (True, False), ("Yes", "no")]
)
def test_genes_that_are_ticked_off(member, other):
    ticks = {name: [member if n == name else other for n in NAMES] for name in SETS}
    table = pd.DataFrame({"Symbol": GENES, **ticks})
    assert sets_of(table) == sets_of(table.set_index("Symbol")) == SETS


def test_a_long_table_without_headings():
    text = LONG.to_csv(header=False, index=False)
    refusal(pd.read_csv(io.StringIO(text)), "header=None")
    assert sets_of(pd.read_csv(io.StringIO(text), header=None)) == SETS


@pytest.mark.parametrize("minus", ["\u2010", "\u2011", "⁻"])
def test_typographic_signs(minus):
    scorer = GeneSetScorer({"A": ["G0⁺", f"G1{minus}"]}, weighting="given").fit(X)
    assert np.sign(scorer.components_.toarray()[0, :2]).tolist() == [1, -1]


def test_wavelengths_in_an_array():
    spectra = np.random.default_rng(0).normal(size=(5, 1050))
    with pytest.warns(AmbiguousInputWarning, match="wavelengths"):
        assert sets_of({"water": [970, 972]}, spectra) == {"water": [970, 972]}
    assert sets_of({"water": ["x970", "x972"]}, spectra) == {"water": [970, 972]}
