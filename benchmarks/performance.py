"""Speed, growth and memory, as Markdown tables for the manual.

Usage: python benchmarks/performance.py [PART ...] [--counts FOLDER] [--cpu_time 1]

Speed: "cohorts", "peers", "growth" and "others". "peers" reads bottomly.csv.gz (genes
in rows) and bottomly_samples.csv (sample, group, block) from FOLDER, if that is given.
Scale: "memory", "methylation" (a temporary file of 1.8 GB) and "dask".

On a busy machine, pass --cpu_time 1. Jobs then get one thread, and CPU time is counted.
"""

import json
import platform
import subprocess
import sys
import time
import tracemalloc
import warnings
from functools import partial
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd
import workloads
from command_line import run_parts, show
from joblib import cpu_count, parallel_config
from sklearn.decomposition import PCA
from sklearn.feature_selection import SelectFwe
from sklearn.pipeline import make_pipeline
from threadpoolctl import threadpool_info, threadpool_limits

from sphericity_sklearn import (
    CountNormalizer,
    EmptySelectionWarning,
    FalseDiscoverySelector,
    FamilyWiseSelector,
    GeneSetScorer,
    SphericalPCA,
    SphericityTestSelector,
    TrueDiscoveryBound,
    beta_test,
    null_error_rate,
    summarize,
)
from sphericity_sklearn.datasets import load_leukemia

CHUNK_MB = 2**24 / 1e6


def best_seconds(functions, repeats, cpu_time):
    """Run the functions in turn, and return the best time of each."""
    clock = time.process_time if cpu_time else time.perf_counter
    seconds = np.empty((repeats, len(functions)))
    with threadpool_limits(1 if cpu_time else None):
        for row in seconds:
            for column, function in enumerate(functions):
                # NumPy and SciPy each bring a BLAS whose idle threads spin for a
                # while, which would slow whichever job comes next.
                time.sleep(0.2)
                start = clock()
                function()
                row[column] = clock() - start
    return seconds.min(axis=0)


def rounded(*values):
    """Format numbers with three significant digits."""
    return [f"{float(f'{value:.3g}'):,g}" for value in values]


def bundled():
    """Return the bundled data as an array, and its lineage as 0 and 1."""
    frame, labels = load_leukemia(return_X_y=True)
    return np.ascontiguousarray(frame), (labels == "T").to_numpy(int)


def report_cohorts(cpu_time, counts):
    selector = SphericityTestSelector(
        procedure="max_t", method="permutation", random_state=0
    )
    rows = []
    for shape, target, repeats in (
        ((500, 50_000), 2, 2),
        ((2000, 25_000), 2.5, 2),
        ((10_000, 25_000), 2.5, 1),
    ):
        X, y = workloads.cohort(*shape)
        jobs = [partial(selector.fit, X, y), workloads.bare_product(X)]
        ours, bare = best_seconds(jobs, repeats, cpu_time)
        name = "{:,} × {:,}".format(*shape)
        rows.append([name, *rounded(ours, bare, ours / bare), f"at most {target}"])
    show(rows, ["max-T", "s", "bare product, s", "times as long", "target"])


def count_jobs(folder, cpu_time):
    """Return the ways from bottomly's counts to a table: ours, and PyDESeq2's."""
    from pydeseq2.dds import DeseqDataSet
    from pydeseq2.ds import DeseqStats

    counts = pd.read_csv(folder / "bottomly.csv.gz", index_col=0).T
    samples = pd.read_csv(folder / "bottomly_samples.csv", index_col=0)
    samples = samples.loc[counts.index]

    def ours(selector):
        logs = (normalizer := CountNormalizer(trim=0.5)).fit_transform(counts)
        selector.fit(logs, samples["group"], covariates=samples["block"])
        return summarize(make_pipeline(normalizer, selector))

    def theirs():
        options = {"quiet": True, "n_cpus": 1 if cpu_time else cpu_count()}
        data = DeseqDataSet(
            counts=counts, metadata=samples, design="~block + group", **options
        )
        data.deseq2()
        DeseqStats(data, ["group", *samples["group"].unique()], **options).summary()

    selectors = FamilyWiseSelector(), FalseDiscoverySelector()
    return {f"counts to table, `{s}`": partial(ours, s) for s in selectors}, theirs


