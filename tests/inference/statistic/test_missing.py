"""The automatic selectors test each column on the samples that have it."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, stats
from sklearn import clone
from sklearn.impute import KNNImputer
from sklearn.pipeline import make_pipeline
from statsmodels.stats.oneway import anova_oneway

from sphericity_sklearn import (
    FalseDiscoverySelector,
    FamilyWiseSelector,
    GeneSetScorer,
    SphericityTestSelector,
    TrueDiscoveryBound,
    ValidityWarning,
    null_error_rate,
    summarize,
)

Y = np.repeat(["control", "treated"], 8)


def with_missing(rng, shape, share=0.15):
    X = pd.DataFrame(rng.normal(8, 1, shape)).add_prefix("g")
    return X.mask(rng.random(shape) < share)


def table_of(X, y, covariates=None, subjects=None, **params):
    selector = FamilyWiseSelector(**{"method": "beta", "min_features": 1, **params})
    selector.fit(X, y, covariates, subjects)
    return summarize(selector, confidence=0.9 if selector.design_.directions else None)


@pytest.mark.parametrize(
    ("y", "params", "formula", "term"),
    [
        ("two", {}, "two + age + batch + site", "two[T.True]"),
        ("three", {"contrast": ("c", "a")}, "three + age + batch + site", "three[T.c]"),
        ("dose", {}, "dose + age + batch + site", "dose"),
        ("two", {"design": "one_group"}, "age", "Intercept"),
    ],
)
def test_each_column_equals_least_squares_on_its_samples(rng, y, params, formula, term):
    X = with_missing(rng, (30, 5))
    sheet = pd.DataFrame(rng.normal(size=(30, 2)), columns=["age", "dose"]).assign(
        two=np.arange(30) < 12,
        three=list("abc") * 10,
        batch=list("vwxyz") * 6,
        site=list("st") * 15,
    )
    X.loc[sheet["batch"] == "z", "g0"] = X.loc[sheet["site"] == "t", "g1"] = np.nan
    table = table_of(X, sheet[y], sheet[formula.split(" + ")[-3:]], **params)
    for row in table.itertuples():
        rows = sheet.assign(gene=X[row.name]).dropna()
        fit = smf.ols(f"gene ~ {formula}", rows).fit()
        expected = fit.params[term], fit.pvalues[term], fit.conf_int(0.1).loc[term, 0]
        assert_allclose((row.effect, row.pvalue, row.effect_low), expected)
        assert row.n_observed == len(rows)


@pytest.mark.parametrize("equal_var", [True, False])
@pytest.mark.parametrize("n_groups", [2, 3])
def test_groups_equal_the_analysis_of_variance(rng, n_groups, equal_var):
    X, y = with_missing(rng, (27, 5)), np.arange(27) % n_groups
    table = table_of(X, y, equal_var=equal_var)
    for (_, x), row in zip(X.items(), table.itertuples(), strict=True):
        groups = [x[y == group].dropna() for group in range(n_groups)]
        expected = anova_oneway(groups, use_var="equal" if equal_var else "unequal")
        assert row.pvalue == pytest.approx(expected.pvalue)
        if n_groups == 2:
            test = stats.ttest_ind(*groups[::-1], equal_var=equal_var)
            assert row.effect_low == pytest.approx(test.confidence_interval(0.9).low)


def test_subjects_use_the_samples_that_they_have(rng):
    X, subject = with_missing(rng, (48, 6), 0.3), np.arange(48) // 4
    means = X.groupby(subject).mean()
    expected = stats.ttest_ind(means[:5], means[5:], nan_policy="omit")
    assert_allclose(table_of(X, subject < 5, None, subject)["pvalue"], expected.pvalue)

    visit = np.arange(48) % 4 // 3
    means = X.groupby([visit, subject]).mean()
    expected = stats.ttest_1samp(means.loc[1] - means.loc[0], 0, nan_policy="omit")
    assert_allclose(table_of(X, visit, None, subject)["pvalue"], expected.pvalue)

    time = np.arange(48) % 4 * 1.5
    lines = X.where(X.isna(), time[:, None] + 0 * X) + subject[:, None]
    assert_allclose(table_of(lines, time, None, subject)["effect"], 1)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["moderated", "permutation"])
def test_every_labelling_is_equally_likely_to_be_extreme(rng, method):
    """Over all labellings of the same data, an exact test rejects a share of α."""
    X = with_missing(rng, (9, 12), 0.35) ** 3
    X.iloc[:5, 0] = np.nan
    selector = FamilyWiseSelector(method=method, min_features=1)
    smallest = np.sort(
        [
            selector.fit(X, np.isin(range(9), group)).adjusted_pvalues_.min()
            for group in combinations(range(9), 4)
        ]
    )
    assert (smallest >= np.arange(1, 127) / 126 - 1e-12).all()
    assert np.median(smallest) < 0.6


@pytest.mark.parametrize("equal_var", [True, False])
@pytest.mark.parametrize("method", ["moderated", "empirical_bayes", "beta", "robust"])
@pytest.mark.parametrize("kind", [FamilyWiseSelector, FalseDiscoverySelector])
def test_columns_that_cannot_be_tested_stay_in_the_table(rng, kind, method, equal_var):
    X = with_missing(rng, (16, 40), 0.05)
    X.loc[8:, "g0"] += 12
    X["g1"] = X.loc[:7, "g2"] = X.loc[1:, "g3"] = np.nan
    X["g4"] = X["g4"] * 0 + 0.1
    selector = kind(method=method, equal_var=equal_var, n_permutations=1999).fit(X, Y)
    table = summarize(selector, confidence=0.9)
    assert table["significant"][0]
    assert_array_equal(table["pvalue"][1:5], 1)
    assert table["effect"][1:4].isna().all()
    assert table["pvalue"].between(0, 1).all()
    assert table["absent_in"][:5].tolist() == [
        "",
        "control, treated",
        "control",
        "treated",
        "",
    ]
    assert_array_equal(table["n_observed"], X.count())


def test_a_floor_makes_an_absent_group_testable(rng):
    X = with_missing(rng, (16, 40), 0.05)
    X.loc[:7, "g0"] = np.nan
    X["g0"] = X["g0"].fillna(X.min(axis=1) - 1)
    assert FamilyWiseSelector().fit(X, Y).support_[0]


def test_a_contrast_reports_only_its_own_groups(rng):
    X, y = with_missing(rng, (18, 3), 0), np.repeat(list("abc"), 6)
    X.loc[y == "a", "g0"] = np.nan
    table = summarize(FamilyWiseSelector(contrast="pairwise", min_features=1).fit(X, y))
    first = table.query("name == 'g0'")
    assert first["absent_in"].tolist() == ["a", "a", ""]
    assert (first["pvalue"] == 1).tolist() == [True, True, False]


@pytest.mark.parametrize(
    "container",
    [
        np.asarray,
        sparse.csr_array,
        lambda X: X.astype("Float64"),
        lambda X: np.ma.masked_invalid(X.to_numpy()),
    ],
)
def test_containers(rng, container):
    X = with_missing(rng, (16, 10))
    expected = table_of(X, Y, method="auto")["pvalue"]
    assert_allclose(table_of(container(X), Y, method="auto")["pvalue"], expected)


def test_transform_passes_the_missing_values_on(rng):
    X = with_missing(rng, (16, 10))
    X.loc[8:, :"g2"] += 9
    original = X.copy()
    assert_array_equal(FamilyWiseSelector().fit_transform(X, Y), X.loc[:, :"g2"])
    pd.testing.assert_frame_equal(X, original)


def test_complete_data_has_no_columns_on_missing_values(rng):
    assert not {"n_observed", "absent_in"} & set(
        table_of(with_missing(rng, (16, 3), 0), Y)
    )


def test_scorers_name_an_imputation_that_works(rng):
    X = with_missing(rng, (16, 20))
    X.loc[8:, :"g5"] += 9
    for selector in (FamilyWiseSelector(GeneSetScorer()), SphericityTestSelector()):
        with pytest.raises(ValueError, match=r"accept NaN.*KNNImputer"):
            selector.fit(X, Y)
        analysis = make_pipeline(KNNImputer(), selector).fit(X, Y)
        assert summarize(analysis)["significant"].any()


def test_infinity_is_refused_beside_missing_values(rng):
    X = with_missing(rng, (16, 3))
    X.iloc[2, 1] = np.inf
    with pytest.raises(ValueError, match=r"1 missing or infinite.*row 2, column 'g1'"):
        FamilyWiseSelector().fit(X, Y)


@pytest.mark.slow
@pytest.mark.parametrize("design", ["groups", "one_group"])
@pytest.mark.parametrize("has_covariate", [False, True])
def test_null_error_rate(rng, design, has_covariate):
    X, age = (
        with_missing(rng, (16, 20)) - 8,
        rng.normal(size=16) if has_covariate else None,
    )
    selector = FamilyWiseSelector(design=design, n_permutations=99, alpha=0.3)
    result = null_error_rate(
        selector, X, Y, covariates=age, n_shuffles=60, random_state=0
    )
    assert result.confidence_interval[0] < 0.3 < result.confidence_interval[1]


def test_true_discovery_bound_counts_columns_with_missing_values(rng):
    X = with_missing(rng, (16, 100))
    X.loc[8:, :"g19"] += 5
    X["g99"] = np.nan
    bound = TrueDiscoveryBound(n_permutations=999).fit(X, Y)
    assert bound.at_least(X.columns[:20]) >= 15
    assert bound.at_least(X.columns[20:]) == 0


@pytest.mark.parametrize("form", ["contrast", "batch"])
def test_a_missing_value_lets_no_other_effect_into_a_subjects_value(rng, form):
    subject, visit = np.divmod(range(90), 3)
    X = 1e-6 * with_missing(rng, (90, 5), 0.1) + np.array([0, 2, -2])[visit, None]
    if form == "contrast":
        table = table_of(X, visit, None, subject, contrast={0: 2, 1: -1, 2: -1})
    else:
        table = table_of(X, subject < 12, visit.astype(str), subject)
    assert_allclose(table["effect"], 0, atol=1e-5)


def test_subjects_with_missing_values_keep_their_place_beside_a_batch(rng):
    subject, batch = np.divmod(range(96), 6)
    X = with_missing(rng, (96, 50)) + 5 * rng.normal(size=(6, 50))[batch]
    X.loc[subject < 8, :"g9"] += 2
    selector = FamilyWiseSelector(method="beta")
    selector.fit(X, subject < 8, batch.astype(str), subject)
    assert_array_equal(selector.df_effects_, 14)
    assert_array_equal(selector.rejected_, np.arange(50) < 10)


def test_missing_values_that_follow_the_groups(rng):
    X, y = with_missing(rng, (40, 200), 0), np.arange(40) < 8
    X[~y] = with_missing(rng, (32, 200), 0.5).to_numpy()
    with pytest.warns(ValidityWarning, match=r"missing value counts.*equal_var=False"):
        selector = FamilyWiseSelector(n_permutations=99, min_features=1).fit(X, y)
    assert "do not depend on y" in selector.guarantee_
    for remedy in ({"equal_var": False}, {"method": "empirical_bayes"}):
        assert not clone(selector).set_params(**remedy).fit(X, y).rejected_.any()
