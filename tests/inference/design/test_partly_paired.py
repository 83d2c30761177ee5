"""Pairs and single samples are tested together."""

import pickle
from itertools import combinations, product

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import sparse

from sphericity_sklearn import (
    AmbiguousInputWarning,
    FalseDiscoverySelector,
    FamilyWiseSelector,
    GeneSetScorer,
    TrueDiscoveryBound,
    null_error_rate,
    top_table,
)

from .test_changes import fit


def study(rng, n_pairs, singles, n_genes=200, correlation=0.5):
    y = np.r_[np.tile([0, 1], n_pairs), np.repeat([0, 1], singles)]
    subject = np.r_[np.repeat(range(n_pairs), 2), n_pairs + np.arange(sum(singles))]
    own, shared = rng.normal(size=(2, len(y), n_genes))
    X = own * np.sqrt(1 - correlation) + shared[subject] * np.sqrt(correlation)
    return X + 7, y, subject


def covariance(selector, subject):
    correlation = selector.design_.units.correlation
    same = subject[:, None] == subject
    return correlation * same + (1 - correlation) * np.eye(len(subject))


@pytest.mark.parametrize("singles", [(5, 7), (0, 9)])
@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array])
def test_the_model_is_generalized_least_squares(rng, singles, container):
    X, y, subject = study(rng, 4, singles, 6)
    age = rng.normal(size=len(y))
    selector = fit(container(X), y, subject, age)
    columns = np.column_stack([y, np.ones(len(y)), age])
    fits = [sm.GLS(x, columns, covariance(selector, subject)).fit() for x in X.T]
    assert_allclose(selector.effects_, [each.params[0] for each in fits])
    assert_allclose(selector.pvalues_, [each.pvalues[0] for each in fits])


@pytest.mark.parametrize("correlation", [0.2, 0.7])
def test_the_correlation_is_found_beside_effects_and_batches(rng, correlation):
    X, y, subject = study(rng, 12, (15, 15), 500, correlation)
    X[:, :20] += 5 * y[:, None]
    X += 3 * rng.normal(size=(2, 500))[subject % 2]
    selector = fit(X, y, subject, subject % 2)
    assert selector.design_.units.correlation == pytest.approx(correlation, abs=0.07)


@pytest.mark.parametrize("correlation", [0.1, 0.6])
@pytest.mark.parametrize(("n_pairs", "singles"), [(10, (0, 90)), (15, (20, 20))])
def test_missing_values_in_every_column(rng, correlation, n_pairs, singles):
    X, y, subject = study(rng, n_pairs, singles, 2000, correlation)
    X[rng.random(X.shape) < 0.15] = np.nan
    selector = FamilyWiseSelector(n_permutations=99, min_features=1)
    selector.fit(X, y, subjects=subject)
    assert selector.design_.units.correlation == pytest.approx(correlation, abs=0.05)
    table = top_table(selector)
    covered = table["effect_low"] * table["effect_high"] < 0
    assert covered.mean() == pytest.approx(0.95, abs=0.02)


@pytest.mark.parametrize("kind", ["numbers", "flags", "missing", "sparse"])
def test_neither_the_order_of_the_columns_nor_a_constant_matters(rng, kind):
    X, y, subject = study(rng, 10, (8, 8), 1100, rng.uniform(0, 0.9, 1100))
    X = 1.0 * (X > 8) if kind in ("flags", "sparse") else X
    if kind == "missing":
        X[rng.random(X.shape) < 0.1] = np.nan
    selector = FalseDiscoverySelector(n_permutations=99, min_features=1)
    first = sparse.csr_array(X) if kind == "sparse" else X
    effects = selector.fit(first, y, subjects=subject).effects_
    pvalues = selector.pvalues_
    selector.fit(X[:, ::-1] + 3, y, subjects=subject)
    assert_allclose(selector.effects_[::-1], effects, atol=1e-9)
    assert_allclose(selector.pvalues_[::-1], pvalues)


def test_pairs_are_swapped_and_singles_permuted(rng):
    X, y, subject = study(rng, 3, (2, 3), 1)
    selector = fit(X, y, subject, method="permutation")
    sigma, statistics = covariance(selector, subject), []
    for swaps, zeros in product(product([0, 1], repeat=3), combinations(range(5), 2)):
        labels = np.r_[y[:6] ^ np.repeat(swaps, 2), ~np.isin(range(5), zeros)]
        statistics.append(sm.GLS(X, sm.add_constant(labels), sigma).fit().fvalue)
    assert_allclose(selector.pvalues_, np.mean(statistics >= statistics[0] - 1e-9))
    assert "at most 0.05 by permutations, if" in selector.guarantee_


@pytest.mark.slow
@pytest.mark.parametrize(("n_pairs", "singles"), [(3, (6, 6)), (6, (0, 14))])
def test_the_rate_holds_where_genes_differ_in_their_correlation(rng, n_pairs, singles):
    errors, hits = [], []
    for _ in range(60):
        X, y, subject = study(rng, n_pairs, singles, 60, rng.uniform(0.1, 0.9, 60))
        X[:, :3] += 2.5 * y[:, None]
        found = fit(X, y, subject, method="auto", n_permutations=99).rejected_
        errors.append(found[3:].any())
        hits.append(found[:3].mean())
    assert np.mean(errors) <= 0.1 < 0.75 < np.mean(hits)


