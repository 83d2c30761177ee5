"""The names that `feature_names` puts in the table."""

import numpy as np
import pandas as pd
import pytest
from sklearn.pipeline import make_pipeline, make_union

from sphericity_sklearn import (
    AmbiguousInputWarning,
    GeneSetScorer,
    SphericityTestSelector,
    VariableScorer,
    summarize,
)

Y = np.arange(12) % 2
X = np.random.default_rng(0).normal(size=(12, 3)) * [100, 10, 1]
PROBES = ["p1", "p2", "p3"]


def shown(columns, feature_names):
    data = X if columns is None else pd.DataFrame(X, columns=columns)
    selector = SphericityTestSelector(min_features=1).fit(data, Y)
    table = summarize(selector, feature_names=feature_names)
    assert table["members"].tolist() == [[name] for name in table["name"]]
    return table["name"].tolist()


@pytest.mark.parametrize("container", [dict, pd.Series])
@pytest.mark.parametrize(
    ("columns", "mapping", "expected"),
    [
        (PROBES, {"p3": "C", "p1": "A", "p2": "B"}, ["A", "B", "C"]),
        (PROBES, {"p9": "Z", "p3": "A", "p1": "A"}, ["A", "p2", "A"]),
        (PROBES, {"p3": np.nan, "p2": " ", "p1": pd.NA}, PROBES),
        (PROBES, {"p2": 7157.0}, ["p1", "7157", "p3"]),
        ([7, 8, 9], {9: "C", 8: "B", 7: "A"}, ["A", "B", "C"]),
        ([7, 8, 9], {9: "C", 5: "B"}, ["7", "8", "C"]),
        (["7", "8", "9"], {9.0: "C"}, ["7", "8", "C"]),
        (["a__1", "1", "b"], {"a__1": "A", "1": "B"}, ["A", "B", "b"]),
        ([2, 0, 1], {0: "B", 1: "C", 2: "A"}, ["A", "B", "C"]),
    ],
)
def test_matched_by_label(columns, mapping, expected, container):
    assert shown(columns, container(mapping)) == expected


@pytest.mark.parametrize("columns", [None, PROBES, [1, 2, 3]])
@pytest.mark.parametrize(
    "container", [list, np.array, pd.Index, pd.Series, pd.DataFrame]
)
def test_matched_by_position(columns, container):
    assert shown(columns, container(["A", "B", "C"])) == ["A", "B", "C"]


def test_a_missing_name_falls_back_on_the_best_that_is_known():
    symbols = pd.Series(["A", None, "C"], index=["q1", "q2", "q3"])
    assert shown(None, symbols) == ["A", "q2", "C"]
    assert shown(None, symbols.reset_index(drop=True)) == ["A", "x1", "C"]
    with pytest.warns(AmbiguousInputWarning, match="has none of them"):
        assert shown(PROBES, symbols) == ["A", "p2", "C"]


def test_a_repeated_label_must_agree_with_itself():
    agreeing = pd.Series([None, "A", "A"], index=["p1"] * 3)
    assert shown(PROBES, agreeing) == ["A", "p2", "p3"]
    with pytest.raises(ValueError, match="'p1' both 'A' and 'B'"):
        shown(PROBES, pd.Series(["A", "B"], index=["p1"] * 2))


def test_names_that_cannot_be_matched():
    with pytest.raises(ValueError, match="2 names, but X had 3"):
        shown(PROBES, ["A", "B"])
    with pytest.raises(ValueError, match="No key of feature_names"):
        shown(None, dict.fromkeys(PROBES, "A"))
    with pytest.raises(ValueError, match=r"1 of the 3 .* row numbers"):
        shown([7, 8, 9], pd.Series(["A", "B", "C"], index=[9, 6, 5]))


def test_names_of_sets_stay_and_names_in_branches_change():
    union = make_union(GeneSetScorer({"set": ["p1", "p3"]}), VariableScorer())
    fitted = make_pipeline(union, SphericityTestSelector(min_features=1))
    fitted.fit(pd.DataFrame(X, columns=PROBES), Y)
    table = summarize(fitted, feature_names={"p1": "A"})
    assert table["name"][:2].tolist() == ["genesetscorer__set", "variablescorer__A"]
    assert table["members"][0] == ["A", "p3"]


def test_bundled_symbols(leukemia):
    probes = [
        "1635_at",
        leukemia.symbols.index[leukemia.symbols.isna()][0],
        "1636_g_at",
    ]
    assert shown(probes, leukemia.symbols) == ["ABL1", probes[1], "ABL1"]


@pytest.mark.parametrize("columns", [None, range(3)])
def test_numbered_columns(columns):
    names = pd.Series(["C", "A", "B"], index=[2, 0, 1])
    with pytest.warns(AmbiguousInputWarning, match="to_dict"):
        assert shown(columns, names) == ["C", "A", "B"]
    assert shown(columns, names.to_dict()) == ["A", "B", "C"]


def test_names_that_may_be_in_another_order():
    filtered = pd.Series(["A", "B", "C"], index=[10, 20, 30])
    assert shown(PROBES, filtered) == ["A", "B", "C"]
    with pytest.warns(AmbiguousInputWarning, match=r"astype\(str\)"):
        assert shown(None, filtered) == ["A", "B", "C"]
    with pytest.warns(AmbiguousInputWarning, match="column names in another order"):
        shown(PROBES, PROBES[::-1])
    with pytest.raises(ValueError, match="only positions"):
        shown(None, {1: "A", 2: "B", 3: "C"})
    assert shown(PROBES, dict.fromkeys("ABC").keys()) == ["A", "B", "C"]
    with pytest.raises(ValueError, match="not a set"):
        shown(PROBES, {"A", "B", "C"})
