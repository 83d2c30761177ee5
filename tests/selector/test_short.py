"""What the automatic selectors choose, say and keep."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from sphericity_sklearn import (
    CountNormalizer,
    EmptySelectionWarning,
    FalseDiscoverySelector,
    FamilyWiseSelector,
    GeneSetScorer,
    ResolutionWarning,
    SphericalPCA,
    SphericityTestSelector,
    ValidityWarning,
    VariableScorer,
    null_error_rate,
    summarize,
)

both = pytest.mark.parametrize("kind", [FamilyWiseSelector, FalseDiscoverySelector])


def groups(*sizes):
    return {"y": np.repeat(range(len(sizes)), sizes)}


def pairs(n):
    return {"y": np.arange(2 * n) % 2, "subjects": np.arange(2 * n) // 2}


def with_age(n):
    return {**groups(n // 2, n - n // 2), "covariates": np.sin(np.arange(n))}


@pytest.mark.parametrize(
    ("study", "permutes"),
    [
        (groups(4, 4), False),
        (groups(4, 5), True),
        (groups(5, 5), True),
        (groups(2, 12), False),
        (groups(2, 13), True),
        (groups(2, 2, 2), False),
        (groups(2, 2, 2, 8), True),
        (groups(*[2] * 12), False),
        (groups(3, 3, 3), False),
        (groups(4, 4, 4), True),
        (groups(8, 8, 1), True),
        (groups(20, 20, 1, 1), True),
        (groups(2, 1, 1, 1, 1, 1), False),
        (pairs(7), False),
        (pairs(8), True),
        ({**groups(6, 6), "covariates": list("abc") * 4}, True),
        ({**groups(5, 5), "covariates": list("abcde") * 2}, False),
        (with_age(10), False),
        (with_age(11), True),
        ({"y": np.sqrt(np.arange(4))}, False),
        ({"y": np.sqrt(np.arange(5))}, True),
        ({"y": np.r_[np.linspace(0, 1, 29), 4]}, True),
    ],
)
def test_the_choice_follows_the_design(rng, study, permutes):
    X, settings = rng.normal(size=(len(study["y"]), 30)), {"min_features": 1}
    if study["y"].dtype.kind == "i":
        settings["design"] = "groups"
    chosen = [
        (fit.method_, fit.procedure_)
        for kind in (FamilyWiseSelector, FalseDiscoverySelector)
        for scorer in (None, SphericalPCA(1))
        for fit in [kind(scorer, **settings).fit(X, **study)]
    ]
    assert chosen == [
        ("moderated", "max_t") if permutes else ("empirical_bayes", "holm"),
        ("robust", "weighted_max_t") if permutes else ("beta", "weighted_holm"),
        ("moderated", "bh") if permutes else ("empirical_bayes", "bh"),
        ("moderated", "bh") if permutes else ("beta", "weighted_bh"),
    ]


@pytest.mark.parametrize(
    ("sizes", "category", "words"),
    [
        ((1, 12), ValidityWarning, "mistakes an outlier"),
        ((1, 2, 2, 2, 2), ResolutionWarning, "may be missed"),
    ],
)
def test_designs_without_a_good_test_say_so(rng, sizes, category, words):
    y = groups(*sizes)["y"]
    X = rng.normal(size=(len(y), 50)) + np.outer(30 * (y == 1), np.arange(50) < 5)
    selector = FamilyWiseSelector(design="groups", min_features=1)
    with pytest.warns(category, match=words):
        selector.fit(X, y)
    y = np.repeat(y, np.where(np.bincount(y)[y] < 4, 4, 1))  # The remedy.
    X = rng.normal(size=(len(y), 50)) + np.outer(30 * (y == 1), np.arange(50) < 5)
    assert selector.fit(X, y).rejected_[:5].all()


@both
@pytest.mark.parametrize("scorer", [None, GeneSetScorer()])
@pytest.mark.parametrize("method", ["auto", "beta", "permutation"])
def test_sphericity_test_selector_repeats_the_choice(modules, kind, scorer, method):
    settings = {"n_permutations": 999, "random_state": 0}
    short = kind(scorer, method=method, **settings).fit(modules.data, modules.target)
    general = SphericityTestSelector(
        scorer, method=short.method_, procedure=short.procedure_, **settings
    ).fit(modules.data, modules.target)
    assert short.rejected_.any()
    assert_array_equal(general.adjusted_pvalues_, short.adjusted_pvalues_)


@pytest.mark.parametrize(
    ("kind", "study", "words"),
    [
        (FamilyWiseSelector, groups(5, 5), "at most 0.05 by permutations, if the samp"),
        (FamilyWiseSelector, groups(3, 3), "by a parametric test, not by permutations"),
        (FamilyWiseSelector, with_age(20), "approximately 0.05 by permutations of res"),
        (FamilyWiseSelector, pairs(9), "by sign flips, if the per-subject contrasts"),
        (FalseDiscoverySelector, groups(5, 5), "false discovery rate.*positively"),
    ],
)
def test_the_guarantee(rng, kind, study, words):
    X = rng.normal(size=(len(study["y"]), 30))
    selector = kind(min_features=1).fit(X, **study)
    assert re.search(words, selector.guarantee_)
    assert summarize(selector).attrs["guarantee"] == selector.guarantee_


@pytest.mark.slow
@both
@pytest.mark.parametrize(("size", "basis"), [(4, "normality"), (6, "resampling")])
def test_messages_and_shuffles_say_what_a_result_rests_on(rng, kind, size, basis):
    X, y = rng.normal(size=(2 * size, 30)), groups(size, size)["y"]
    with pytest.warns(EmptySelectionWarning, match=f"are based on {basis}"):
        kind().fit(X, y)
    for estimator in (kind(), make_pipeline(SphericalPCA(), kind())):
        result = null_error_rate(estimator, X, y, n_shuffles=20, random_state=0)
        assert result.rests_on_model == (size == 4)
        assert result.rate <= 0.2


@pytest.mark.slow
@pytest.mark.no_cover
@both
@pytest.mark.parametrize("n_first", [5, 3])
def test_error_rates_beside_real_effects(leukemia, rng, kind, n_first):
    data, errors = leukemia.data.to_numpy(), []
    y, active = np.arange(12) < n_first, np.arange(200) < 20
    for _ in range(200):
        X = data[rng.choice(128, 12, False)][:, rng.choice(12625, 200, False)]
        X += 3 * np.outer(y, active * X.std(axis=0))
        found = kind(n_permutations=99, min_features=1).fit(X, y).rejected_
        false = found[~active].sum()
        errors.append(
            false > 0 if kind is FamilyWiseSelector else false / max(found.sum(), 1)
        )
    assert np.mean(errors) < 0.08


@both
def test_a_grid_search_over_scorers(modules, kind):
    model = make_pipeline(
        kind(n_permutations=199, min_features=1), LogisticRegression()
    )
    grid = {
        f"{kind.__name__.lower()}__scorer": [None, VariableScorer(), GeneSetScorer()]
    }
    search = GridSearchCV(model, grid, cv=2, error_score="raise")
    assert search.fit(modules.data, modules.target).best_score_ > 0.7


def test_paired_counts_from_end_to_end(rng):
    study, base = pairs(4), rng.lognormal(4, 1.5, 1000)
    means = base * rng.lognormal(0, 0.5, (4, 1000))[study["subjects"]]
    means[study["y"] == 1, :50] *= 4
    counts = rng.poisson(means * rng.lognormal(0, 0.1, means.shape))
    analysis = make_pipeline(CountNormalizer(trim=0.5), FalseDiscoverySelector())
    analysis.fit(counts, study["y"], falsediscoveryselector__subjects=study["subjects"])
    found = summarize(analysis).query("significant")
    is_true = found["name"].str[1:].astype(int) < 50
    assert is_true.sum() > 40
    assert is_true.mean() > 0.9
    assert_allclose(found.loc[is_true, "effect"].median(), 2, atol=0.15)


def test_a_bad_method_lists_the_choices():
    with pytest.raises(ValueError, match="one of 'auto', 'beta'"):
        FamilyWiseSelector(method="limma").fit(np.eye(6), np.arange(6) % 2)
