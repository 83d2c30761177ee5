"""Growth, memory and clusters, as Markdown tables for the manual. Linux only.

The part "methylation" writes a temporary file of 1.8 GB. The part "dask" also fits
--cells and --texts if they are given: kang.h5ad and sms.h5ad of benchmarks/README.md.
"""

import json
import subprocess
import sys
import warnings
from functools import partial

import numpy as np
import pandas as pd
from joblib import parallel_config
from sklearn import clone

from benchmarks.common.command_line import run_parts, show
from benchmarks.speed import _workloads
from benchmarks.speed._timing import best_seconds, print_machine, rounded
from sphericity_sklearn import (
    EmptySelectionWarning,
    FalseDiscoverySelector,
    FamilyWiseSelector,
    SphericityTestSelector,
    TrueDiscoveryBound,
    beta_test,
)


def measure(name, *arguments):
    """Run a job of _workloads.py in a process of its own."""
    command = [sys.executable, "-m", _workloads.__name__, name, *map(str, arguments)]
    return json.loads(subprocess.check_output(command))


def report_cells(**_):
    rows = []
    for name in _workloads.CELL_CASES:
        small, large = (measure(name, n_cells) for n_cells in (20_000, 200_000))
        row = [name]
        for field in "seconds", "peak":
            row += [" to ".join(rounded(small[field], large[field]))]
            row += rounded(large[field] / small[field])
        rows.append(row)
    show(rows, ["20,000 to 200,000 cells", "s", "times", "peak MB", "times"])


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
    X, y = _workloads.cohort(400, 500)
    selector = FamilyWiseSelector(equal_var=False, n_permutations=999)
    return partial(selector.fit, X, y, pd.Categorical(np.arange(400) // 2 % n_batches))


def report_strata(**_):
    few, many = jobs_in_pairs(5000), jobs_in_pairs(50_000)
    steps = {f"{name}, 5,000 to 50,000 pairs": (few[name], many[name]) for name in few}
    steps["Welch's test, 4 to 40 batches"] = welch_job(4), welch_job(40)
    rows = []
    for name, jobs in steps.items():
        small, large = best_seconds(jobs, 3)
        rows.append([name, " to ".join(rounded(small, large)), *rounded(large / small)])
    show(rows, ["job", "s", "times"])


def show_memory(cases, **_):
    rows = []
    for name in cases:
        result = measure(name)
        rows.append([name, *(f"{result[f]:,.0f}" for f in ("input", "result", "peak"))])
    show(rows, ["fit", "input MB", "result MB", "peak MB beyond the input"])


def report_dask(cells, texts):
    from distributed import Client, LocalCluster

    cohort = _workloads.mapped_cohort(1000, 10_000)
    kinds = FamilyWiseSelector, FalseDiscoverySelector, TrueDiscoveryBound
    jobs = [("1,000 × 10,000", kind(), cohort) for kind in kinds]
    if cells:
        markers = FamilyWiseSelector(contrast="one_vs_rest", n_permutations=999)
        jobs.append(("cells", markers, _workloads.logged_cells(cells)))
    if texts:
        selectors = FamilyWiseSelector(), FamilyWiseSelector(equal_var=False)
        jobs += [("texts", each, _workloads.word_counts(texts)) for each in selectors]
    rows, local = [], {"host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster:
        for name, estimator, data in jobs:
            alone = estimator.fit(*data)
            with Client(cluster), parallel_config(backend="dask"):
                spread = clone(estimator).set_params(n_jobs=-1).fit(*data)
            difference = max(
                np.nanmax(
                    abs(getattr(alone, field) - getattr(spread, field)), initial=0
                )
                for field in ("pvalues_", "adjusted_pvalues_", "thresholds_")
                if hasattr(alone, field)
            )
            rows.append([name, f"`{estimator}`", f"{difference:.1g}"])
    show(rows, ["data", "estimator", "largest difference"])


if __name__ == "__main__":
    warnings.simplefilter("ignore", EmptySelectionWarning)
    print_machine()
    parts = {
        "cells": report_cells,
        "strata": report_strata,
        "memory": partial(show_memory, _workloads.MEMORY_CASES),
        "methylation": partial(show_memory, _workloads.METHYLATION_CASES),
        "dask": report_dask,
    }
    run_parts(__doc__, parts, cells=None, texts=None)
