"""The moderated statistic and its pooled P values, against brute force."""

from itertools import combinations, product

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, sparse, special, stats

from sphericity_sklearn import (
    FalseDiscoverySelector,
    FamilyWiseSelector,
    GeneSetScorer,
    ResolutionWarning,
    SphericityTestSelector,
    TrueDiscoveryBound,
    VariableScorer,
)
from sphericity_sklearn.inference._null import exchangeable

from ...oracles import dense, slow_step_down


def prior_sum(totals, df):
    """Smyth's d₀ s₀², without a trend."""
    logs = np.log(totals / df) + np.log(df / 2) - special.digamma(df / 2)
    excess = logs.var(ddof=1) - special.polygamma(1, df / 2)
    half = optimize.brentq(lambda x: special.polygamma(1, x) - excess, 1e-3, 1e6)
    return 2 * half * np.exp(logs.mean() + special.digamma(half) - np.log(half))


def slow_statistics(X, hypotheses, center=True, weights=None):
    """√(H / (T + d₀ s₀²)) of the clipped scores, with a row for each hypothesis."""
    X = X - center * X.mean(axis=0)
    totals = (X**2).sum(axis=0)
    prior = prior_sum(totals[totals > 0], len(X) - center)
    if weights is not None:
        X, prior = X @ weights.T, prior * (weights**2).sum(axis=1)
    limit = 2 * np.sqrt((X**2).mean(axis=0))
    Z = np.clip(X, -limit, limit)
    Z -= center * Z.mean(axis=0)
    squares = (Z**2).sum(axis=0)
    varies, df = squares > 0, len(X) - center - 1
    hypotheses = hypotheses - center * hypotheses.mean(axis=1, keepdims=True)
    hypotheses = hypotheses / np.linalg.norm(hypotheses, axis=1, keepdims=True)
    roots = abs(hypotheses @ Z) / np.sqrt(np.where(varies, squares, 1))
    divisors = np.sqrt(1 + prior / np.where(varies, squares, 1))
    lifted, widths = slow_lift(roots, divisors[varies], df), np.ones(len(divisors))
    quartiles = np.sort(X, axis=0)[[len(X) // 4, -1 - len(X) // 4]]
    if (tied := varies & np.equal(*quartiles)).any():
        level = max(0.05 / varies.sum(), 2 / len(hypotheses))
        widths[tied] = slow_widths(Z[:, tied], hypotheses[0], level)
    return np.maximum(roots / divisors / widths, lifted)


def slow_widths(Z, hypothesis, level):
    """Cornish and Fisher's factor, from Pitman's moments of a permuted correlation."""
    n, z = len(Z), stats.norm.isf(level / 2)
    skewness, kurtosis = (
        moment(Z, bias=False) * moment(hypothesis, bias=False)
        for moment in (stats.skew, stats.kurtosis)
    )
    skewness = abs(skewness) * (n - 2) / (n * np.sqrt(n - 1))
    kurtosis *= (n - 2) * (n - 3) / (n * (n**2 - 1))
    excess = np.maximum(kurtosis - 4 / 3 * skewness**2, 0)
    return 1 + skewness * (z**2 - 1) / (6 * z) + excess * (z**2 - 3) / 24


def slow_lift(roots, divisors, df):
    """What √B is worth at the least share. So few columns have no smallest divisor."""
    law, counts = stats.beta(0.5, df / 2), 10.0 ** -np.arange(7)
    thresholds = [
        optimize.brentq(lambda t, c=count: law.sf((t * divisors) ** 2).sum() - c, 0, 1)
        for count in counts
    ]
    share = np.interp(df, [10, 30], [0.003, 0.03])
    bars = np.sqrt(law.isf(share * counts / len(divisors)))
    return roots / np.interp(roots, bars, bars / thresholds, left=np.inf)


def splits(n, k):
    return np.array([np.isin(range(n), c) for c in combinations(range(n), k)], float)


def slow_pool(statistics, observed):
    pool = np.sort(statistics[:, statistics.any(axis=0)].ravel())
    return 1 - pool.searchsorted(observed * (1 - 1e-9) - 1e-10) / len(pool)


def draw(rng, n, p=150):
    X = rng.standard_t(5, size=(n, p)) * rng.lognormal(0, 0.5, p)
    X[:5, :15] += 3
    return X


@pytest.mark.parametrize("n", [10, 13])
@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("is_tied", [False, True])
def test_enumerated_pvalues_equal_brute_force(rng, n, container, is_tied):
    X, y = draw(rng, n), np.arange(n) < 5
    if is_tied:
        X = np.hstack([X.round(), X[:, :20].round(), np.ones((n, 3))])
    statistics = slow_statistics(X, splits(n, 5))
    raw = slow_pool(statistics, statistics[0])
    selector = FamilyWiseSelector(min_features=1).fit(container(X), y)
    assert_allclose(selector.pvalues_, raw)
    adjusted = np.maximum(slow_step_down(statistics[0], statistics), raw)
    assert_allclose(selector.adjusted_pvalues_, adjusted)
    assert_allclose(FalseDiscoverySelector(min_features=1).fit(X, y).pvalues_, raw)


def test_sign_flips_equal_brute_force(rng):
    X, signs = draw(rng, 8), np.array(list(product([1, -1], repeat=8)))
    statistics = slow_statistics(X, signs, center=False)
    selector = FamilyWiseSelector(design="one_group", min_features=1).fit(X)
    assert_allclose(selector.pvalues_, slow_pool(statistics, statistics[0]))


def test_a_score_has_the_sum_of_its_columns_priors(rng):
    X, y = draw(rng, 10), np.arange(10) < 5
    sets = {f"s{i}": range(i, i + 1 + i % 4) for i in range(0, 140, 5)}
    selector = FalseDiscoverySelector(GeneSetScorer(sets), min_features=1).fit(X, y)
    weights = dense(selector.scorer_.components_)
    statistics = slow_statistics(X, splits(10, 5), weights=weights)
    assert_allclose(selector.pvalues_, slow_pool(statistics, statistics[0]))


def test_random_draws_resolve_the_pool_and_its_tail(rng):
    X, y = draw(rng, 18, 300), np.arange(18) < 5
    statistics = slow_statistics(X, splits(18, 5))
    exact = slow_pool(statistics, statistics[0])
    selector = FalseDiscoverySelector(n_permutations=3999).fit(X, y)
    assert exact.min() < 1e-4
    assert_allclose(selector.pvalues_, exact, rtol=0.15, atol=1e-5)
    assert_array_equal(selector.pvalues_[np.argsort(exact)], np.sort(selector.pvalues_))


def test_the_strongest_scores_do_not_tie(leukemia):
    selector = FalseDiscoverySelector(n_permutations=999)
    pvalues = np.sort(selector.fit(leukemia.data, leukemia.target).pvalues_)
    assert_allclose(pvalues[:3], np.array([1, 2, 3]) / (1000 * len(pvalues)))


@pytest.mark.parametrize("kind", [FamilyWiseSelector, FalseDiscoverySelector])
def test_order_workers_and_units_do_not_matter(rng, kind):
    X, y = draw(rng, 30) + rng.uniform(0, 12, 150), np.arange(30) < 5
    order, expected = rng.permutation(150), kind(n_permutations=1999).fit(X, y)
    changed = kind(n_permutations=1999, n_jobs=2).fit(1e3 * X[:, order] - 7, y)
    assert_allclose(changed.adjusted_pvalues_, expected.adjusted_pvalues_[order])
    ordered = kind(VariableScorer(), n_permutations=1999).fit(X, y)
    assert_array_equal(ordered.support_, expected.support_)


@pytest.mark.parametrize("procedure", ["sequential", "holm"])
def test_a_sequence_and_holm_get_each_scores_own_pvalue(rng, procedure):
    X, y = draw(rng, 14, 20), np.arange(14) < 5
    selector = SphericityTestSelector(procedure=procedure, min_features=1)
    moderated, robust = (
        selector.set_params(method=method).fit(X, y).pvalues_
        for method in ("moderated", "robust")
    )
    assert_array_equal(moderated, robust)


@pytest.mark.parametrize("sizes", [(3, 60), (5, 5)])
def test_perfect_markers_are_found_where_all_other_means_are_equal(rng, sizes):
    y = np.repeat([True, False], sizes)
    X = rng.normal(size=(len(y), 1000))
    X[y, :100] += 20
    assert FamilyWiseSelector(n_permutations=999).fit(X, y).support_[:100].all()


def test_the_trend_lets_quiet_genes_through_beside_noisy_ones(rng):
    y, means = np.arange(10) < 5, rng.uniform(0, 12, 2000)
    means[:40] = 10
    X = means + rng.normal(size=(10, 2000)) * np.exp(-means / 4)
    X[y, :40] += 5 * np.exp(-10 / 4)
    with_trend, without = (
        FamilyWiseSelector(min_features=1).fit(values, y).rejected_[:40].sum()
        for values in (X, X - X.mean(axis=0))
    )
    assert with_trend > 30 > 2 * without


def test_too_few_arrangements_are_named_with_a_remedy_that_works(rng):
    X, y = rng.normal(size=(6, 200)), np.arange(6) < 3
    X[y, :20] += 20
    selector = FalseDiscoverySelector(method="moderated", min_features=1)
    with pytest.warns(ResolutionWarning, match="6 samples.*method='empirical_bayes'"):
        selector.fit(X, y)
    assert selector.set_params(method="empirical_bayes").fit(X, y).rejected_[:20].all()


@pytest.mark.parametrize("kind", [FamilyWiseSelector, FalseDiscoverySelector])
def test_constant_columns_change_no_pvalue(rng, kind):
    X, y = draw(rng, 30), np.arange(30) < 5
    expected = kind(n_permutations=999).fit(X, y)
    padded = kind(n_permutations=999).fit(np.hstack([X, np.ones((30, 900))]), y)
    assert_allclose(padded.pvalues_[:150], expected.pvalues_)
    assert_allclose(padded.adjusted_pvalues_[:150], expected.adjusted_pvalues_)
    assert_array_equal(padded.adjusted_pvalues_[150:], 1)


@pytest.mark.parametrize("size", [5, 15])
@pytest.mark.parametrize("equal_var", [True, False])
@pytest.mark.parametrize("unit", [1e-6, 1e-2, 1e4])
def test_the_prior_hides_no_overwhelming_evidence(leukemia, rng, size, equal_var, unit):
    y = np.arange(2 * size) < size
    X = rng.permutation(leukemia.data.to_numpy())[: 2 * size, ::25]
    shift = stats.t.isf(1e-10, 2 * size - 2) * np.sqrt(2 / size)
    X[:, :10] = 7 + unit * (rng.normal(size=(2 * size, 10)) + shift * y[:, None])
    pvalues = stats.ttest_ind(X[y], X[~y], equal_var=equal_var).pvalue
    clear = np.flatnonzero(pvalues * X.shape[1] < 1e-5)
    assert len(clear) >= 5
    settings = {"n_permutations": 199, "equal_var": equal_var}
    for kind in FamilyWiseSelector, FalseDiscoverySelector:
        assert kind(**settings).fit(X, y).rejected_[clear].all()
    assert TrueDiscoveryBound(**settings).fit(X, y).at_least(clear) == len(clear)


def test_one_column_in_large_units_does_not_take_the_whole_rate(rng):
    y, X = np.arange(12) < 6, rng.normal(size=(12, 8000))
    X[y, :40] += 4.5
    selector = FamilyWiseSelector()
    alone = selector.fit(X, y).rejected_.sum()
    X[:, -1] *= 1e3
    assert selector.fit(X, y).rejected_.sum() > 0.75 * alone > 15


def test_a_perfect_marker_of_a_rare_class(rng):
    y, X = np.arange(200) < 10, rng.random((200, 300)) < 0.3
    X[:, 0] = y
    assert FamilyWiseSelector(n_permutations=199).fit(X, y).adjusted_pvalues_[0] < 0.01


@pytest.mark.slow
def test_lifted_columns_leave_max_t_exact(rng):
    # Two-valued columns in small units often separate the groups of some labelling.
    X = np.hstack([rng.normal(size=(10, 40)), 1e-3 * (rng.random((10, 40)) < 0.5)])
    selector = FamilyWiseSelector(alpha=0.2, min_features=1)
    findings = [selector.fit(X, y).rejected_.any() for y in splits(10, 5)[:126]]
    assert 0.1 < np.mean(findings) <= 0.2


@pytest.mark.parametrize("kind", [FamilyWiseSelector, FalseDiscoverySelector])
@pytest.mark.parametrize(("value", "unit"), [(6, 0.1), (30, 0.04), (100, 0.001)])
def test_small_units_in_a_class_that_clipping_holds_back(rng, kind, value, unit):
    y, X = np.arange(200) < 3, rng.normal(size=(200, 1000))
    X[y, 0] = value
    X *= np.append(unit, np.sqrt(8 / rng.chisquare(8, 999)))
    assert kind(n_permutations=199).fit(X, y).rejected_[0]


def test_rare_words_do_not_crowd_out_the_markers_of_a_rare_class(rng):
    y, X = np.arange(400) < 10, rng.poisson(3, (400, 100)).astype(float)
    X[y, :40] += 2.5
    rare = rng.random((400, 2000)) < rng.uniform(0.003, 0.03, 2000)
    selector = FalseDiscoverySelector(n_permutations=199)
    alone = selector.fit(X, y).pvalues_[:40] * 100
    among_rare = selector.fit(np.hstack([X, rare]), y).pvalues_[:40] * 2100
    # These are the numbers of null columns that are expected to outdo each marker.
    assert np.median(among_rare) < np.median(alone) + 0.5


@pytest.mark.parametrize("batch", [None, (np.arange(400) % 20).astype(str)])
def test_rare_flags_in_small_units_do_not_set_the_maximum(rng, batch):
    y, X = np.arange(400) < 10, rng.normal(0, 3, (400, 1000))
    X[y, :40] += 5
    flags = rng.random((400, 100)) < rng.uniform(0.003, 0.03, 100)
    selector = FamilyWiseSelector(n_permutations=199)
    alone = selector.fit(X, y, batch).rejected_.sum()
    assert (
        selector.fit(np.hstack([X, flags]), y, batch).rejected_.sum() > 0.8 * alone > 20
    )


@pytest.mark.parametrize("kind", ["arrays", "rare words"])
def test_the_bulk_of_a_large_pool_is_known_from_some_scores(kind, rng, monkeypatch):
    y = np.arange(30) % 2
    X = rng.normal(size=(30, 9000)) * rng.lognormal(0, 0.5, 9000)
    X += np.outer(rng.normal(size=30), rng.normal(0, 0.5, 9000))
    X[:, :1500] += 2 * y[:, None]
    X = 1.0 * (X > 1.5) if kind == "rare words" else X
    selector = FalseDiscoverySelector(n_permutations=499)
    some, n_found = selector.fit(X, y).pvalues_, selector.rejected_.sum()
    assert_allclose(selector.fit(X[:, ::-1], y).pvalues_[::-1], some)
    monkeypatch.setattr(exchangeable, "_ROUGH_SCORES", 9000)
    # Near P = 0.001 a score may pass into the tail, which other draws count.
    in_bulk = some > 0.002
    assert_allclose(some[in_bulk], selector.fit(X, y).pvalues_[in_bulk], rtol=0.15)
    assert n_found == pytest.approx(selector.rejected_.sum(), rel=0.02)
