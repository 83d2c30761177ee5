"""The benchmarks correct P values, plant effects, shuffle and judge as they say."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from joblib import parallel_config
from scipy import stats
from sklearn.feature_selection import SelectKBest
from statsmodels.stats.multitest import multipletests

from benchmarks.common import peers
from benchmarks.common.comparisons import Study
from benchmarks.error_rates import _design_runs, designs
from benchmarks.error_rates._design_layouts import FAMILIES
from benchmarks.findings import gene_sets, prediction, select_fwe
from benchmarks.findings._set_studies import SetStudy
from benchmarks.findings._study_errors import plant
from sphericity_sklearn import FamilyWiseSelector

ROOT = Path(__file__).parents[2]

pytestmark = pytest.mark.slow


def test_the_documented_commands_are_the_scripts():
    def commands(page):
        return set(re.findall(r"python -m (benchmarks[\w.]+)", page.read_text("utf-8")))

    scripts = {
        f"benchmarks.{path.parent.name}.{path.stem}"
        for path in ROOT.glob("benchmarks/*/[!_]*.py")
        if path.parent.name != "common"
    }
    assert commands(ROOT / "benchmarks" / "README.md") == scripts
    for page in ROOT.glob("docs/*.md"):
        assert commands(page) <= scripts, page.name


def test_peers_are_corrected_for_the_genes_that_they_kept():
    pvalues = np.random.default_rng(0).random(200) ** 6
    pvalues[::2] = np.nan
    found = peers.holm_and_bh(pvalues, 0.05)
    assert not found[:, ::2].any()
    for row, method in zip(found, ("holm", "fdr_bh"), strict=True):
        assert np.array_equal(row[1::2], multipletests(pvalues[1::2], 0.05, method)[0])


def test_thinning_plants_a_fourfold_change_in_the_active_genes_only():
    y, active = np.arange(6) < 3, np.arange(20) < 10
    study = Study("counts", np.full((6, 20), 10**6), y)
    X = plant(study, active, np.random.default_rng(0)).X
    changes = np.log2(X[y].mean(axis=0) / X[~y].mean(axis=0))
    assert np.abs(changes) == pytest.approx(2 * active, abs=0.01)
    assert changes.min() < 0 < changes.max()


@pytest.mark.filterwarnings("ignore::sphericity_sklearn.EmptySelectionWarning")
def test_shuffles_remove_an_effect_but_not_the_errors_of_the_f_test():
    rng = np.random.default_rng(0)
    y = np.arange(60) < 4
    X = np.column_stack([y + rng.normal(0, 0.1, 60), rng.lognormal(0, 2, (60, 40))])
    found = select_fwe.false_findings(select_fwe.Task(X, y), 20, rng)
    theirs, ours = found.mean(axis=0)
    assert ours <= 0.2 < 0.6 <= theirs


def test_selection_stays_inside_the_folds():
    rng = np.random.default_rng(0)
    task = select_fwe.Task(rng.normal(size=(100, 2000)), np.arange(100) < 50)
    assert select_fwe.cross_validate(SelectKBest(k=20), task) < 0.7


def least_squares_pvalues(script, models):
    """Stand in for R, with the plain t test of each model's first contrast."""
    pvalues = []
    for X, design, contrasts, *_ in models:
        weights = contrasts[0] @ np.linalg.pinv(design)
        df = len(X) - design.shape[1]
        variances = np.linalg.lstsq(design, X, rcond=None)[1] / df
        t = weights @ X / np.sqrt(variances * (weights @ weights))
        pvalues.append(2 * stats.t.sf(abs(t), df))
    return pvalues


def draw_design(design, size):
    """Draw from two normal tissues, whose means are 3 apart."""
    rng = np.random.default_rng(0)
    studies = [[rng.normal(mean, 1, (80, 500)) for mean in (5, 8)]]
    return _design_runs.draw(design, studies, size, 0, rng)


