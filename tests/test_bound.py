"""TrueDiscoveryBound: its thresholds, its error rate, and the ways to name genes."""

import pickle
import tracemalloc
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from joblib import parallel_config
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, stats
from sklearn import config_context
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils.estimator_checks import parametrize_with_checks

from sphericity_sklearn import (
    AmbiguousInputWarning,
    FamilyWiseSelector,
    GeneSetScorer,
    TrueDiscoveryBound,
    ValidityWarning,
    VariableScorer,
    summarize,
)
from sphericity_sklearn.datasets import make_correlated_modules
from sphericity_sklearn.inference._bounds import count_true

from .oracles import allow_empty


def study(rng, sizes, n_genes=200, n_true=20, effect=3):
    """Return correlated genes, of which the first are higher in the first group."""
    y = np.repeat(np.arange(len(sizes)), sizes)
    X = rng.normal(size=(len(y), n_genes))
    X += rng.normal(size=(len(y), 2)) @ rng.normal(size=(2, n_genes)) / 2
    X[y == 0, :n_true] += effect
    return X * rng.uniform(0.5, 1.5, n_genes), y


def fit(*data, n_permutations=199, subjects=None, **settings):
    bound = TrueDiscoveryBound(n_permutations=n_permutations, **settings)
    return bound.fit(*data, subjects=subjects)


@pytest.fixture(scope="module")
def named():
    data = make_correlated_modules(
        30, 200, n_modules=4, module_size=10, n_active=2, effect=2, random_state=0
    )
    return data, fit(data.data, data.target)


@parametrize_with_checks([TrueDiscoveryBound(n_permutations=99)])
def test_estimator_checks(estimator, check, monkeypatch):
    monkeypatch.setenv("SCIPY_ARRAY_API", "1")  # Or one check would skip itself.
    check(estimator)


def test_count_is_the_fewest_true_genes_that_the_thresholds_allow(rng):
    thresholds = np.array([5, 3, 3, 1])
    for _ in range(50):
        values = rng.integers(8, size=rng.integers(8))
        most_null = max(
            size
            for size in range(len(values) + 1)
            for null in combinations(values, size)
            if all((np.array(null) > t).sum() <= k for k, t in enumerate(thresholds))
        )
        assert count_true(values, thresholds) == len(values) - most_null


@pytest.mark.parametrize("n_genes", [7, 2500])
@pytest.mark.parametrize("sizes", [(5, 5), (4, 6)])
def test_thresholds_are_the_lowest_that_alpha_of_all_labellings_pass(
    rng, sizes, n_genes
):
    X, y = study(rng, sizes, n_genes, n_genes // 5)
    bound = fit(X, y, n_permutations=999)
    # Under another labelling, a statistic changes as the clipped gene's correlation.
    clipped = stats.zscore(stats.zscore(X).clip(-2, 2))
    labellings = [np.isin(range(10), c) for c in combinations(range(10), sizes[0])]
    correlations = abs(stats.zscore(np.array(labellings, float), axis=1) @ clipped)
    null = correlations / correlations[0] * bound.statistics_
    largest = -np.sort(-null)[:, : len(bound.thresholds_)]
    ratios = (largest / bound.thresholds_).max(axis=1)
    assert (ratios > 1 + 1e-6).mean() <= 0.05 < (ratios > 1 - 1e-6).mean()


@allow_empty
@pytest.mark.parametrize("equal_var", [True, False])
def test_one_threshold_gives_the_first_step_of_max_t(rng, equal_var):
    # With one gene of an effect, the step-down has no second step that matters.
    found = []
    for effect in np.linspace(1, 3, 30):
        X, y = study(rng, (8, 12), 8, 1, effect)
        settings = {"n_permutations": 39, "equal_var": equal_var}
        found.append(FamilyWiseSelector(**settings).fit(X, y).rejected_.any())
        assert (fit(X, y, **settings).at_least(range(8)) > 0) == found[-1]
    assert 0 < sum(found) < len(found)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("sizes", "effect"), [((5, 5), 0), ((5, 5), 50), ((12, 12), 1), ((12, 12), 50)]
)
def test_error_rate_beside_true_effects(rng, sizes, effect):
    alpha, n_runs, errors = 0.2, 200, 0
    for _ in range(n_runs):
        X, y = study(rng, sizes, 100, 10, effect)
        bound = fit(X, y, alpha=alpha, n_permutations=299, random_state=rng)
        errors += bound.at_least(range(10, 100)) > 0
    assert errors <= stats.binom.isf(1e-3, n_runs, alpha)


