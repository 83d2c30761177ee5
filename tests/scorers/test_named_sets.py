import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from sphericity_sklearn import (
    AmbiguousInputWarning,
    EmptySelectionWarning,
    FalseDiscoverySelector,
    GeneSetScorer,
    beta_test,
)

from ..oracles import residual_maker

SETS = {
    "small": ["A", "B", "absent"],
    "large": ["F", "C", "D", "C"],
    "none": ["absent"],
}
LONG = [(name, gene) for name, genes in SETS.items() for gene in genes]


@pytest.fixture
def X(rng):
    values = (rng.normal(size=(20, 1)) + rng.normal(size=(20, 6))) * np.arange(1, 7)
    return pd.DataFrame(values, columns=list("ABCDEF"))


def test_order_scores_and_coverage(X):
    scorer = GeneSetScorer(SETS).fit(X)
    assert scorer.gene_sets_ == {"large": ["F", "C", "D"], "small": ["A", "B"]}
    assert scorer.centers_.tolist() == [5, 1]
    blocks = [X[genes] - X[genes].mean() for genes in scorer.gene_sets_.values()]
    assert_allclose(
        scorer.measures_, [(b.T @ b).sum().sum() / b.shape[1] for b in blocks]
    )
    sums = [(b / np.linalg.norm(b, axis=0)).sum(axis=1) for b in blocks]
    assert_allclose(scorer.transform(X), np.transpose(sums))
    assert scorer.coverage_.to_dict("list") == {
        "n_listed": [3, 3, 1],
        "n_found": [2, 3, 0],
        "coverage": [2 / 3, 1, 0],
        "retained": [True, True, False],
    }


def test_principal_component_weighting(X):
    scorer = GeneSetScorer({"s": list("FCD")}, weighting="principal_component")
    values, vectors = np.linalg.eigh(X[list("CDF")].corr())
    loadings = scorer.fit(X).components_.toarray()[0] * np.linalg.norm(
        X - X.mean(), axis=0
    )
    assert_allclose(loadings[[2, 3, 5]], abs(vectors[:, -1]))
    assert_allclose((scorer.transform(X) ** 2).sum(), values[-1])


@pytest.mark.parametrize("power", [-2, -0.5, 0, 0.5, 1])
@pytest.mark.parametrize(
    "weighting", ["standardized_sum", "given", "principal_component"]
)
def test_variance_power(weighting, power, X, rng):
    age = rng.normal(size=20)
    residuals = residual_maker(np.ones(20), age) @ X[list("FCD")].to_numpy()
    expected = (residuals**2).sum(axis=0) ** power
    genes = list("FCD")
    if weighting == "given":
        genes = {"F": 2, "C": -1, "D": 0.5}
        expected *= [2, -1, 0.5]
    if weighting == "principal_component":
        axis = np.linalg.svd(residuals * expected)[2][0]
        expected *= axis * np.sign(axis.sum())
    scorer = GeneSetScorer({"s": genes}, weighting=weighting, variance_power=power)
    ratios = (
        scorer.fit(X, covariates=age).components_.toarray()[0, [5, 2, 3]] / expected
    )
    assert ratios[0] > 0
    assert_allclose(ratios, 1 if power in (-0.5, 0) else ratios[0])


@pytest.mark.parametrize(("power", "gene"), [(500, "F"), (-500, "A")])
@pytest.mark.parametrize("unit", [1e-100, 1e100])
def test_an_extreme_power_tests_one_gene(power, gene, unit, X):
    scorer = GeneSetScorer({"s": list("AF")}, variance_power=power)
    scores = scorer.fit_transform(X * unit)[:, 0]
    assert np.corrcoef(scores, X[gene])[0, 1] == pytest.approx(1)


@pytest.mark.parametrize("power", [np.nan, np.inf, "0.5", None, True])
def test_bad_power(power, X):
    with pytest.raises(ValueError, match="variance_power must be a finite number"):
        GeneSetScorer(SETS, variance_power=power).fit(X)