def test_each_design_has_effects_where_it_says_and_nowhere_else():
    for family in FAMILIES.values():
        for name, design in family.items():
            layout, model = draw_design(design, 1000)
            null, sought = _design_runs.classify_tests(layout, model)
            X = np.where(np.isnan(model.X), np.nanmean(model.X, axis=0), model.X)
            effects = abs(model.contrasts @ np.linalg.pinv(model.design) @ X)
            effects = effects.max(axis=0) if model.jointly else effects.ravel()
            assert effects[sought].min() > 3 * effects[null].max(), name


@pytest.mark.parametrize(
    ("name", "n_null", "n_sought"),
    [
        # A marker is null in the three pairs without its group.
        ("pairwise, 4 groups of 6", 6 * 476 + 3 * 24, 3 * 24),
        # Three pairs count. A quarter of the markers are of the other tissue.
        ("pairwise, one of 4 another tissue", 3 * 482 + 18, 2 * 18),
        ("one_vs_rest, 4 groups of 3", 4 * 476, 24),
    ],
)
def test_contrasts_are_judged_in_the_order_of_the_selectors(name, n_null, n_sought):
    layout, model = draw_design(FAMILIES["Contrasts"][name], 5)
    null, sought = _design_runs.classify_tests(layout, model)
    assert (null.sum(), sought.sum()) == (n_null, n_sought)
    selector = FamilyWiseSelector(method="empirical_bayes", **layout.settings)
    effects = model.contrasts @ np.linalg.pinv(model.design) @ model.X
    assert selector.fit(model.X, layout.y).effects_ == pytest.approx(effects.ravel())


def test_designs_are_measured_at_half_power_and_redrawn(monkeypatch, tmp_path, capsys):
    monkeypatch.setattr(peers, "run_script", least_squares_pvalues)
    arguments = [
        "--only",
        "groups 3 + 3",
        "batches",
        "numbers",
        "--cache",
        str(tmp_path),
    ]
    with parallel_config("sequential"):
        designs.main([*arguments, "--runs", "4"])
    printed = capsys.readouterr().out
    runs = pd.concat(map(pd.read_csv, (tmp_path / "designs").iterdir()))
    runs = runs[runs["selector"] == "FamilyWiseSelector"]
    assert set(runs["kind"]) == {"exact", "approximate", "parametric"}
    assert 0.35 < runs["peer_power"].mean() < 0.65

    designs.main([*arguments, "--redraw", "--figures", str(tmp_path)])
    assert capsys.readouterr().out == printed
    assert (tmp_path / "designs.png").exists()


@pytest.mark.parametrize("is_paired", [False, True])
def test_null_draws_of_set_studies_have_no_effect_left(is_paired):
    rng = np.random.default_rng(0)
    y, block = np.arange(80) % 2 == 1, np.arange(80) // 2 if is_paired else None
    X = rng.normal(size=(80, 30)) + 5 * y[:, None]
    study = Study("arrays", X, y, block)
    whole = SetStudy(study, np.ones((1, 30), dtype=bool))
    draws = [gene_sets.without_effects(whole, 5, rng).study for _ in range(200)]
    assert {(each.y.sum(), len(each.y)) for each in draws} == {(5, 10)}
    assert abs(np.mean([d.X[d.y].mean() - d.X[~d.y].mean() for d in draws])) < 0.5


def test_pipelines_are_judged_on_samples_that_they_have_not_seen():
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(60, 1000)), np.arange(60) < 12
    splits = list(prediction.small_splits(y, 10, rng))
    assert {(y[train].sum(), y[test].sum()) for train, test in splits} == {(6, 6)}
    model = prediction.pipelines(y)["50 genes, weight_decay=1"]
    auc, n_columns, *_ = prediction.measure(model, X, y, splits)
    assert auc < 0.7
    assert n_columns == 50
    assert prediction.overlap([[1, 1, 1, 0], [0, 1, 1, 1]]) == 0.5
