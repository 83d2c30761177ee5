import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from sphericity_sklearn import (
    AmbiguousInputWarning,
    GeneSetScorer,
    SphericityTestSelector,
)

SIGNED = {"s": {"C": 2.0, "A": -0.5, "absent": 1.0}, "t": {"D": -1.0, "A": 1.0}}
LONG = [(name, *pair) for name, genes in SIGNED.items() for pair in genes.items()]


@pytest.fixture
def X(rng):
    values = rng.normal(5, 1, size=(20, 4)) * np.arange(1, 5)
    return pd.DataFrame(values, columns=list("ABCD"))


@pytest.fixture
def sources(tmp_path):
    fields = {k: [f"{g},{w}" for g, w in genes.items()] for k, genes in SIGNED.items()}
    path = tmp_path / "sets.gmt"
    path.write_text("\n".join("\t".join([k, "", *v]) for k, v in fields.items()))
    network = pd.DataFrame(LONG, columns=["source", "target", "weight"])
    return [
        SIGNED,
        {name: pd.Series(genes) for name, genes in SIGNED.items()},
        network,
        network.to_dict("list"),
        pd.concat([network, network]),
        pd.DataFrame(LONG, columns=["tf", "target", "mor"]).assign(confidence="A"),
        pl.DataFrame(LONG, schema=["pathway", "symbol", "Weight"], orient="row"),
        pd.DataFrame(SIGNED),
        path,
        fields,
    ]


def fit(sets, X, **params):
    return GeneSetScorer(sets, weighting="given", **params).fit(X)


def test_every_source_gives_the_weighted_sum(sources, X):
    z = stats.zscore(X.to_numpy()) / np.sqrt(len(X))
    expected = z @ np.array([[-0.5, 0, 2, 0], [1, 0, 0, -1]]).T
    for source in sources:
        scorer = fit(source, X, order="given")
        assert_allclose(scorer.transform(X), expected)
        assert scorer.coverage_["n_listed"].tolist() == [3, 2]


def test_unused_weights_draw_a_warning(sources, X):
    plain = GeneSetScorer({name: list(genes) for name, genes in SIGNED.items()})
    for source in [
        *sources,
        {k: dict(zip(v, "+-+", strict=False)) for k, v in SIGNED.items()},
    ]:
        with pytest.warns(AmbiguousInputWarning, match="weighting='given'"):
            scores = GeneSetScorer(source).fit_transform(X)
        assert_allclose(scores, plain.fit_transform(X))


def test_weights_that_would_change_no_score_draw_no_warning(X):
    sets = {"s": {"A": 2, "B": 2}, "t": {"C": 0.5, "D": 0.5}}
    plain, weighted = GeneSetScorer(sets).fit_transform(X), fit(sets, X).transform(X)
    assert_allclose(stats.zscore(plain), stats.zscore(weighted))


def test_numbers_as_keys(X):
    expected = fit({"s": {"A": 3, "B": 2}}, X).transform(X)
    values = X.to_numpy()
    assert_allclose(fit({"s": {0: 3, 1: 2}}, values).transform(values), expected)
    X.columns = [7157, 672, 2, 3]
    for weights in (
        {7157: 3, 672: 2},
        pd.Series({7157: 3, 672: 2}),
        ["7157,3", "672,2"],
    ):
        assert_allclose(fit({"s": weights}, X).transform(X), expected)


def test_one_signature_as_a_table(X):
    table = pd.DataFrame({"gene": ["A", "B"], "weight": [1, -2]})
    expected = fit({"s": {"A": 1, "B": -2}}, X).transform(X)
    assert_allclose(fit(table, X).transform(X), expected)


def test_order_respects_the_signs_and_not_the_scale(X):
    X["B"] -= 5 * X["A"]
    sets = {"same": {"A": 100, "B": 100}, "opposed": {"A": 0.1, "B": -0.2}}
    scorer = fit(sets, X)
    assert list(scorer.gene_sets_) == ["opposed", "same"]
    W = np.cov(X[["A", "B"]].T) * (len(X) - 1)
    given = np.array([[1, -2], [1, 1]])
    assert_allclose(scorer.measures_, [g @ W @ g / (g @ g) for g in given])


