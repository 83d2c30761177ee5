"""Speed, memory and growth, each beside its target.

Usage: python benchmarks/performance.py [speed] [scale] [growth]
"""

import json
import platform
import subprocess
import sys
import time
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd
from command_line import run_parts, show
from joblib import cpu_count
from sklearn.cluster import FeatureAgglomeration
from sklearn.decomposition import PCA
from sklearn.feature_selection import SelectFwe
from workloads import SCALE_CASES, expression, floor, random_sets

from sphericity_sklearn import (
    GeneSetScorer,
    SphericalPCA,
    SphericityTestSelector,
    VariableScorer,
)
from sphericity_sklearn.datasets import load_leukemia


def time_in_turn(functions, repeats):
    """Return the median seconds of each function, after one round to warm up."""
    seconds = np.empty((repeats + 1, len(functions)))
    for row in seconds:
        for column, function in enumerate(functions):
            # NumPy and SciPy each bring a BLAS whose idle threads spin for a while,
            # which would slow whichever job comes next.
            time.sleep(0.2)
            start = time.perf_counter()
            function()
            row[column] = time.perf_counter() - start
    return np.median(seconds[1:], axis=0)


def speed_jobs():
    """Yield the job, its peer, the target ratio, the repeats and the two calls."""
    import decoupler
    from nilearn.mass_univariate import permuted_ols

    frame, labels = load_leukemia(return_X_y=True)
    X, y = np.ascontiguousarray(frame), (labels == "T").to_numpy(int)
    sets = random_sets(frame.columns)
    net = pd.DataFrame(
        [(name, gene) for name, genes in sets.items() for gene in genes],
        columns=["source", "target"],
    )
    max_t = SphericityTestSelector(
        procedure="max_t", method="permutation", random_state=0
    )

    def search():
        GeneSetScorer().fit(X)

    yield (
        "GeneSetScorer().fit",
        "numpy.corrcoef",
        4,
        9,
        search,
        lambda: np.corrcoef(X.T),
    )
    yield (
        *("GeneSetScorer().fit", "FeatureAgglomeration(100)", 35, 3, search),
        lambda: FeatureAgglomeration(100).fit(X),
    )
    for size, target in ((10, 7), (None, 2.5)):
        yield (
            *(
                f"SphericalPCA({size or ''}).fit_transform",
                f"PCA({size or ''})",
                target,
                15,
            ),
            lambda size=size: SphericalPCA(size).fit_transform(X),
            lambda size=size: PCA(size).fit_transform(X),
        )
    yield (
        *("selector fit, all columns", "SelectFwe().fit", 1.5, 31),
        lambda: SphericityTestSelector(min_features=1).fit(X, y),
        lambda: SelectFwe().fit(X, y),
    )
    yield (
        *("max_t, 9,999 permutations", "nilearn permuted_ols", 10, 3),
        lambda: max_t.fit(X, y),
        lambda: permuted_ols(y[:, None].astype(float), X, n_perm=9999, verbose=0),
    )
    yield (
        *("2,000 named sets, fit_transform", "decoupler zscore", 5, 5),
        lambda: GeneSetScorer(sets).fit_transform(frame),
        lambda: decoupler.mt.zscore(frame, net),
    )


def verdict(is_met):
    return "met" if is_met else "MISSED"


def report_speed():
    rows = []
    for job, peer, target, repeats, *calls in speed_jobs():
        ours, theirs = time_in_turn(calls, repeats)
        ratio = theirs / ours
        rows.append([job, f"{1e3 * ours:,.0f}", peer, f"{1e3 * theirs:,.0f}"])
        rows[-1] += [f"{ratio:.1f}×", f"{target}×", verdict(ratio >= target)]
    show(rows, ["job", "ms", "peer", "peer ms", "faster", "target", ""])

    rows = []
    for name, X, repeats in (
        ("bundled", np.ascontiguousarray(load_leukemia().data), 15),
        ("100 × 50,000", expression(100, 50_000), 5),
        ("100 × 200,000", expression(100, 200_000), 1),
    ):
        ours, bare = time_in_turn(
            [lambda X=X: GeneSetScorer().fit(X), floor(X)], repeats
        )
        rows.append([name, f"{ours:.2f}", f"{bare:.2f}", f"{ours / bare:.2f}", "1.5"])
        rows[-1].append(verdict(ours <= 1.5 * bare))
    show(rows, ["set search", "s", "floor s", "multiple", "target", ""])


def report_scale():
    rows = []
    for name, (_, limit) in SCALE_CASES.items():
        command = [sys.executable, str(Path(__file__).with_name("workloads.py")), name]
        result = json.loads(subprocess.check_output(command))
        rows.append([name, f"{result['seconds']:.1f}", f"{result['input']:,.0f}"])
        rows[-1] += [
            f"{result['peak']:,.0f}",
            f"{limit:,}",
            verdict(result["peak"] < limit),
        ]
    show(rows, ["case", "s", "input MB", "peak MB beyond it", "target", ""])


def report_growth():
    jobs = {
        "GeneSetScorer": GeneSetScorer(),
        "SphericalPCA(10)": SphericalPCA(10),
        "VariableScorer('column_sum')": VariableScorer("column_sum"),
        "selector": SphericityTestSelector(min_features=1),
        "selector, max_t": SphericityTestSelector(procedure="max_t", min_features=1),
    }
    data = [expression(n, p) for n, p in ((100, 5000), (1000, 5000), (100, 50_000))]
    rows = []
    for name, job in jobs.items():
        calls = [lambda X=X, job=job: job.fit(X, np.arange(len(X)) % 2) for X in data]
        base, tall, wide = time_in_turn(calls, 3)
        rows.append(
            [name, f"{1e3 * base:.0f}", f"{tall / base:.1f}×", f"{wide / base:.1f}×"]
        )
    show(rows, ["fit", "ms at 100 × 5,000", "at 10 n", "at 10 p"])


if __name__ == "__main__":
    packages = ("numpy", "scipy", "scikit-learn", "nilearn", "decoupler")
    print(f"{cpu_count()} cores, Python {platform.python_version()},", end=" ")
    print(", ".join(f"{name} {version(name)}" for name in packages), end="\n\n")
    parts = {"speed": report_speed, "scale": report_scale, "growth": report_growth}
    run_parts(__doc__, parts)
