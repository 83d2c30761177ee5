"""Every container of gene sets gives the sets that its author meant."""

import io

import numpy as np
import pandas as pd
import polars as pl
import pytest

from sphericity_sklearn import AmbiguousInputWarning, GeneSetScorer

ENTREZ = [7157, 1956, 4609, 3845, 672, 25, 1, 2]
ORIENTS = ["dict", "list", "series", "records", "index", "split", "tight"]


@pytest.fixture
def X(rng):
    return pd.DataFrame(rng.normal(size=(10, 8)), columns=list("ABCDEFGH"))


def sets_of(source, X):
    return GeneSetScorer(source, order="given").fit(X).gene_sets_


def sheet_of(sets):
    return pd.DataFrame({name: pd.Series(genes) for name, genes in sets.items()})


@pytest.mark.parametrize("numeric", [False, True])
@pytest.mark.parametrize(
    "places",
    [
        {"up": [0, 1, 2]},
        {"up": [0, 1, 2], "down": [3, 4, 5]},
        {"up": [0], "down": [3, 4, 5]},
        {"up": [0, 1, 2], "down": [3], "other": [2, 5]},
    ],
)
def test_one_column_a_set(places, numeric, X):
    if numeric:
        X.columns = ENTREZ
    sets = {name: X.columns[own].tolist() for name, own in places.items()}
    expected = {name: list(map(str, genes)) for name, genes in sets.items()}
    sheet = sheet_of(sets)
    polars = pl.from_pandas(sheet.convert_dtypes())
    forms = [sheet.to_dict(orient) for orient in ORIENTS]
    forms += [polars, polars.to_dict(), polars.to_dict(as_series=False)]
    for source in [sheet, sheet.convert_dtypes(), polars.to_dicts(), *forms]:
        scorer = GeneSetScorer(source, order="given").fit(X)
        assert scorer.gene_sets_ == expected
        assert (scorer.coverage_["coverage"] == 1).all()


@pytest.mark.parametrize(
    "text",
    [
        "up,down\nA,D\nB,E\nC,\n",
        "up , down\nA , D\n,\nB,E\nC, \n",
        ",up,down\n0,A,D\n1,B,E\n2,C,\n",
        "Table S1,\n,\nup,down\nA,D\nB,E\nC,\n",
        "up,down\nRaised in tumours,na\nA,D\nB,E\nC,\n",
        "Table S1,\nset,gene\nup,A\nup,B\nup,C\ndown,D\ndown,E\n",
        "Table S1,\nExported,2024-05-01\nset,gene\nup,A\nup,B\nup,C\ndown,D\ndown,E\n",
        "Table S1,\nExported,2024-05-01\nup,down\nA,D\nB,E\nC,\n",
        "symbol,pathway\nA,up\nB,up\nC,up\nD,down\nE,down\n",
    ],
)
@pytest.mark.parametrize("read", [pd.read_csv, pl.read_csv])
def test_sheets_as_they_are_saved(read, text, X):
    table = read(io.StringIO(text))
    assert sets_of(table, X) == {"up": ["A", "B", "C"], "down": ["D", "E"]}


@pytest.mark.parametrize("orient", [None, *ORIENTS])
@pytest.mark.parametrize("columns", [["source", "target"], ["TF", "Target"]])
def test_network_whose_regulators_are_genes(columns, orient, X):
    table = pd.DataFrame(zip("AAB", "CDE", strict=True), columns=columns)
    source = table.to_dict(orient) if orient else table
    assert sets_of(source, X) == {"A": ["C", "D"], "B": ["E"]}