def race(jobs, peer, run_peer, repeats, cpu_time):
    """Return a row for each of `jobs`, which maps names to functions."""
    *ours, theirs = best_seconds([*jobs.values(), run_peer], repeats, cpu_time)
    return [
        [name, *rounded(seconds), peer, *rounded(theirs, theirs / seconds)]
        for name, seconds in zip(jobs, ours, strict=True)
    ]


RACE_COLUMNS = ["job", "s", "against", "its s", "times as fast"]


def report_peers(cpu_time, counts):
    from nilearn.mass_univariate import permuted_ols

    X, y = bundled()
    selectors = FamilyWiseSelector(), FalseDiscoverySelector()
    jobs = {f"`{selector}`": partial(selector.fit, X, y) for selector in selectors}
    peer = partial(permuted_ols, y[:, None].astype(float), X, n_perm=9999, verbose=0)
    rows, targets = race(jobs, "nilearn's `permuted_ols`", peer, 2, cpu_time), [9, 6]
    if counts:
        jobs, peer = count_jobs(counts, cpu_time)
        rows += race(jobs, "PyDESeq2", peer, 2, cpu_time)
        targets += [50, 50]
    matrices = {"noise": workloads.sparse_noise(), "counts": workloads.square_cells()}
    for name, X in matrices.items():
        jobs = {f"`SphericalPCA(30)`, sparse {name}": partial(SphericalPCA(30).fit, X)}
        peer = partial(PCA(30, svd_solver="arpack", random_state=0).fit, X)
        rows += race(jobs, "`PCA` with ARPACK", peer, 3, cpu_time)
        targets.append(1)
    rows = [[*row, f"at least {n}"] for row, n in zip(rows, targets, strict=True)]
    show(rows, [*RACE_COLUMNS, "target"])


def report_others(cpu_time, counts):
    import decoupler

    (X, y), frame = bundled(), load_leukemia().data
    sets = workloads.random_sets(frame.columns)
    net = pd.DataFrame(
        [(name, gene) for name, genes in sets.items() for gene in genes],
        columns=["source", "target"],
    )
    selector = SphericityTestSelector(GeneSetScorer(), procedure="weighted_holm")
    races = {
        ("`SphericityTestSelector()`", "`SelectFwe`", 9): (
            partial(SphericityTestSelector().fit, X, y),
            partial(SelectFwe().fit, X, y),
        ),
        ("`SphericalPCA(10)`", "`PCA(10)`", 9): (
            partial(SphericalPCA(10).fit_transform, X),
            partial(PCA(10).fit_transform, X),
        ),
        ("found sets", "`numpy.corrcoef`", 3): (
            partial(GeneSetScorer().fit, X),
            partial(np.corrcoef, X.T),
        ),
        ("2,000 named sets", "decoupler's `zscore`", 3): (
            partial(GeneSetScorer(sets).fit_transform, frame),
            partial(decoupler.mt.zscore, frame, net),
        ),
        ("`null_error_rate` of found sets, 200 shuffles", "one fit", 2): (
            partial(null_error_rate, selector, X, y, n_shuffles=200, random_state=0),
            partial(selector.fit, X, y),
        ),
    }
    rows = []
    for (name, peer, repeats), (ours, theirs) in races.items():
        rows += race({name: ours}, peer, theirs, repeats, cpu_time)
    show(rows, RACE_COLUMNS)


def jobs_in_pairs(n_pairs):
    """Return analyses of five columns that have a stratum for each pair of samples."""
    rng, rows = np.random.default_rng(0), np.arange(2 * n_pairs)
    X, y, pairs = rng.normal(size=(len(rows), 5)), rows % 2, rows // 2
    times = pd.DataFrame(
        {"event": rng.random(len(X)) < 0.7, "time": rng.random(len(X))}
    )
    permuting = SphericityTestSelector(method="permutation", n_permutations=999)
    return {
        "permutations": partial(permuting.fit, X, y, subjects=pairs),
        "`FamilyWiseSelector`": partial(
            FamilyWiseSelector(n_permutations=999).fit, X, y, subjects=pairs
        ),
        "survival": partial(
            beta_test, X, times, design="survival", covariates=pd.Categorical(pairs)
        ),
    }


