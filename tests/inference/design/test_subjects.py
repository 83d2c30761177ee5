import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import sparse, stats
from sklearn import config_context
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GroupKFold, cross_validate
from sklearn.pipeline import make_pipeline

from sphericity_sklearn import (
    AmbiguousInputWarning,
    ResolutionWarning,
    SphericalPCA,
    SphericityTestSelector,
    VariableScorer,
    beta_test,
    classical_test,
    spherical_test,
)

#: Ten subjects with one to four samples each, in no order.
SUBJECT = np.random.default_rng(1).permutation(
    np.repeat(np.arange(10), [1, 2, 3, 4, 2, 3, 1, 4, 2, 2])
)
GROUP = np.where(SUBJECT < 4, "a", "b")


@pytest.fixture
def X(rng):
    return rng.normal(size=(10, 3))[SUBJECT] + rng.normal(size=(24, 3))


def means(values):
    return pd.DataFrame(values).groupby(SUBJECT).mean().to_numpy()


def fit(X, y, subjects=SUBJECT, covariates=None, **params):
    selector = SphericityTestSelector(min_features=1, **params)
    return selector.fit(X, y, covariates, subjects)


@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array, pd.DataFrame])
@pytest.mark.parametrize("equal_var", [True, False])
def test_between_subjects_is_the_t_test_of_means(X, container, equal_var):
    M = means(X)
    selector = fit(container(X), GROUP, equal_var=equal_var)
    expected = stats.ttest_ind(M[4:], M[:4], equal_var=equal_var)
    assert_allclose(selector.pvalues_, expected.pvalue)
    assert_allclose(selector.effects_, M[4:].mean(axis=0) - M[:4].mean(axis=0))
    assert selector.transform(container(X)).shape[0] == 24


def test_other_designs_and_functions_use_the_means(X):
    M, age = means(X), np.linspace(20, 70.5, 10)
    one_group = beta_test(X, design="one_group", subjects=SUBJECT)
    assert_allclose(one_group.pvalue, stats.ttest_1samp(M, 0).pvalue)
    slope = beta_test(X[:, 0], age[SUBJECT], subjects=SUBJECT)
    assert_allclose(slope.pvalue, stats.pearsonr(M[:, 0], age).pvalue)
    for test in (classical_test, spherical_test):
        expected = test(M, np.arange(10) < 4)
        assert_allclose(test(X, GROUP, subjects=SUBJECT), expected)


@pytest.mark.parametrize("method", ["permutation", "robust"])
def test_whole_subjects_are_permuted(X, method):
    settings = {"scorer": VariableScorer(), "procedure": "weighted_max_t"}
    ours = fit(X, GROUP, method=method, **settings)
    expected = fit(means(X), np.arange(10) >= 4, None, method=method, **settings)
    assert_allclose(ours.adjusted_pvalues_, expected.adjusted_pvalues_)
    assert_allclose(ours.pvalues_ * 210, np.round(ours.pvalues_ * 210))


def test_covariates_are_averaged_too(X):
    covariates = pd.DataFrame(
        {
            "batch": np.arange(24) % 3 == 0,
            "sex": SUBJECT % 2 == 0,
            "rin": np.sin(X[:, 2]),
        }
    )
    data = pd.DataFrame(means(covariates.astype(float)), columns=covariates.columns)
    data["z"], data["b"] = means(X)[:, 0], np.arange(10) // 4 > 0
    model = smf.ols("z ~ b + batch + sex + rin", data).fit()
    selector = fit(X, GROUP, covariates=covariates)
    assert_allclose(selector.pvalues_[0], model.pvalues["b[T.True]"])
    assert_allclose(selector.effects_[0], model.params["b[T.True]"])
    assert selector.design_.strata.tolist() == [1, 0] * 5


def test_a_batch_that_all_subjects_share_keeps_permutations_exact(rng):
    subject, batch = np.arange(24) // 2, np.arange(24) % 2 == 0
    design = fit(rng.normal(size=(24, 2)), subject < 6, subject, batch).design_
    assert (design.exchangeable, design.df_error) == (True, 10)