@pytest.mark.parametrize(
    ("first", "reading", "expected"),
    [
        ("AAB", r"\(set, gene\)", {"A": ["D", "E"], "B": ["F"]}),
        ("xyz", r"\(set, gene\)", {"x": ["D"], "y": ["E"], "z": ["F"]}),
        ("ABA", "two sets", {"a": ["A", "B"], "b": ["D", "E", "F"]}),
    ],
)
def test_two_columns_that_could_be_either(first, reading, expected, X):
    table = pd.DataFrame({"a": list(first), "b": list("DEF")})
    with pytest.warns(AmbiguousInputWarning, match=f"read as {reading}"):
        assert sets_of(table, X) == expected
    assert sets_of(table.set_axis(["set", "gene"], axis=1), X).keys() == set(first)
    assert sets_of(table.to_dict("list"), X)["b"] == ["D", "E", "F"]


@pytest.mark.parametrize(
    "table",
    [
        pd.DataFrame([["A", "B", "C"], ["D", "E", "F"]], index=["up", "down"]),
        pd.DataFrame([["up", "A", "B"], ["down", "D", "E"]]),
        pd.DataFrame({"pathway": "up", "symbol": list("ABC"), "alias": list("DEF")}),
        pd.DataFrame({"symbol": list("AB"), "p": [0.1, 0.2], "pathway": ["u", "v"]}),
    ],
)
def test_other_tables_are_not_read_by_column(table, X):
    with pytest.raises(ValueError, match="one column of genes for each set"):
        sets_of(table, X)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("up\tdown\nA\tD\nB\tE\nC\t\n", r"not split at '\\t'"),
        ("up;down\nA;D\nB;\n", "not split at ';'"),
        ("Blood,,Skin,\nup,down,left,right\nA,B,C,D\nE,F,G,H\n", "column 2.*no name"),
        ('up,down\n"7,157",A\nC,B\n', "column 1 has the number 7,157"),
        ("set,gene\nup,A\nup,7 157\n", "a row has the number 7 157"),
    ],
)
def test_sheets_that_were_damaged_on_the_way(text, message, X):
    with pytest.raises(ValueError, match=message):
        sets_of(pd.read_csv(io.StringIO(text)), X)


def test_remarks_are_no_set(X):
    sets = {"up": list("ABC"), "down": list("DEF"), "other": list("AGH")}
    table = pd.DataFrame(sets).assign(Remarks=["from the paper", "checked", None])
    with pytest.warns(AmbiguousInputWarning, match="holds remarks"):
        scorer = GeneSetScorer(table).fit(X)
    assert scorer.coverage_.index.tolist() == list(sets)


def test_numbered_clusters_are_sets(X):
    table = pd.DataFrame({"symbol": list("ABCD"), "cluster": [1, 1, 2, 2]})
    with pytest.warns(AmbiguousInputWarning, match="'cluster', 'symbol'.*ambiguous"):
        assert sets_of(table, X) == {"1": ["A", "B"], "2": ["C", "D"]}
    table = table.set_axis(["gene", "set"], axis=1).astype({"set": float})
    assert sets_of(table, X) == {"1.0": ["A", "B"], "2.0": ["C", "D"]}


@pytest.mark.parametrize("signs", [("up", "down"), ("+", "-"), (0.5, -2)])
def test_signs_matter_only_if_they_differ_within_a_set(signs, X):
    table = pd.DataFrame(
        {"set": list("ssst"), "gene": list("ABCD"), "mode": list("xyzx")}
    )
    up, down = signs
    assert sets_of(table.assign(change=[up, up, up, down]), X)["t"] == ["D"]
    with pytest.warns(AmbiguousInputWarning, match="column 'change'.*cancel"):
        sets_of(table.assign(change=[up, up, down, down]), X)


def test_series_of_positions_or_ids_keep_their_meaning(X):
    assert sets_of({"s": pd.Series([4, 5], index=[1, 2])}, X) == {"s": ["E", "F"]}
    X.columns = ENTREZ
    assert sets_of({"s": pd.Series([672, 9], index=[1, 2])}, X) == {"s": ["672"]}


@pytest.mark.parametrize(
    "genes", [dict.fromkeys([0, 1]), {0: 1, 1: 1}, pd.Series([0, 0, 0, 0, 1])]
)
def test_positions_as_keys_or_repeated(genes, X):
    assert sets_of({"s": genes}, X) == {"s": ["A", "B"]}


