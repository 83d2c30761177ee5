"""Both scorers that take references to columns find the right ones, or say why not."""

import pandas as pd
import pytest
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
    assert find([4, 3], X.to_numpy(), StandardScaler()) == [3, 4]


def test_numeric_ids_behind_a_step(find, X):
    X.columns = ENTREZ
    assert find([4, 3], X) == [0, 1]
    for genes in ([7157], ["7157"]):
        with pytest.raises(ValueError, match=r"astype\(str\)"):
            find(genes, X, StandardScaler())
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
    with pytest.warns(AmbiguousInputWarning, match="also the names of other columns"):
        assert find([4, 3], X) == [3, 4]
    assert find(["4", "3"], X) == [0, 1]
    assert find(["EGFR", "KRAS"], X) == [3, 4]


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
