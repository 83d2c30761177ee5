"""The benchmarks correct the peers' P values and plant effects as they say."""

from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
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
