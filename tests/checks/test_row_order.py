"""A sample sheet in another order is noticed, however its IDs are spelled."""

import io
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import (
    GroupKFold,
    KFold,
    ShuffleSplit,
    cross_val_score,
    permutation_test_score,
)
from sklearn.pipeline import make_pipeline

from sphericity_sklearn import (
    AmbiguousInputWarning,
    SphericalPCA,
    SphericityTestSelector,
    beta_test,
)

N = 12
VALUES = np.random.default_rng(0).normal(size=(N, 3))
GROUPS = np.arange(N) % 2
EXPECTED = stats.ttest_ind(VALUES[::2], VALUES[1::2]).pvalue
SHUFFLE = np.random.default_rng(1).permutation(N)
NUMBERS = np.arange(1001, 1001 + N)
DAYS = pd.date_range("2020-01-01", periods=N)
VISITS = pd.MultiIndex.from_product([range(6), ["pre", "post"]], names=["id", "time"])


def spelled(pattern, numbers=NUMBERS):
    return [pattern.format(number) for number in numbers]


def run(rows, index, order=slice(None)):
    y = pd.Series(GROUPS, index).iloc[order]
    return beta_test(pd.DataFrame(VALUES, rows), y).pvalue


SPELLINGS = {
    "integers": (spelled("{}"), NUMBERS),
    "from one": (spelled("{}", range(1, N + 1)), np.arange(1, N + 1)),
    "from zero": (spelled("{}", range(N)), np.arange(N)),
    "nullable": (spelled("{}"), pd.Index(NUMBERS, dtype="Int64")),
    "leading zeros": (spelled("0{}"), NUMBERS),
    "inner zeros": (spelled("S{:03}", range(N)), spelled("S{}", range(N))),
    "floats": (spelled("{}"), NUMBERS.astype(float)),
    "floats as text": (spelled("{}.0"), NUMBERS),
    "decimals": (spelled("{}.10"), NUMBERS + 0.1),
    "exponents": (spelled("{}e+05"), NUMBERS * 10**5),
    "beyond floats": (spelled("0{}", NUMBERS + 10**18), NUMBERS + 10**18),
    "spaces": (spelled("S{}"), spelled(" S {}\u00a0")),
    "case": (spelled("s{}"), spelled("S{}")),
    "R's prefix": (spelled("X{}"), NUMBERS),
    "R's dots": (spelled("TCGA.A1.{}"), spelled("TCGA-A1-{}")),
    "R's both": (spelled("X0{}.b"), spelled("0{}-B")),
    "bytes": (spelled("S{}"), [text.encode() for text in spelled("S{}")]),
    "categories": (spelled("{}"), pd.CategoricalIndex(NUMBERS)),
    "mixed": (spelled("{}"), [*NUMBERS[:6].tolist(), *spelled("0{}")[6:]]),
    "dates as text": (DAYS.strftime("%Y-%m-%d"), DAYS),
    "R's dates": (DAYS.strftime("X%Y.%m.%d"), DAYS.date),
    "one level": (spelled("{}"), pd.MultiIndex.from_arrays([GROUPS, NUMBERS])),
    "joined levels": ([f"{i}_{time}" for i, time in VISITS], VISITS),
    "levels as text": (VISITS.set_levels(list("012345"), level=0), VISITS),
    "swapped levels": (VISITS.swaplevel(), VISITS),
}


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize("kind", SPELLINGS)
def test_two_spellings_of_one_id(kind, step):
    rows, index = SPELLINGS[kind][::step]
    assert_allclose(run(rows, index), EXPECTED)
    for order in (SHUFFLE, [1, 0, *range(2, N)]):
        with pytest.raises(ValueError, match="another order"):
            run(rows, index, order)


@pytest.mark.parametrize(
    "ids", [spelled("1.{}", range(1, N + 1)), [*"abcdef", *"ABCDEF"]]
)
def test_ids_that_a_loose_spelling_would_confuse(ids):
    swapped = dict(zip(ids, ids, strict=True))
    twin = "1.10" if "1.10" in ids else "A"
    swapped[ids[0]], swapped[twin] = twin, ids[0]
    with pytest.raises(ValueError, match="another order"):
        run(ids, list(swapped.values()))


@pytest.mark.parametrize("rows", [NUMBERS, spelled("{}")])
def test_numeric_ids_that_have_slipped_by_one(rows):
    message = r"another order.*not in X: 1013"
    with pytest.warns(AmbiguousInputWarning, match=message):
        run(rows, NUMBERS + 1)
    age = pd.Series(np.sqrt(NUMBERS), NUMBERS + 1)
    with pytest.raises(ValueError, match=message):
        beta_test(pd.DataFrame(VALUES, rows), GROUPS, covariates=age)