def test_within_subjects_is_the_paired_test(rng):
    before, after = rng.normal(size=(2, 9, 4))
    time, subject = np.repeat(["t0", "t1"], 9), np.tile(np.arange(9), 2)
    selector = fit(np.vstack([before, after]), time, subject)
    assert_allclose(selector.pvalues_, stats.ttest_rel(after, before).pvalue)
    assert_allclose(selector.effects_, (after - before).mean(axis=0))

    with pytest.warns(AmbiguousInputWarning, match=r"not within 1 subject \(0\)"):
        incomplete = fit(np.vstack([before, after])[1:], time[1:], subject[1:])
    assert_allclose(incomplete.pvalues_, stats.ttest_rel(after[1:], before[1:]).pvalue)


def test_means_that_cancel_are_constant(X):
    centered = X - means(X)[SUBJECT]
    assert fit(centered, GROUP).pvalues_.tolist() == [1, 1, 1]


def test_one_sample_a_subject_changes_nothing(X):
    selector = fit(X, GROUP, np.arange(24)[::-1])
    assert selector.design_.subjects is None
    assert_allclose(selector.pvalues_, beta_test(X, GROUP).pvalue)


def test_a_fitted_design_can_be_used_again(X):
    selector = fit(X, GROUP)
    assert_allclose(beta_test(X, design=selector.design_).pvalue, selector.pvalues_)


def test_group_k_fold_with_routing(X):
    selector = SphericityTestSelector(min_features=1)
    model = make_pipeline(SphericalPCA(), selector, LogisticRegression())
    with config_context(enable_metadata_routing=True):
        results = cross_validate(
            model,
            X,
            GROUP,
            cv=GroupKFold(5),
            params={"subjects": SUBJECT, "groups": SUBJECT},
            return_estimator=True,
            return_indices=True,
        )
    counts = [len(set(SUBJECT[train])) for train in results["indices"]["train"]]
    assert [fitted[1].design_.n_samples for fitted in results["estimator"]] == counts


def test_bad_input(X):
    with pytest.raises(ValueError, match="pass it as subjects="):
        fit(X, GROUP, None, covariates=SUBJECT.astype(str))
    with pytest.raises(ValueError, match="one label per sample"):
        fit(X, GROUP, np.column_stack([SUBJECT, SUBJECT]))
    with pytest.raises(ValueError, match="subjects has 1 missing"):
        fit(X, GROUP, [None, *SUBJECT[1:]])
    with pytest.raises(ValueError, match="samples or subjects is a group of its own"):
        fit(X, GROUP, GROUP)


def test_replicates_within_subject_and_condition_draw_a_warning(rng):
    subject, time = pd.Series(np.arange(24) // 4), pd.Series(np.arange(24) % 2)
    X = pd.DataFrame(rng.normal(size=(24, 3)))
    with pytest.warns(AmbiguousInputWarning, match="6 subjects.*average them first"):
        selector = fit(X, time, subject)
    confirmed = fit(X, time, None, subject.astype("category"))
    assert_allclose(selector.pvalues_, confirmed.pvalues_)
    M = X.groupby([subject, time]).mean()
    remedy = fit(M, M.index.get_level_values(1), M.index.get_level_values(0))
    assert_allclose(remedy.pvalues_, stats.ttest_rel(M[::2], M[1::2]).pvalue)


def test_annotations_in_two_orders_draw_a_warning(X):
    y = pd.Series(GROUP, [f"s{i}" for i in range(24)])
    with pytest.warns(AmbiguousInputWarning, match="subjects has the labels of y"):
        fit(X, y, pd.Series(SUBJECT, y.index[::-1]))


def test_replicates_that_say_nothing_about_y_are_not_warned_of(rng):
    subject, y = np.arange(12) // 2, [0, 0] + [0, 1] * 5
    with pytest.warns(AmbiguousInputWarning, match="not within 1 subject") as caught:
        fit(rng.normal(size=(12, 2)), y, subject)
    assert len(caught) == 1


def test_too_few_permutations_are_counted_in_subjects(X):
    with pytest.warns(ResolutionWarning, match="with 10 subjects.*below 0.00476"):
        fit(X, GROUP, method="permutation", alpha=0.001)