@pytest.mark.parametrize(
    ("scorer", "min_effect", "is_advised"),
    [
        (GeneSetScorer(SETS), 0, True),
        ([GeneSetScorer(SETS), GeneSetScorer(SETS, variance_power=0)], 0, True),
        (GeneSetScorer(SETS), 1, False),
        (GeneSetScorer(SETS, variance_power=0.5), 0, False),
        (GeneSetScorer(), 0, False),
        (None, 0, False),
    ],
)
def test_no_finding_mentions_the_power_where_it_helps(
    scorer, min_effect, is_advised, X
):
    selector = FalseDiscoverySelector(scorer, min_effect=min_effect, alpha=0.01)
    with pytest.warns(EmptySelectionWarning) as caught:
        selector.fit(X, [0, 1] * 10)
    assert str(caught[0].message).count("variance_power=0.5") == is_advised


@pytest.mark.parametrize(
    ("params", "names"),
    [
        ({"order": "given"}, ["small", "large"]),
        ({"min_size": 3}, ["large"]),
        ({"max_size": 2}, ["small"]),
        ({"n_sets": 1}, ["large"]),
    ],
)
def test_order_and_limits(params, names, X):
    assert (
        GeneSetScorer(SETS, **params).fit(X).get_feature_names_out().tolist() == names
    )


def test_all_sources_agree(X, tmp_path):
    path = tmp_path / "sets.gmt"
    path.write_text("".join("\t".join([k, "", *v]) + "\n" for k, v in SETS.items()))
    long = pd.DataFrame(LONG, columns=["set", "gene"])
    for source in (
        path,
        str(path),
        long,
        long[["gene", "set"]].assign(weight=1),
        pd.DataFrame(LONG),
        pl.DataFrame(LONG, schema=["source", "target"], orient="row"),
        {"small": np.array([0, 1]), "large": (5, 2, 3)},
    ):
        found = GeneSetScorer(source).fit(X).gene_sets_
        assert found == {"large": ["F", "C", "D"], "small": ["A", "B"]}


@pytest.mark.parametrize("genes", [["3", "7157"], [3, 7157], [3.0, 7157.0]])
@pytest.mark.parametrize("label", [int, str])
def test_numeric_ids_are_names_not_positions(genes, label, X):
    X.columns = [label(i) for i in (7157, 3, 1, 2, 672, 5)]
    scorer = GeneSetScorer({"s": genes}).fit(X)
    assert scorer.components_.indices.tolist() == [0, 1]
    with pytest.raises(ValueError, match="same order"):
        scorer.transform(X.iloc[:, ::-1])


def test_no_match_names_the_likely_cause(X):
    for estimator, data, cause in [
        (GeneSetScorer(SETS), X.rename(columns=str.lower), "'A'.*'a'.*letter case"),
        (GeneSetScorer(SETS), X.add_suffix("_at"), "kinds of ID"),
        (GeneSetScorer(pd.DataFrame({"set": ["s"], "gene": [2]})), X, "kinds of ID"),
        (GeneSetScorer(SETS), X.T, "transposed"),
        (
            make_pipeline(StandardScaler(), GeneSetScorer(SETS)),
            X,
            "earlier pipeline step",
        ),
    ]:
        with pytest.raises(ValueError, match=cause):
            estimator.fit(data)


def test_few_matches_because_of_case(X):
    with pytest.warns(AmbiguousInputWarning, match="Only 1 gene.*2 more"):
        GeneSetScorer({"s": ["A", "b", "c"]}).fit(X)


@pytest.mark.parametrize(
    ("gene_sets", "message"),
    [
        ({}, "lists no gene"),
        ([["A"]], "must be a mapping"),
        ({"s": "AB"}, "must be a list"),
        ({"s": [7157]}, "not a column position"),
        ({"s": [True, False]}, "boolean mask"),
        ({1: ["A"], "1": ["B"]}, "Two sets are named"),
        (pd.DataFrame({"set": ["s"], "gene": [None]}), "1 row with a missing"),
        (pd.DataFrame([[1, 2, 3]]), "needs two columns"),
    ],
)
def test_bad_sets(gene_sets, message, X):
    with pytest.raises(ValueError, match=message):
        GeneSetScorer(gene_sets).fit(X)


def test_genes_that_cancel_make_no_finding(X):
    X["B"] = -0.3 * X["A"]
    scores = GeneSetScorer({"s": ["A", "B"]}).fit_transform(X)
    assert beta_test(scores, X["A"]).pvalue.tolist() == [1]


def test_weights_in_a_table_draw_a_warning(X):
    table = pd.DataFrame({"source": "s", "target": ["A", "B"], "weight": [1, -1]})
    with pytest.warns(AmbiguousInputWarning, match="weights in gene_sets are not used"):
        GeneSetScorer(table).fit(X)
