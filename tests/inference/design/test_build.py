import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from sphericity_sklearn import (
    AmbiguousInputWarning,
    Design,
    GeneSetScorer,
    SphericityTestSelector,
    beta_test,
    classical_test,
    spherical_test,
)

from ...oracles import projector, residual_maker

Y = np.arange(12) % 2
MEAN = np.full((12, 12), 1 / 12)


@pytest.fixture
def Z(rng):
    return rng.normal(size=(12, 3))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "design='one_group'"),
        ({"y": ["a"] * 12}, "only one class"),
        ({"y": [0.1] * 12}, "y is constant"),
        ({"y": list("abcdefghijkl")}, "Too few samples"),
        ({"y": Y, "covariates": np.eye(12)[:, :10]}, "Too few samples"),
        ({"y": Y, "covariates": 0.3 * Y + 7}, "explain the target y entirely"),
        ({"y": Y, "covariates": list("abcd") * 3}, "explain the target y entirely"),
        ({"design": "one_group", "covariates": list("ab") * 6}, "explain the constant"),
        ({"y": list("ab") * 6, "design": "correlation"}, "needs numeric targets"),
        ({"y": np.c_[Y, Y], "design": "groups"}, "one column of labels"),
        ({"y": [str(i) for i in range(11)] + ["0"]}, "to_numeric"),
        ({"y": "lineage"}, "one row per sample"),
    ],
)
def test_bad_designs(arguments, message, Z):
    with pytest.raises(ValueError, match=message):
        beta_test(Z, **arguments)


@pytest.mark.parametrize(
    ("Q", "Q_H", "message"),
    [
        (np.eye(12) - MEAN, MEAN, "not nested"),
        (2 * np.eye(12), MEAN, "Q is not an orthogonal projection"),
        (np.eye(12), MEAN.round(4), "Q_H is not an orthogonal projection"),
        (np.eye(2), [[1, 1], [0, 0]], "Q_H is not an orthogonal projection"),
        (np.eye(12), np.eye(12), "ranks must satisfy"),
        (np.eye(12), 0 * MEAN, "ranks must satisfy"),
        (np.eye(5), MEAN, "same shape"),
        (np.eye(12)[:3], MEAN, "square"),
    ],
)
def test_bad_projections(Q, Q_H, message):
    with pytest.raises(ValueError, match=message):
        Design.from_projections(Q, Q_H)


def test_a_design_object_fits_its_own_samples_only(Z):
    design = Design.from_projections(np.eye(12), MEAN)
    with pytest.raises(ValueError, match="is for 12 samples"):
        beta_test(Z[:5], design=design)
    with pytest.raises(ValueError, match="Put the covariates into Q"):
        beta_test(Z, design=design, covariates=Y)


@pytest.mark.parametrize("dtype", [int, float, "Int64"])
def test_age_in_years_is_not_dozens_of_groups(dtype, leukemia):
    age = leukemia.samples["age"].dropna()
    z = leukemia.data.loc[age.index].iloc[:, 0]
    result = beta_test(z, age.astype(dtype))
    assert_allclose(result.pvalue, stats.pearsonr(z, age).pvalue)


def test_integer_covariate_is_numeric_until_made_a_factor(Z):
    batch = pd.Series(np.arange(12) // 3)
    assert beta_test(Z, Y, covariates=batch).df_error == 9
    assert beta_test(Z, Y, covariates=batch.astype("category")).df_error == 7


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_one_group_test_of_centred_scores(dtype, modules):
    X = (modules.data + 5).astype(dtype)
    selector = SphericityTestSelector(design="one_group")
    for step in (GeneSetScorer(), StandardScaler()):
        with pytest.raises(ValueError, match="center=False"):
            make_pipeline(step, selector).fit(X)
    centered = StandardScaler().fit_transform(X)[:, :3]
    with pytest.raises(ValueError, match="never find anything"):
        classical_test(centered, design="one_group")
    with pytest.warns(AmbiguousInputWarning, match="never find anything"):
        spherical_test(centered, design="one_group")


@pytest.mark.parametrize("has_covariate", [False, True])
def test_projections_tell_whether_they_remove_a_covariate(has_covariate, Z):
    Q = residual_maker(np.ones(12), Z[:, :has_covariate])
    design = Design.from_projections(Q, projector(Q @ Y[:, None]))
    assert design.has_covariates == has_covariate
    assert design.exchangeable != has_covariate


@pytest.mark.parametrize(("n_samples", "most"), [(12, 6), (40, 10)])
def test_whole_numbers_are_groups_up_to_ten_and_half_the_samples(n_samples, most, rng):
    z, numbers = rng.normal(size=n_samples), np.arange(n_samples)
    assert beta_test(z, numbers % most).df_hypothesis == most - 1
    with pytest.warns(AmbiguousInputWarning, match="tested as a number"):
        assert beta_test(z, numbers % (most + 1)).df_hypothesis == 1


def test_a_constant_among_the_targets_changes_nothing(Z):
    padded = beta_test(Z[:, 0], np.c_[Z[:, 1], np.full(12, 0.5)])
    assert_allclose(padded.pvalue, stats.pearsonr(Z[:, 0], Z[:, 1]).pvalue)


def test_the_rounding_of_a_float32_target_is_not_tested(Z):
    age = Z[:, 0]
    with pytest.raises(ValueError, match="explain the target y entirely"):
        beta_test(Z, (age + 1000).astype(np.float32), covariates=age)


@pytest.mark.parametrize("means", [[0, 0, 1], [1e-3, 1e-3, 1e-3]])
def test_some_means_near_zero_are_not_taken_for_centring(means, Z):
    Z = stats.zscore(Z) + means
    expected = stats.ttest_1samp(Z, 0).pvalue
    assert_allclose(beta_test(Z, design="one_group").pvalue, expected, rtol=1e-6)
