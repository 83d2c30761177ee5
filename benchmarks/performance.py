"""Speed, memory and growth, each beside its target.

Usage: python benchmarks/performance.py [speed] [wide] [memory] [growth]

"speed" takes about four minutes. "wide" is the set search on up to 200,000 columns.
"""

import json
import platform
import subprocess
import sys
import time
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from command_line import run_parts, show
from joblib import cpu_count
from sklearn.cluster import FeatureAgglomeration
from sklearn.decomposition import PCA
from sklearn.feature_selection import SelectFwe
from workloads import (
    MEMORY_CASES,
    expression,
    floor,
    random_sets,
    select,
    sparse_limit,
    square_cells,
)

from sphericity_sklearn import (
    GeneSetScorer,
    SphericalPCA,
    SphericityTestSelector,
    VariableScorer,
    null_error_rate,
)
from sphericity_sklearn.datasets import load_leukemia
from sphericity_sklearn.exceptions import EmptySelectionWarning


class Race(NamedTuple):
    """A peer, and the jobs timed in turn with it as (name, target, function)."""

    peer: str
    run_peer: Callable
    repeats: int
    jobs: list[tuple[str, float, Callable]]


def time_in_turn(functions, repeats):
    """Return the best and the median seconds of each function, after a warm-up."""
    seconds = np.empty((repeats + 1, len(functions)))
    for row in seconds:
        for column, function in enumerate(functions):
            # NumPy and SciPy each bring a BLAS whose idle threads spin for a while,
            # which would slow whichever job comes next.
            time.sleep(0.2)
            start = time.perf_counter()
            function()
            row[column] = time.perf_counter() - start
    return np.column_stack([seconds[1:].min(axis=0), np.median(seconds[1:], axis=0)])


def resampler(procedure, method="robust"):
    """Return a selector of single genes, in Kropf's order if it weights them."""
    scorer = VariableScorer() if procedure.startswith("weighted") else None
    return SphericityTestSelector(
        scorer, procedure=procedure, method=method, random_state=0
    )


def bundled():
    """Return the bundled data as an array, and its lineage as 0 and 1."""
    frame, labels = load_leukemia(return_X_y=True)
    return np.ascontiguousarray(frame), (labels == "T").to_numpy(int)


def permutation_races():
    from nilearn.mass_univariate import permuted_ols

    X, y = bundled()
    jobs = [
        ("max-T", 10, partial(resampler("max_t", "permutation").fit, X, y)),
        ("weighted max-T, robust", 10, partial(resampler("weighted_max_t").fit, X, y)),
    ]
    is_female = (load_leukemia().samples["sex"] == "F").to_numpy(int)
    for labels in is_female, y:
        fit = partial(resampler("weighted_bh").fit, X, labels)
        name = f"weighted BH, robust, {fit().rejected_.sum():,} findings"
        jobs.append((name, 3, fit))
    peer = partial(permuted_ols, y[:, None].astype(float), X, n_perm=9999, verbose=0)
    yield Race("nilearn permuted_ols", peer, 5, jobs)


def dense_races():
    X, y = bundled()
    job = ("selector alone", 1.5, partial(SphericityTestSelector().fit, X, y))
    yield Race("SelectFwe", partial(SelectFwe().fit, X, y), 15, [job])
    for size, target in (10, 7), (None, 2.5):
        name = f"PCA({size or ''})"
        job = (f"Spherical{name}", target, partial(SphericalPCA(size).fit_transform, X))
        yield Race(name, partial(PCA(size).fit_transform, X), 15, [job])


def sparse_races():
    X = square_cells()
    y = np.arange(X.shape[0]) % 2
    job = ("selector alone, sparse", 1, partial(SphericityTestSelector().fit, X, y))
    yield Race("SelectFwe", partial(SelectFwe().fit, X, y), 15, [job])
    job = ("SphericalPCA(30), sparse", 1.2, partial(SphericalPCA(30).fit, X))
    peer = partial(PCA(30, svd_solver="arpack").fit, X)
    yield Race("PCA(30), ARPACK", peer, 5, [job])


def set_races():
    import decoupler

    X, frame = bundled()[0], load_leukemia().data
    search = partial(GeneSetScorer().fit, X)
    peer = partial(np.corrcoef, X.T)
    yield Race("numpy.corrcoef", peer, 7, [("found sets", 4, search)])
    peer = partial(FeatureAgglomeration(100).fit, X)
    yield Race("FeatureAgglomeration(100)", peer, 2, [("found sets", 35, search)])

    sets = random_sets(frame.columns)
    net = pd.DataFrame(
        [(name, gene) for name, genes in sets.items() for gene in genes],
        columns=["source", "target"],
    )
    job = ("2,000 named sets", 5, partial(GeneSetScorer(sets).fit_transform, frame))
    yield Race("decoupler zscore", partial(decoupler.mt.zscore, frame, net), 5, [job])


