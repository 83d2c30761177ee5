"""The benchmarks correct P values, plant effects, shuffle and validate as they say."""

from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from sklearn.feature_selection import SelectKBest
from statsmodels.stats.multitest import multipletests


@pytest.fixture(autouse=True)
def benchmarks_on_path(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "benchmarks")


def test_peers_are_corrected_for_the_genes_that_they_kept():
    pvalues = np.random.default_rng(0).random(200) ** 6
    pvalues[::2] = np.nan
    found = import_module("peers").holm_and_bh(pvalues, 0.05)
    assert not found[:, ::2].any()
    for row, method in zip(found, ("holm", "fdr_bh"), strict=True):
        assert np.array_equal(row[1::2], multipletests(pvalues[1::2], 0.05, method)[0])


def test_thinning_plants_a_fourfold_change_in_the_active_genes_only():
    y, active = np.arange(6) < 3, np.arange(20) < 10
    study = import_module("comparisons").Study("counts", np.full((6, 20), 10**6), y)
    X = import_module("study_errors").plant(study, active, np.random.default_rng(0)).X
    changes = np.log2(X[y].mean(axis=0) / X[~y].mean(axis=0))
    assert np.abs(changes) == pytest.approx(2 * active, abs=0.01)
    assert changes.min() < 0 < changes.max()


@pytest.mark.filterwarnings("ignore::sphericity_sklearn.EmptySelectionWarning")
def test_shuffles_remove_an_effect_but_not_the_errors_of_the_f_test():
    benchmark, rng = import_module("select_fwe"), np.random.default_rng(0)
    y = np.arange(60) < 4
    X = np.column_stack([y + rng.normal(0, 0.1, 60), rng.lognormal(0, 2, (60, 40))])
    found = benchmark.false_findings(benchmark.Task(X, y), 20, rng)
    theirs, ours = found.mean(axis=0)
    assert ours <= 0.2 < 0.6 <= theirs


def test_selection_stays_inside_the_folds():
    benchmark, rng = import_module("select_fwe"), np.random.default_rng(0)
    task = benchmark.Task(rng.normal(size=(100, 2000)), np.arange(100) < 50)
    assert benchmark.cross_validate(SelectKBest(k=20), task) < 0.7
