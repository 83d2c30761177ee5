"""Both scorers that take references to columns find the right ones, or say why not."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.compose import make_column_transformer
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from sphericity_sklearn import AmbiguousInputWarning, GeneSetScorer, RegressionScorer

SYMBOLS = ["TP53", "HLA-A", "MYC", "KRAS", "EGFR", "ABL1"]
ENTREZ = [4, 3, 7157, 1, 672, 25]
ENSEMBL = [f"ENSG{i:011d}" for i in range(6)]


@pytest.fixture
def X(rng):
    return pd.DataFrame(rng.normal(size=(10, 6)), columns=SYMBOLS)


@pytest.fixture(params=[RegressionScorer, lambda genes: GeneSetScorer({"s": genes})])
def find(request):
    """Return the columns that a scorer takes some references for."""

    def find(genes, X, *steps):
        pipeline = make_pipeline(*steps, request.param(genes))
        scorer = pipeline.set_output(transform="pandas").fit(X)[-1]
        return sorted(getattr(scorer, "base_", scorer.components_.indices))

    return find


def test_positions_stay_positions(find, X):
    counted = X.set_axis([f"gene {i}" for i in range(1, 7)], axis=1)
    assert find([4, 3], X) == find([4, 3], X.to_numpy()) == [3, 4]
    assert find([4, 3], X, StandardScaler()) == find([4, 3], counted) == [3, 4]


def test_numeric_ids_behind_a_step(find, X):
    X.columns = ENTREZ
    assert find([4, 3], X) == [0, 1]
    for genes in ([7157], ["7157"]):
        with pytest.raises(ValueError, match=r"astype\(str\)"):
            find(genes, X, StandardScaler())
    with pytest.warns(AmbiguousInputWarning, match=r"may be gene IDs.*astype\(str\)"):
        assert find([4, 3], X, StandardScaler()) == [3, 4]
    assert find(["x4", "x3"], X, StandardScaler()) == [3, 4]
    X.columns = X.columns.astype(str)
    assert find([4, 3], X, StandardScaler()) == [0, 1]


def test_numeric_ids_behind_a_prefix_are_no_positions(find, X):
    X.columns = list(map(str, ENTREZ))
    step = make_column_transformer((StandardScaler(), list(X)))
    with pytest.raises(ValueError, match="verbose_feature_names_out=False"):
        find([4, 3], X, step)
    assert find([4, 3], X, step.set_params(verbose_feature_names_out=False)) == [0, 1]


@pytest.mark.parametrize("names", [["4", "3"], ["4.0", "3.0"]])
def test_positions_that_are_names_too(names, find, X):
    X.columns = [*names, *SYMBOLS[2:]]
    with pytest.warns(AmbiguousInputWarning, match="may be gene IDs"):
        assert find([4, 3], X) == [3, 4]
    assert find(["4", "3"], X) == [0, 1]
    assert find(["EGFR", "KRAS"], X) == [3, 4]


WAVELENGTHS = 900 + 2.5 * np.arange(1000)


@pytest.mark.parametrize("label", [float, np.float32, str, "{:.2f}".format])
def test_whole_wavelengths_are_names(label, find, rng):
    X = pd.DataFrame(rng.normal(size=(10, 1000)), columns=map(label, WAVELENGTHS))
    assert find([900, 905, 910], X) == [0, 2, 4]
    assert find([0, 1, 2], X) == [0, 1, 2]


@pytest.mark.parametrize(
    ("label", "numbers"),
    [
        (float, [900, 901, 902]),
        (lambda w: w + 0.3, [901, 906]),
        ("{:g} nm".format, [900, 905]),
        ("X{:g}".format, [900, 901, 905]),
        (lambda w: f"GENE ({w:.0f})", [905, 910]),
    ],
)
def test_positions_that_may_be_wavelengths_or_ids(label, numbers, find, rng):
    X = pd.DataFrame(rng.normal(size=(10, 1000)), columns=map(label, WAVELENGTHS))
    with pytest.warns(AmbiguousInputWarning, match="may be gene IDs or wavelengths"):
        assert find(numbers, X) == numbers
    assert find(list(map(str, X.columns[:2])), X) == [0, 1]


@pytest.mark.parametrize("spelling", ["HLA A ", "HLA\xa0A", " HLA  A", "\u200bHLA A"])
def test_white_space_need_not_agree(spelling, find, X):
    assert find([spelling], X.rename(columns={"HLA-A": "HLA A"})) == [1]
    assert find(["HLA A"], X.rename(columns={"HLA-A": spelling})) == [1]


def test_columns_that_differ_only_in_white_space(X):
    X = X.rename(columns={"MYC": "TP53 "})
    scorer = GeneSetScorer({"s": ["TP53"]})
    with pytest.warns(AmbiguousInputWarning, match="only in white space") as caught:
        scorer.fit(X)
    merged = eval(str(caught[0].message).rpartition(": ")[2])
    assert_allclose(merged["TP53"], X[["TP53", "TP53 "]].mean(axis=1))
    assert scorer.fit(merged).gene_sets_ == {"s": ["TP53"]}


@pytest.mark.parametrize(("ours", "theirs"), [(".7", ""), ("", ".3"), (".7", ".3")])
def test_ensembl_versions_need_not_agree(ours, theirs, find, X):
    X.columns = [gene + ours for gene in ENSEMBL]
    assert find([ENSEMBL[4] + theirs, ENSEMBL[1] + theirs], X) == [1, 4]


def test_two_versions_in_x_are_not_guessed_between(find, X):
    X.columns = [ENSEMBL[0] + ".1", ENSEMBL[0] + ".2", *ENSEMBL[2:]]
    assert find([ENSEMBL[0] + ".2"], X) == [1]
    with pytest.raises(ValueError, match="version"):
        find([ENSEMBL[0]], X)


@pytest.mark.parametrize(
    ("columns", "gene", "cause"),
    [
        (SYMBOLS, "Tp53", "letter case"),
        (SYMBOLS, "HLA.A", "punctuation"),
        (SYMBOLS, "TP53:-0.5", "weight"),
        (SYMBOLS, "TP53;MYC", "more than one name"),
        (SYMBOLS, "1007_s_at", "kinds of ID"),
        ([f"AT1G0{i}.1" for i in range(6)], "AT1G02", "version"),
        ([f"{symbol}|7157" for symbol in SYMBOLS], "MYC", "more than one name"),
        (pd.MultiIndex.from_arrays([ENSEMBL, SYMBOLS]), "MYC", "MultiIndex"),
    ],
)
def test_messages_name_the_cause(columns, gene, cause, find, X):
    with pytest.raises(ValueError, match=cause):
        find([gene], X.set_axis(columns, axis=1))


def test_most_genes_missing(X):
    sets = {"s": ["TP53", "CD2", "CD4", "LYZ"]}
    with pytest.warns(AmbiguousInputWarning, match="Only 1 gene.*3 did not.*take them"):
        GeneSetScorer(sets).fit(X)
    panel = GeneSetScorer(sets).fit(X[["TP53"]])
    assert panel.coverage_["coverage"].tolist() == [0.25]