def search_race(name, X, repeats):
    job = (f"found sets, {name}", 1.5, partial(GeneSetScorer().fit, X))
    return Race("the bare float32 product", floor(X), repeats, [job])


def shuffle_race():
    X, y = bundled()
    selector = SphericityTestSelector(GeneSetScorer(), procedure="weighted_holm")
    shuffle = partial(null_error_rate, selector, X, y, n_shuffles=200, random_state=0)
    job = ("null_error_rate, 200 shuffles", 15, shuffle)
    return Race("one fit", partial(selector.fit, X, y), 3, [job])


def verdict(is_met):
    return "met" if is_met else "MISSED"


def show_races(races, *, faster):
    """Show how many times faster each job is than its peer, or how many as long.

    A target is met if both the best and the median times meet it.
    """
    rows = []
    for peer, run_peer, repeats, jobs in races:
        *ours, theirs = time_in_turn([*(job[2] for job in jobs), run_peer], repeats)
        for (name, target, _), seconds in zip(jobs, ours, strict=True):
            ratios = theirs / seconds if faster else seconds / theirs
            is_met = (ratios >= target if faster else ratios <= target).all()
            rows.append([name, milliseconds(seconds), peer, milliseconds(theirs)])
            rows[-1].append("{:.2f} ({:.2f})".format(*ratios))
            rows[-1].append(f"{target}: {verdict(is_met)}")
    ratio = "times faster" if faster else "times as long"
    show(rows, ["job", "best ms (median)", "against", "its ms", ratio, "target"])


def milliseconds(seconds):
    best, median = 1e3 * seconds
    digits = int(best < 100)
    return f"{best:,.{digits}f} ({median:,.{digits}f})"


def report_speed():
    groups = permutation_races, dense_races, sparse_races, set_races
    show_races((race for group in groups for race in group()), faster=True)
    show_races([shuffle_race(), search_race("bundled", bundled()[0], 15)], faster=False)


def report_wide():
    races = (
        search_race(f"100 × {n_features:,}", expression(100, n_features), repeats)
        for n_features, repeats in ((50_000, 5), (200_000, 1))
    )
    show_races(races, faster=False)


def report_memory():
    rows = []
    for name in MEMORY_CASES:
        command = [sys.executable, str(Path(__file__).with_name("workloads.py")), name]
        result = json.loads(subprocess.check_output(command))
        rows.append([name, f"{result['seconds']:.1f}"])
        rows[-1] += [f"{result[field]:,.0f}" for field in ("input", "peak", "limit")]
        rows[-1].append(verdict(result["peak"] < result["limit"]))
    show(rows, ["case", "s", "input MB", "peak MB beyond it", "target", ""])

    # Threads and BLAS take some 15 MB on first use, which would swamp these limits.
    rows, X = [], square_cells()
    for scorer in None, VariableScorer(), SphericalPCA(30):
        _, fit = select(X, scorer)
        limit, peak = sparse_limit(X, fit()), allocated_megabytes(fit)
        rows.append([scorer, f"{peak:.1f}", f"{limit:.1f}", verdict(peak < limit)])
    show(rows, ["sparse float32 10,000 × 10,000: scorer", "allocated MB", "target", ""])


def allocated_megabytes(function):
    tracemalloc.start()
    function()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def report_growth():
    jobs = {
        "found sets": GeneSetScorer(),
        "SphericalPCA(10)": SphericalPCA(10),
        "column-sum order": VariableScorer("column_sum"),
        "selector alone": SphericityTestSelector(),
        "max-T, rotations": resampler("max_t", "beta"),
        "max-T, permutations": resampler("max_t", "permutation"),
        "weighted max-T, robust": resampler("weighted_max_t"),
        "weighted BH, robust": resampler("weighted_bh"),
    }
    data = [expression(n, p) for n, p in ((100, 5000), (1000, 5000), (100, 50_000))]
    rows = []
    for name, job in jobs.items():
        calls = [partial(job.fit, X, np.arange(len(X)) % 2) for X in data]
        times = 1e3 * time_in_turn(calls, 3)[:, 0]
        rows.append([name])
        for base, tall, wide in times, map(allocated_megabytes, calls):
            rows[-1] += [f"{base:,.0f}", f"{tall / base:.1f}×", f"{wide / base:.1f}×"]
    growth = ["at 10 n", "at 10 p"]
    show(rows, ["fit of 100 × 5,000", "best ms", *growth, "peak MB", *growth])


if __name__ == "__main__":
    warnings.simplefilter("ignore", EmptySelectionWarning)
    packages = ("numpy", "scipy", "scikit-learn", "nilearn", "decoupler")
    print(f"{cpu_count()} cores, Python {platform.python_version()},", end=" ")
    print(", ".join(f"{name} {version(name)}" for name in packages), end="\n\n")
    parts = {
        "speed": report_speed,
        "wide": report_wide,
        "memory": report_memory,
        "growth": report_growth,
    }
    run_parts(__doc__, parts)