def test_many_weak_effects_are_counted_where_few_can_be_named(rng):
    X, y = rng.normal(size=(40, 2000)), np.arange(40) < 20
    X[y, :400] += 0.9
    named = FamilyWiseSelector(n_permutations=199).fit(X, y).rejected_.sum()
    assert 3 * named < fit(X, y).at_least(range(2000)) <= 400


@pytest.mark.filterwarnings("ignore::sphericity_sklearn.AmbiguousInputWarning")
def test_a_tie_with_the_threshold_proves_nothing(rng):
    # A gene that one sample alone expresses is as extreme under every labelling.
    X = np.eye(10)[:, rng.integers(10, size=50)] * 0.3 + 0.1
    for values in (X, X.astype(np.float32)):
        bound = fit(values, np.arange(10) < 5, n_permutations=999)
        assert bound.at_least(range(50)) == 0


def test_constant_genes_count_for_nothing(rng):
    X, y = study(rng, (10, 10))
    padded = fit(np.hstack([X, np.zeros((20, 300))]), y)
    assert_allclose(padded.thresholds_, fit(X, y).thresholds_)
    assert padded.summarize_sets({"all": range(500)})["size"].item() == 200
    assert padded.at_least(np.arange(500) >= 200) == 0


def test_genes_by_name_position_or_mask(named):
    data, bound = named
    columns = data.data.columns
    mask = bound.statistics_ > np.median(bound.statistics_)
    expected = count_true(bound.statistics_[mask], bound.thresholds_)
    assert expected > 5
    forms = [
        mask,
        mask.tolist(),
        pd.Series(mask),
        pd.Series(mask)[::-1],
        pd.Series(mask, columns)[::-1],
        pd.Series(mask, dtype="boolean").where(mask),
        columns[mask],
        set(columns[mask]),
        iter(columns[mask]),
        pd.Series(columns)[mask],
        [*columns[mask], *columns[mask], "unknown"],
        np.flatnonzero(mask),
        pd.Series(np.flatnonzero(mask)),
    ]
    assert [bound.at_least(genes) for genes in forms] == [expected] * len(forms)
    best = bound.statistics_.argmax()
    assert bound.at_least(best) == bound.at_least(columns[best]) == 1
    assert bound.at_least([]) == bound.at_least(pd.Series(False, columns)) == 0


def test_numeric_ids_are_names(named):
    data, bound = named
    ids = np.arange(200)[::-1] + 1
    by_id = fit(data.data.set_axis(ids, axis=1), data.target)
    best = np.argsort(-bound.statistics_)[:10]
    assert by_id.at_least(ids[best]) == bound.at_least(best) > 0


@pytest.mark.parametrize(
    ("ids", "refused"),
    [
        ([f"g{i}" for i in range(200)], {"from one", "second table"}),
        (np.arange(200), {"from one", "second table"}),
        (np.arange(200) * 7 + 1000, {"filtered", "from one", "second table"}),
        (np.arange(200)[::-1] * 3, {"filtered", "from one", "second table"}),
        (np.arange(201, 1, -1), {"filtered", "from one", "second table"}),
    ],
)
def test_a_mask_with_row_numbers_is_right_or_refused(named, ids, refused):
    data, bound = named
    by_id = fit(data.data.set_axis(ids, axis=1), data.target)
    table = pd.DataFrame({"name": list(map(str, ids)), "t": bound.statistics_})
    tables = {
        "sorted": table.sort_values("t"),
        "filtered": table.nlargest(150, "t"),
        "from one": table.set_axis(table.index + 1),
        "second table": table.set_axis(table.index + 200),
    }
    bar = table["t"].median()
    expected = count_true(bound.statistics_[table["t"] > bar], bound.thresholds_)
    for form, rows in tables.items():
        mask = rows["t"] > bar
        if form in refused:
            with pytest.raises(ValueError, match=r"table.loc\[mask, 'name'\]"):
                by_id.at_least(mask)
        else:
            assert by_id.at_least(mask) == expected
        assert by_id.at_least(rows.loc[mask, "name"]) == expected
    mask = pd.Series(bound.statistics_ > bar, ids)
    assert by_id.at_least(mask) == by_id.at_least(mask[::-1]) == expected


