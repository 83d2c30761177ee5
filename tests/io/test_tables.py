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
    "table",
    [
        *(LONG.assign(set=ONCE).fillna(each) for each in ["", " ", *'"-〃', "NA"]),
        LONG.assign(set=ONCE),
        LONG.assign(set=["A", None, "A", None, "B", None, None, None]),
        pd.DataFrame({"Pathway": ONCE, "HGNC": GENES}),
        pd.DataFrame({"HGNC": GENES, "Pathway": ONCE}),
    ],
)
def test_a_set_that_is_named_on_its_first_row(table):
    remedy = refusal(table, "rows with a missing set").partition("pandas table: ")[2]
    exec(remedy.partition(". If")[0], {"table": table})
    assert sets_of(table) == SETS


@pytest.mark.parametrize(
    "source",
    [
        LONG.assign(set=ONCE).to_dict("list"),
        LONG.assign(set=ONCE).set_index("gene"),
        pl.DataFrame({"set": ONCE, "gene": GENES}),
        pd.DataFrame({"gene": GENES}, index=ONCE),
        pd.DataFrame({"gene": GENES}, index=ONCE).reset_index(),
    ],
)
def test_names_on_first_rows_in_other_containers(source):
    refusal(source, "fill the names down")


def test_signs_can_name_two_sets():
    table = LONG.replace({"A": "+", "B": "-"})
    assert sets_of(table) == {"+": GENES[:4], "-": GENES[4:]}


def test_names_on_first_rows_beside_other_columns():
    table = pd.DataFrame({"HGNC": GENES, "note": list("abcdefgh"), "Pathway": ONCE})
    with pytest.warns(
        AmbiguousInputWarning, match="name those two columns 'set' and 'gene'"
    ):
        sets_of(table)
    refusal(table.rename(columns={"HGNC": "gene", "Pathway": "set"}), "fill the names")
    regulators = pd.DataFrame({"TF": ONCE, "Targets": GENES})
    with pytest.warns(AmbiguousInputWarning, match="is ambiguous"):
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


def ticked(member="x", other=None):
    ticks = {name: [member if n == name else other for n in NAMES] for name in SETS}
    return pd.DataFrame({"Symbol": GENES, **ticks})


@pytest.mark.parametrize(
    ("member", "other"),
    [("x", None), ("✓", ""), ("x", "-"), (1, 0), (True, False), ("Yes", "no")],
)
def test_genes_that_are_ticked_off(member, other):
    table = ticked(member, other)
    for source in (
        table,
        table.set_index("Symbol"),
        table.set_index("Symbol").to_dict(),
    ):
        assert sets_of(source) == SETS


@pytest.mark.parametrize(("member", "other"), [("x", None), ("yes", "no")])
def test_ticks_for_one_set(member, other):
    assert sets_of(ticked(member, other).drop(columns="B")) == {"A": GENES[:4]}


@pytest.mark.parametrize("orient", ["dict", "list", "series"])
@pytest.mark.parametrize(("member", "other"), [("x", None), (1, 0), ("✓", "✗")])
def test_ticks_in_a_mapping_of_columns(orient, member, other):
    assert sets_of(ticked(member, other).iloc[:, ::-1].to_dict(orient)) == SETS


def test_weights_of_0_and_1_beside_a_list_are_no_ticks():
    sets = {"A": pd.Series([1, 0, 1], GENES[:3]), "B": GENES[3:6]}
    with pytest.warns(AmbiguousInputWarning, match="weights"):
        assert set(sets_of(sets)) == {"A", "B"}


def test_a_weight_of_0_beside_other_weights_is_no_tick():
    sets = {"A": {"G0": 1, "G1": 0, "G2": -1}, "B": {"G0": 2, "G1": 1, "G2": 3}}
    with pytest.warns(AmbiguousInputWarning, match="weights"):
        assert sets_of(sets) == {"A": GENES[:3], "B": GENES[:3]}


def test_ticks_for_one_set_in_a_mapping():
    assert sets_of(ticked().set_index("Symbol")[["A"]].to_dict()) == {"A": GENES[:4]}


@pytest.mark.parametrize("marks", [("x", None), (1, 0)])
@pytest.mark.parametrize(
    "convert",
    [pd.DataFrame, pd.DataFrame.to_dict, lambda t: t.reset_index().to_dict("list")],
)
def test_ticks_beside_numeric_ids(convert, marks):
    ids = range(900, 908)
    table = ticked(*marks).drop(columns="Symbol").set_axis(ids)
    found = sets_of(convert(table), X.set_axis(ids, axis=1))
    assert {k: list(map(int, v)) for k, v in found.items()} == {
        "A": [900, 901, 902, 903],
        "B": [904, 905, 906, 907],
    }


@pytest.mark.parametrize(
    "table",
    [
        ticked("(x)"),
        ticked().assign(Note=["check", *[None] * 7]),
        ticked().replace({"B": {"x": "?"}}),
    ],
)
def test_ticks_that_are_not_understood(table):
    with pytest.warns(AmbiguousInputWarning, match="write 'x' for a member"):
        sets_of(table)


def test_ticks_in_a_long_table():
    table = (
        ticked(1, 0).melt("Symbol", var_name="set").rename(columns={"Symbol": "gene"})
    )
    with pytest.warns(AmbiguousInputWarning, match="marks as members"):
        sets_of(table)
    assert sets_of(table.query("value == 1")) == SETS


def test_a_sign_beside_a_weight():
    refusal({"A": {"G0": 1, "G1": 1, "G2-": -1}}, "'G2-' both a sign and a weight")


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