def test_lists_in_cells_are_refused_with_a_remedy(X):
    table = pd.DataFrame({"term": ["s", "t"], "genes": [["A"], ["B", "C"]]})
    with pytest.raises(ValueError, match="explode"):
        sets_of(table.set_axis(["set", "gene"], axis=1), X)
    assert sets_of(table.explode("genes"), X) == {"s": ["A"], "t": ["B", "C"]}


def test_membership_matrix(X):
    matrix = pd.DataFrame({"s": [1, 0, 1], "t": [0, 1, np.nan]}, index=list("ABC"))
    for source in (matrix, matrix == 1, (matrix == 1).to_dict()):
        assert sets_of(source, X) == {"s": ["A", "C"], "t": ["B"]}


@pytest.mark.parametrize("text", ["up\tA\tB\ndown\tC\tD\n", "up\tdown\nA\tC\nB\tD\n"])
def test_the_genes_of_x_show_that_a_file_has_no_descriptions(text, X, tmp_path):
    (path := tmp_path / "sets.txt").write_text(text)
    with pytest.warns(AmbiguousInputWarning, match="read as a gene"):
        assert sets_of(path, X) == {"up": ["A", "B"], "down": ["C", "D"]}


def test_descriptions_that_x_lacks_are_no_genes(X, tmp_path):
    (path := tmp_path / "sets.gmt").write_text("up\tEMT\tA\tB\ndown\tUPR\tC\n")
    assert sets_of(path, X) == {"up": ["A", "B"], "down": ["C"]}


def test_dates_in_a_sheet_draw_a_warning(X):
    sheet = pd.DataFrame({"s": ["A", "B", pd.Timestamp("2020-03-01")]})
    with pytest.warns(AmbiguousInputWarning, match="dates among its genes"):
        sets_of(sheet, X)


def test_a_matrix_with_one_row_a_set(modules):
    long = pd.DataFrame({"set": list("aabb"), "gene": ["gene1", "gene2"] * 2})
    long.loc[3, "gene"] = "gene7"
    scorer = GeneSetScorer(pd.crosstab(long["set"], long["gene"])).fit(modules.data)
    assert scorer.gene_sets_ == {"a": ["gene1", "gene2"], "b": ["gene1", "gene7"]}
    repeated = pd.crosstab(long["set"], long["gene"]).set_axis(["a", "a"])
    with pytest.raises(ValueError, match="several rows of weights for the set 'a'"):
        GeneSetScorer(repeated).fit(modules.data)


@pytest.mark.parametrize("heading", ["sign", "Direction", "logFC", "log2FoldChange"])
def test_signs_under_another_heading(modules, heading):
    table = pd.DataFrame({"set": "a", "gene": ["gene1", "gene2"], heading: [1, -1]})
    with pytest.warns(AmbiguousInputWarning, match="named 'weight'"):
        GeneSetScorer(table).fit(modules.data)
    renamed = table.rename(columns={heading: "weight"})
    weights = GeneSetScorer(renamed, weighting="given").fit(modules.data).components_
    assert np.sign(weights.data).tolist() == [1, -1]


def test_a_matrix_of_regulators_and_targets(modules):
    table = pd.DataFrame(
        [[1, 0, 1], [0, 1, 1]], ["gene0", "gene1"], modules.data.columns[2:5]
    )
    with pytest.warns(AmbiguousInputWarning, match="pass table.T"):
        GeneSetScorer(table).fit(modules.data)
    confirmed = {name: column[column != 0].dropna() for name, column in table.items()}
    assert sets_of(confirmed, modules.data)["gene4"] == ["gene0", "gene1"]
    scorer = GeneSetScorer(table.T, order="given").fit(modules.data)
    assert scorer.gene_sets_ == {
        "gene0": ["gene2", "gene4"],
        "gene1": ["gene3", "gene4"],
    }