def test_small_ids_in_a_mask_need_to_be_text(named):
    data, bound = named
    ids = np.arange(200)[::-1]
    by_id = fit(data.data.set_axis(ids, axis=1), data.target)
    mask = pd.Series(bound.statistics_ > np.median(bound.statistics_), ids)
    assert by_id.at_least(mask) == bound.at_least(mask.to_numpy()) > 0
    with pytest.raises(ValueError, match="rename"):
        by_id.at_least(mask[mask])
    assert by_id.at_least(mask[mask].rename(index=str)) == by_id.at_least(mask)


def test_the_warning_on_unknown_genes_ends_without_them(named):
    data, bound = named
    known = data.data.columns[:3].tolist()
    with pytest.warns(AmbiguousInputWarning, match="take them out") as caught:
        count = bound.at_least([*known, "TP53", "MYC", "JUN", "FOS"])
    assert "coverage_" not in str(caught[0].message)
    assert bound.at_least(known) == count


@pytest.mark.parametrize(
    ("genes", "message"),
    [
        ([True] * 30, "mask has 30 values, but X has 200"),
        ([200], "not a column position"),
        ({"set": ["gene1"]}, "summarize_sets"),
        (np.zeros((2, 2), int), "one list"),
    ],
)
def test_bad_genes(named, genes, message):
    with pytest.raises(ValueError, match=message):
        named[1].at_least(genes)


def test_unknown_genes_get_the_messages_of_the_scorer(named):
    data, bound = named
    sets = {"set": data.data.columns[:20].str.upper().tolist()}
    with pytest.raises(ValueError, match="No gene") as expected:
        GeneSetScorer(sets).fit(data.data)
    with pytest.raises(ValueError, match="No gene") as raised:
        bound.summarize_sets(sets)
    assert str(raised.value) == str(expected.value)
    with pytest.warns(AmbiguousInputWarning, match="nearly did"):
        bound.at_least([*sets["set"], data.data.columns[0]])


def test_sets_in_every_form(named, tmp_path):
    data, bound = named
    sets = {name: list(genes) for name, genes in data.modules.items()}
    table = bound.summarize_sets(sets)
    assert table.to_dict("list") == {
        "name": list(sets),
        "size": [10] * 4,
        "at_least": [bound.at_least(genes) for genes in sets.values()],
    }
    path = tmp_path / "sets.gmt"
    path.write_text("\n".join("\t".join([n, "na", *g]) for n, g in sets.items()))
    forms = [
        path,
        pd.DataFrame(sets),
        pd.DataFrame(sets).melt(var_name="set", value_name="gene"),
        {n: dict(zip(g, [1, -1] * 5, strict=True)) for n, g in sets.items()},
        GeneSetScorer(sets, order="given").fit(data.data),
    ]
    for form in forms:
        pd.testing.assert_frame_equal(bound.summarize_sets(form), table)


@pytest.mark.parametrize("has_names", [True, False])
def test_found_sets_join_the_table_of_their_tests(named, has_names):
    data, bound = named
    X = data.data if has_names else data.data.to_numpy()
    selector = FamilyWiseSelector(GeneSetScorer(), n_permutations=199)
    tests = summarize(selector.fit(X, data.target))
    table = tests.merge(bound.summarize_sets(selector))
    assert len(table) == len(tests)
    expected = list(map(bound.at_least, selector.scorer_.score_members()))
    assert table["at_least"].tolist() == expected


def test_estimators_that_stand_for_no_sets(named):
    data, bound = named
    X, y = data.data, data.target
    with pytest.raises(NotFittedError):
        bound.summarize_sets(GeneSetScorer())
    with pytest.raises(ValueError, match="has no gene sets"):
        bound.summarize_sets(VariableScorer().fit(X))
    with pytest.raises(ValueError, match="positions among 100 columns"):
        bound.summarize_sets(GeneSetScorer().fit(X.to_numpy()[:, 100:]))
    scorers = [GeneSetScorer({"set": [0]}), GeneSetScorer({"set": range(200)})]
    selector = FamilyWiseSelector(scorers, n_permutations=99, min_features=1).fit(X, y)
    with pytest.raises(ValueError, match="different sets named"):
        bound.summarize_sets(selector)