def test_replicates_are_averaged_and_other_groups_ignored(rng):
    X, y, subject = study(rng, 4, (5, 5))
    noise = rng.normal(size=X.shape)
    more = np.vstack([X + noise, X - noise, noise])
    labels, subjects = np.r_[y, y, [2] * len(y)], np.tile(subject, 3)
    selector = fit(more, labels, subjects, contrast=(1, 0))
    assert_allclose(selector.pvalues_, fit(X, y, subject).pvalues_)


def test_singles_that_add_next_to_nothing_are_left_out(rng):
    X, y, subject = study(rng, 20, (1, 1))
    with pytest.warns(AmbiguousInputWarning, match=r"leaves out 2 subjects \(20, 21\)"):
        selector = fit(X, y, subject)
    assert_allclose(selector.pvalues_, fit(X[:40], y[:40], subject[:40]).pvalues_)


def test_all_that_takes_subjects_takes_such_a_study(rng):
    X, y, subject = study(rng, 4, (8, 8), 40)
    X[:, :4] += 6 * y[:, None]
    incomplete, quick = (
        np.where(rng.random(X.shape) < 0.05, np.nan, X),
        {"n_permutations": 199},
    )
    sets = GeneSetScorer({"up": [0, 1, 2, 3], "flat": [4, 5, 6]})
    for values, options in (
        (incomplete, {}),
        (X, {"scorer": sets}),
        (X, {"equal_var": False}),
    ):
        selector = FamilyWiseSelector(**options, **quick).fit(values, y, None, subject)
        assert selector.get_support(indices=True).tolist() == [0, 1, 2, 3]
        assert pickle.loads(pickle.dumps(selector)).design_.n_samples == len(y)
    assert TrueDiscoveryBound(**quick).fit(X, y, None, subject).at_least(range(9)) == 4
    result = null_error_rate(
        FamilyWiseSelector(**quick),
        X,
        y,
        subjects=subject,
        n_shuffles=20,
        random_state=0,
    )
    assert result.confidence_interval[0] < 0.05


@pytest.mark.parametrize("kind", [FamilyWiseSelector, FalseDiscoverySelector])
def test_singles_do_not_hide_a_gene_that_varies_between_subjects(rng, kind):
    X, y, subject = study(rng, 15, (4, 4), correlation=0.2)
    X[:, :5] += 10 * rng.normal(size=(23, 5))[subject] + 4 * y[:, None]
    selector = kind(n_permutations=999).fit(X, y, None, subject)
    assert selector.get_support(indices=True).tolist() == [0, 1, 2, 3, 4]
    pairs = kind(n_permutations=999, alpha=0.01).fit(X[:30], y[:30], None, subject[:30])
    assert_allclose(selector.effects_[:5], (X[1:30:2] - X[:30:2]).mean(axis=0)[:5])
    assert_allclose(
        selector.adjusted_pvalues_[:5], 5 * pairs.adjusted_pvalues_[:5], 0.05
    )


def test_three_groups_have_no_welchs_test_within_subjects(rng):
    X, y, subject = study(rng, 9, (8, 8), 5)
    y[:18] += np.repeat([0, 1, 0], 6)
    pooled, asked = (fit(X, y, subject, equal_var=flag) for flag in (True, False))
    assert pooled.design_.n_samples == len(y)
    assert_allclose(asked.pvalues_, pooled.pvalues_)


def test_covariates_may_be_too_many_for_the_pairs_alone(rng):
    X, y, subject = study(rng, 8, (20, 20), 30)
    X[:, 0] += 3 * y
    covariates = rng.normal(size=(len(y), 7))
    selector = fit(X, y, subject, covariates, method="auto", n_permutations=99)
    assert selector.get_support(indices=True).tolist() == [0]


def test_more_replicates_in_one_group_leave_the_pairs_with_their_guard(rng):
    _, y, subject = study(rng, 10, (6, 6))
    rows = np.repeat(range(len(y)), 1 + 2 * y)
    with pytest.warns(AmbiguousInputWarning, match="leaves out 12 subjects"):
        selector = fit(
            rng.normal(size=(len(rows), 5)), y[rows], subject[rows], method="auto"
        )
    assert "checked by permutations within subjects" in selector.guarantee_


def test_a_correlation_near_one_is_cut(rng):
    X, y, subject = study(rng, 3, (40, 40), 20, correlation=0.999)
    sigma = 0.95 * (subject[:, None] == subject) + 0.05 * np.eye(len(y))
    fits = [sm.GLS(x, sm.add_constant(y), sigma).fit() for x in X.T]
    assert_allclose(fit(X, y, subject).pvalues_, [each.pvalues[1] for each in fits])