def welch_job(n_batches):
    X, y = workloads.cohort(400, 500)
    selector = FamilyWiseSelector(equal_var=False, n_permutations=999)
    return partial(selector.fit, X, y, pd.Categorical(np.arange(400) // 2 % n_batches))


def report_growth(cpu_time, counts):
    few, many = jobs_in_pairs(5000), jobs_in_pairs(50_000)
    steps = {f"{name}, 5,000 to 50,000 pairs": (few[name], many[name]) for name in few}
    steps["Welch's test, 4 to 40 batches"] = welch_job(4), welch_job(40)
    rows = []
    for (name, jobs), target in zip(steps.items(), (10, 10, 10, 1), strict=True):
        small, large = best_seconds(jobs, 3, cpu_time)
        rows.append([name, *rounded(small, large, large / small), f"about {target}"])
    show(rows, ["job", "s before", "s after", "times as long", "target"])

    rng = np.random.default_rng(0)
    y = rng.choice(20, 20_000, p=np.arange(1, 21) / 210)
    X = rng.normal(size=(20_000, 20)) + np.outer(y, np.arange(20) == 0)
    tracemalloc.start()
    SphericityTestSelector(design="groups").fit(X, y)
    peak = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    name = "a fit with the normality check, 20,000 × 20 in 20 groups"
    row = [name, f"{peak:.0f}", f"{peak / CHUNK_MB:.1f}", "a few chunks"]
    show([row], ["job", "allocated MB", "chunks", "target"])


def show_memory(cases):
    rows, fields = [], ("input", "result", "peak")
    for name in cases:
        command = [sys.executable, str(Path(__file__).with_name("workloads.py")), name]
        result = json.loads(subprocess.check_output(command))
        sizes = [f"{result[field]:,.0f}" for field in fields]
        rows.append([name, *sizes])
    show(rows, ["fit", "input MB", "result MB", "peak MB beyond the input"])


def report_dask(cpu_time, counts):
    from distributed import Client, LocalCluster

    X, y = workloads.mapped_cohort(1000, 10_000)
    compared = {
        FamilyWiseSelector: ("pvalues_", "adjusted_pvalues_"),
        FalseDiscoverySelector: ("pvalues_", "adjusted_pvalues_"),
        TrueDiscoveryBound: ("statistics_", "thresholds_"),
    }
    rows, local = [], {"host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster:
        for kind, names in compared.items():
            alone = kind().fit(X, y)
            with Client(cluster), parallel_config(backend="dask"):
                spread = kind(n_jobs=-1).fit(X, y)
            gap = max(abs(getattr(alone, n) - getattr(spread, n)).max() for n in names)
            listed = ", ".join(f"`{name}`" for name in names)
            rows.append([f"`{kind.__name__}`", listed, f"{gap:.1g}"])
    show(rows, ["estimator", "compared", "largest difference"])


if __name__ == "__main__":
    warnings.simplefilter("ignore", EmptySelectionWarning)
    packages = ("numpy", "scipy", "scikit-learn", "nilearn", "pydeseq2", "decoupler")
    blas = next(info for info in threadpool_info() if info["user_api"] == "blas")
    print(
        f"{cpu_count()} cores, {blas['internal_api']} ({blas.get('architecture')}), "
        f"Python {platform.python_version()},",
        ", ".join(f"{name} {version(name)}" for name in packages),
        end="\n\n",
    )
    parts = {
        "cohorts": report_cohorts,
        "peers": report_peers,
        "growth": report_growth,
        "others": report_others,
        "memory": lambda **_: show_memory(workloads.MEMORY_CASES),
        "methylation": lambda **_: show_memory(workloads.METHYLATION_CASES),
        "dask": report_dask,
    }
    run_parts(__doc__, parts, cpu_time=0, counts=None)