def test_contrasts_share_alpha(rng):
    X, y = study(rng, (10, 10, 10), effect=6)
    bound, sets = fit(X, y, contrast="pairwise"), {"a": range(20), "b": range(20, 200)}
    table = bound.summarize_sets(sets)
    for name, pair in zip(bound.contrasts_, [(1, 0), (2, 0), (2, 1)], strict=True):
        alone = fit(X, y, contrast=pair, alpha=0.05 / 3).summarize_sets(sets)
        own = table[table["contrast"] == name]
        assert own["at_least"].tolist() == alone["at_least"].tolist()
    assert (table["at_least"] > 0).tolist() == [True, False, True, False, False, False]
    assert bound.at_least(range(20)) == table["at_least"].max()
    assert "over all 3 contrasts" in table.attrs["guarantee"]


def test_pairs_are_the_one_group_test_of_their_differences(rng):
    X, y = study(rng, (9, 9))
    X += np.tile(rng.normal(size=(9, 200)), (2, 1))
    paired = fit(X, y, subjects=np.tile(range(9), 2), n_permutations=999)
    single = fit(X[9:] - X[:9], design="one_group", n_permutations=999)
    assert paired.at_least(range(200)) == single.at_least(range(200)) > 0


def test_covariates_are_routed_and_adjusted_for(rng):
    batch, y = np.repeat(["a", "b"], 20), np.repeat([0, 1, 0, 1], [16, 4, 4, 16])
    X = rng.normal(size=(40, 200))
    X[batch == "a", :50] += 5
    assert fit(X, y).at_least(range(200)) > 25
    pipeline = make_pipeline(
        FunctionTransformer(), TrueDiscoveryBound(n_permutations=199)
    )
    with config_context(enable_metadata_routing=True):
        assert pipeline.fit(X, y, covariates=batch)[-1].at_least(range(200)) == 0


def test_unequal_spreads_warn_with_a_remedy_that_runs(rng):
    X, y = study(rng, (8, 32), effect=0)
    X[y == 0] *= 3
    with pytest.warns(ValidityWarning, match="equal_var=False"):
        fit(X, y)
    assert "approximately" in fit(X, y, equal_var=False).guarantee_


@pytest.mark.parametrize(
    ("sizes", "settings", "message"),
    [
        ((4, 4), {}, "too few: 8 samples"),
        ((5, 5), {"alpha": 0.005}, "too small for this design's 126"),
        ((10, 10), {"n_permutations": 10}, "Use n_permutations=19"),
        ((10, 10), {"alpha": 5}, "alpha must be"),
    ],
)
def test_bounds_that_cannot_be_had(rng, sizes, settings, message):
    with pytest.raises(ValueError, match=message):
        fit(*study(rng, sizes), **settings)


def test_sparse_input_and_pickles_give_the_same_bound(rng):
    X, y = study(rng, (10, 10))
    X[abs(X) < 0.5] = 0
    dense = fit(X, y)
    loaded = pickle.loads(pickle.dumps(fit(sparse.csr_array(X), y)))
    assert_allclose(loaded.thresholds_, dense.thresholds_)
    assert loaded.at_least(range(200)) == dense.at_least(range(200)) > 0


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["threading", "loky"])
def test_workers_and_the_progress_bar_change_nothing(rng, backend, capsys):
    X, y = study(rng, (10, 10))
    alone = fit(X, y, n_permutations=2999)
    assert not capsys.readouterr().err
    with parallel_config(backend):
        shared = fit(X, y, n_permutations=2999, n_jobs=2, verbose=True)
    assert "Resampling" in capsys.readouterr().err
    assert_array_equal(shared.thresholds_, alone.thresholds_)


def test_memory_does_not_grow_with_the_permutations(rng):
    X, y = study(rng, (10, 10), 10_000)
    tracemalloc.start()
    try:
        bound = fit(X, y, n_permutations=9999)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    # The largest thousand statistics of each permutation would take 80 MB.
    assert peak < 3 * 2**24
    assert len(pickle.dumps(bound)) < X.nbytes / 10


@pytest.mark.parametrize("convert", [np.array, list, pd.Series])
def test_positions_among_numeric_ids(convert, rng):
    y = np.arange(30) % 2
    X = pd.DataFrame(rng.normal(size=(30, 60)), columns=range(60, 0, -1))
    X.iloc[y == 1, :6] += 4
    bound, positions = TrueDiscoveryBound(n_permutations=199).fit(X, y), range(6)
    with pytest.warns(AmbiguousInputWarning, match="could be positions"):
        assert bound.at_least(convert(positions)) == 0
    assert bound.at_least(X.columns[positions].astype(str)) == 6
    assert bound.at_least([60, 59]) == 2