def test_equal_weights_are_the_plain_sum(X):
    ones = {"s": {"A": 1, "C": 1}, "t": {"B": 1, "D": 1}}
    weighted, plain = fit(ones, X), GeneSetScorer(ones).fit(X)
    assert_allclose(weighted.measures_, plain.measures_)
    assert_allclose(weighted.transform(X), plain.transform(X))


def test_weights_follow_their_genes_when_others_drop_out(X):
    X["B"] = 1.0
    sets = {"short": {"A": 5}, "s": {"absent": 7, "B": 3, "C": 0, "D": -2, "A": 1}}
    scorer = fit(sets, X, min_size=2)
    assert scorer.gene_sets_ == {"s": ["D", "A"]}
    norms = np.linalg.norm(X - X.mean(), axis=0)
    assert_allclose(scorer.components_.toarray() * norms, [[1, 0, 0, -2]])


def test_p_value_is_that_of_the_signed_sum(X):
    y = np.arange(len(X)) % 2
    X[["A", "B"]] += np.outer(y, [3, -6])
    scorer = GeneSetScorer({"s": {"A": 1, "B": -1}}, weighting="given")
    score = stats.zscore(X["A"].to_numpy()) - stats.zscore(X["B"].to_numpy())
    expected = stats.ttest_ind(score[1::2], score[::2]).pvalue
    assert_allclose(SphericityTestSelector(scorer).fit(X, y).pvalues_, [expected])


def test_a_column_named_like_a_weighted_gene_is_that_column(X):
    X.columns = ["PC 34", "PC 34,1", "C", "D"]
    assert GeneSetScorer({"s": ["PC 34,1"]}).fit(X).gene_sets_ == {"s": ["PC 34,1"]}


def test_two_columns_of_weights(X):
    table = pd.DataFrame({"set": "s", "gene": ["A", "B"], "weight": 1, "mor": [1, -1]})
    with pytest.warns(AmbiguousInputWarning, match="two columns of weights"):
        fit(table, X)
    signs = np.sign(fit(table.drop(columns="weight"), X).components_.data)
    assert signs.tolist() == [1, -1]


@pytest.mark.parametrize(
    ("sets", "message"),
    [
        (None, "needs gene_sets"),
        ({"s": ["A", "B"]}, "needs weights"),
        ({"s": pd.Series(["A", "B"])}, "needs weights"),
        ({"s": {"A": 1}, "t": ["B"]}, "'B' of the set 't' has no weight"),
        ({"s": ["A,1", "B"]}, "'B' of the set 's' has no weight"),
        ({"s": {"A": 1, "B": np.nan}}, "'B' of the set 's' has the weight nan"),
        ({"s": {"A": np.inf}}, "has the weight inf"),
        ({"s": {"A": "up"}}, "has the weight 'up'"),
        ({"s": {"A": 0, "B": 0}}, "are zero"),
        ({"s": {"A": 1e-200}}, "too large or too small"),
        ({"s": ["A,1", "A,-1"]}, "'A' of the set 's' has two weights, 1 and -1"),
    ],
)
def test_bad_weights(sets, message, X):
    with pytest.raises(ValueError, match=message):
        fit(sets, X)


def test_a_weighted_table_with_its_sets_in_the_index(modules):
    genes, weights = ["gene0", "gene1", "gene2"], [1, -1, 2]
    table = pd.DataFrame({"gene": genes, "weight": weights}, index=["a", "a", "b"])
    scorer = GeneSetScorer(table, weighting="given", order="given").fit(modules.data)
    assert {name: set(members) for name, members in scorer.gene_sets_.items()} == {
        "a": {"gene0", "gene1"},
        "b": {"gene2"},
    }
