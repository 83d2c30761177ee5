"""New samples that lack columns are told a remedy, and the remedy works."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.impute import SimpleImputer

from sphericity_sklearn import (
    CountNormalizer,
    FamilyWiseSelector,
    GeneSetScorer,
    SphericalPCA,
    VariableScorer,
)

from .saying import GENES, Y, counts, doubts, logs

SCORERS = [SphericalPCA(3), GeneSetScorer({"a": GENES[:20]}), VariableScorer()]
LACKS = {
    "absent": lambda X: X.iloc[:, 15:],
    "absent and reordered": lambda X: X.iloc[:, :14:-1].assign(other=1),
    "empty": lambda X: X.iloc[:, 15:].reindex(columns=GENES),
}


def refusal(estimator, X):
    with pytest.raises(ValueError, match=r"lacks|NaN|same order") as error:
        estimator.transform(X)
    return str(error.value)


@pytest.mark.parametrize("scorer", SCORERS)
@pytest.mark.parametrize("lack", LACKS.values(), ids=LACKS)
def test_the_remedy_leaves_out_the_missing_genes_deviations(scorer, lack):
    train, new = logs(), logs()[:3] + 1
    scorer.fit(train)
    code = re.search(r"as in (.*)\. For an array", refusal(scorer, lack(new)))[1]
    filled = eval(code, {"X": lack(new), "X_train": train})
    deviations = (new - train.mean()).to_numpy()[:, 15:]
    expected = scorer.transform(train).mean(axis=0)
    expected = expected + deviations @ scorer.components_[:, 15:].T
    assert_allclose(scorer.transform(filled), expected, atol=1e-12)


def test_the_remedy_for_arrays():
    train, new = logs().to_numpy(), LACKS["empty"](logs()).to_numpy()
    scorer = SphericalPCA(3).fit(train)
    code = re.search(r"those places, use (.*)\.", refusal(scorer, new))[1]
    filled = eval(code, {"X": new, "X_train": train, "SimpleImputer": SimpleImputer})
    assert_allclose(filled[:, :15] - train[:, :15].mean(axis=0), 0, atol=1e-9)
    assert scorer.transform(filled).shape == (16, 3)


@pytest.mark.parametrize("lack", LACKS.values(), ids=LACKS)
def test_the_remedy_for_counts_follows_each_samples_depth(lack):
    train = counts()
    normalizer, new = CountNormalizer().fit(train), 10 * train[:4]
    names = {"X": lack(new), "X_train": train, "numpy": np}
    exec(refusal(normalizer, lack(new)).partition("depth: ")[2], names)
    filled, whole = normalizer.transform(names["X"]), normalizer.transform(new)
    assert_allclose(filled[:, 15:], whole[:, 15:], atol=0.1)
    usual = normalizer.transform(train).mean(axis=0)
    assert_allclose(filled[:, 10:15] - usual[10:15], 0, atol=0.3)


def test_other_ids_are_not_filled_in():
    scorer = SphericalPCA(3).fit(logs())
    message = refusal(scorer, logs().rename(columns=str.upper))
    assert "rename its columns" in message
    assert "fillna" not in message


def test_another_order_needs_no_filling():
    scorer = SphericalPCA(3).fit(logs())
    assert refusal(scorer, logs().iloc[:, ::-1]).endswith("X[X_train.columns].")


def test_inverse_transform_takes_the_nan_that_transform_passes_on():
    X = logs().to_numpy(copy=True)
    X[0, 0] = np.nan
    selector = FamilyWiseSelector(n_permutations=99).fit(X, Y)
    padded = selector.inverse_transform(selector.transform(X))
    assert np.isnan(padded[0, 0])
    assert_array_equal(padded, np.where(selector.get_support(), X, 0))


@pytest.mark.parametrize(
    ("estimator", "is_told"),
    [
        (SphericalPCA(2), True),
        (FamilyWiseSelector(VariableScorer(), n_permutations=99, min_features=1), True),
        (SphericalPCA(2, standardize=True), False),
        (FamilyWiseSelector(n_permutations=99, min_features=1), False),
    ],
)
def test_only_what_needs_common_units_is_told_to_standardize(estimator, is_told, rng):
    X = rng.normal(10, 1, (16, 100)) * 10 ** rng.uniform(-4, 10, 100)
    assert ("standardize them" in doubts(estimator.fit, X, Y.to_numpy())) == is_told