@pytest.mark.parametrize(
    "names",
    [
        spelled("s{}", SHUFFLE),
        spelled("{}", SHUFFLE + 1),
        pd.Index(SHUFFLE + 1, name="sample"),
        np.arange(1, N + 1),
        np.arange(0, 2 * N, 2),
        np.tile(np.arange(6), 2),
        NUMBERS,
        DAYS,
        VISITS,
    ],
)
def test_default_row_numbers_raise_no_alarm(names):
    assert_allclose(run(None, names), EXPECTED)
    assert_allclose(run(names, None), EXPECTED)
    X, y = pd.DataFrame(VALUES), pd.Series(GROUPS, names)
    for folds in (KFold(2), ShuffleSplit(3, random_state=0)):
        for train, _ in folds.split(X):
            SphericalPCA(1).fit(X.iloc[train], y.iloc[train])


def test_row_numbers_of_a_filtered_sheet_raise_no_alarm():
    assert_allclose(run(spelled("s{}", range(N)), SHUFFLE + 95), EXPECTED)


@pytest.mark.parametrize(
    ("rows", "index", "first"),
    [
        (spelled("S{}"), NUMBERS, "1001"),
        (spelled("{}.bam"), spelled("{}"), "'1001'"),
        (list("abcdefghijkl"), pd.Index(NUMBERS, name="id"), "1001"),
        (list("abcdefghijkl"), list("abcdefghijkz"), "'z'"),
    ],
)
def test_names_that_cannot_be_compared(rows, index, first):
    with pytest.warns(AmbiguousInputWarning, match=f"X lacks.*not in X: {first}"):
        run(rows, index)
    assert_allclose(run(rows, rows), EXPECTED)
    assert_allclose(beta_test(pd.DataFrame(VALUES, rows), GROUPS).pvalue, EXPECTED)


def test_the_remedy_for_numeric_ids():
    X = pd.DataFrame(VALUES, spelled("0{}"))
    sheet = pd.DataFrame({"sample": X.index, "group": GROUPS}).iloc[SHUFFLE].to_csv()

    def read(**params):
        return pd.read_csv(io.StringIO(sheet), **params).set_index("sample")["group"]

    with pytest.raises(ValueError, match=r"y.loc\[X.index\].*dtype=\{'sample': str\}"):
        beta_test(X, read())
    y = read(dtype={"sample": str}).loc[X.index]
    assert_allclose(beta_test(X, y).pvalue, EXPECTED)


def study(rows):
    y = pd.Series(np.arange(40) % 2, rows)
    return pd.DataFrame(np.random.default_rng(0).normal(size=(40, 3)), rows), y


NAMES = spelled("S{}", range(40))
every_step = pytest.mark.parametrize(
    "step", [SphericalPCA(2), SphericityTestSelector(min_features=1)], ids=repr
)


HALVES = list(KFold(2).split(NAMES))


def shuffled_scores(step, X, y, cv=HALVES, **params):
    model = make_pipeline(step, LogisticRegression())
    return permutation_test_score(model, X, y, cv=cv, n_permutations=3, **params)[1]


@pytest.mark.slow
@every_step
@pytest.mark.parametrize("groups", [None, np.arange(40) % 5])
@pytest.mark.parametrize("rows", [None, NAMES, np.repeat(NAMES[:4], 10).tolist()])
def test_permutation_test_score_takes_a_series(rows, groups, step):
    X, y = study(rows)
    expected = shuffled_scores(step, X, y.to_numpy(), groups=groups)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", AmbiguousInputWarning)
        assert_array_equal(shuffled_scores(step, X, y, groups=groups), expected)
    assert bool(caught) == (rows is not None)
    assert all("y.to_numpy()" in str(warning.message) for warning in caught)


@every_step
def test_shuffles_within_whole_folds_need_an_array(step):
    X, y = study(NAMES)
    params = {"cv": GroupKFold(2), "groups": np.arange(40) % 5}
    with pytest.raises(ValueError, match=r"permutation_test_score.*y.to_numpy\(\)"):
        shuffled_scores(step, X, y, **params)
    assert_array_equal(
        shuffled_scores(step, X, y.to_numpy(), **params),
        shuffled_scores(step, X.to_numpy(), y.to_numpy(), **params),
    )


@every_step
def test_a_misaligned_y_is_noticed_in_cross_validation(step):
    X, y = study(NAMES)
    model = make_pipeline(step, LogisticRegression())
    with pytest.warns(AmbiguousInputWarning, match=r"another order.*y.loc\[X.index\]"):
        cross_val_score(model, X, y.sort_index(), cv=2)
    assert_array_equal(
        cross_val_score(model, X, y.sort_index().loc[X.index], cv=2),
        cross_val_score(model, X, y.to_numpy(), cv=2),
    )


@pytest.mark.parametrize("X", [VALUES, pd.DataFrame(VALUES)])
def test_annotations_that_disagree_while_x_has_no_names(X):
    y, age = pd.Series(GROUPS, NUMBERS), pd.Series(np.sqrt(NUMBERS), spelled("{}"))
    SphericalPCA(1).fit(X, y, age)
    with pytest.warns(AmbiguousInputWarning, match="covariates has the labels of y"):
        SphericalPCA(1).fit(X, y, age.iloc[SHUFFLE])
    SphericalPCA(1).fit(X, y.to_numpy(), age.iloc[SHUFFLE].to_numpy())
