"""Findings, error rates and time with missing values.

The folder is INTENSITIES of benchmarks/README.md. Without it, the two published studies
are left out.
"""

import argparse
import time
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import special

from benchmarks.common.command_line import show
from sphericity_sklearn import FalseDiscoverySelector, FamilyWiseSelector
from sphericity_sklearn.datasets import load_leukemia


def read(folder, name):
    """Return the log2 intensities less each sample's median, the sheet and the file."""
    table = pd.read_csv(folder / f"{name}.csv.gz", index_col=0)
    samples = pd.read_csv(folder / f"{name}_samples.csv", index_col=0)
    X = np.log2(table[samples.index].to_numpy().T)
    return X - np.nanmedian(X, axis=1, keepdims=True), samples, table


def report_studies(folder):
    X, samples, table = read(folder, "ups1")
    spiked = table["spiked"].to_numpy()
    found = FalseDiscoverySelector().fit(X, samples["group"]).rejected_
    print(f"UPS1: {found[spiked].sum()} of {spiked.sum()} spiked proteins (target 35),")
    print(f"and {found[~spiked].sum()} others (target 10 at most).")

    X, samples, _ = read(folder, "mtbls79")
    selector = FamilyWiseSelector().fit(X, samples["group"], subjects=samples["animal"])
    print(f"MTBLS79: {selector.rejected_.sum()} of {X.shape[1]} peaks.")
    print(selector.guarantee_, end="\n\n")


def has_false_finding(data, sizes, rng):
    """Hide low values, and more of them in one batch; a tenth of the genes differ."""
    batch = np.repeat(["a", "a", "b", "b"], sizes)
    y = np.repeat([0, 1, 0, 1], sizes)
    X = data[rng.choice(len(data), len(y), False)][:, rng.choice(12625, 500, False)]
    X[:, :50] += 2 * np.outer(y, X[:, :50].std(axis=0))
    limits = np.where(batch == "a", 4.5, 3.5)[:, None]
    X[rng.random(X.shape) < special.expit(2 * (limits - X))] = np.nan
    selector = FamilyWiseSelector(n_permutations=199, min_features=1, random_state=rng)
    return selector.fit(X, y, batch).rejected_[50:].any(), np.isnan(X).mean()


def report_errors(runs):
    data, rows = load_leukemia().data.to_numpy(), []
    for sizes in (4, 4, 4, 4), (12, 4, 4, 12):
        rng = np.random.default_rng(sizes)
        results = [has_false_finding(data, sizes, rng) for _ in range(runs)]
        errors, missing = np.mean(results, axis=0)
        name = "{} and {}; {} and {}".format(*sizes)
        rows.append([name, f"{missing:.0%}", f"{errors:.1%}"])
    show(rows, ["groups in two batches", "missing", f"false findings in {runs} runs"])


def report_time():
    X, y = load_leukemia(target="bcr_abl", return_X_y=True)
    X, y, rows = X.to_numpy(), y.to_numpy(), []
    incomplete = np.where(np.random.default_rng(0).random(X.shape) < 0.1, np.nan, X)
    for n_samples in 6, len(y):
        for kind in FamilyWiseSelector, FalseDiscoverySelector:
            seconds = np.empty((5, 2))
            for run, column in np.ndindex(seconds.shape):
                start = time.perf_counter()
                values = (X, incomplete)[column][:n_samples]
                kind(min_features=1).fit(values, y[:n_samples])
                seconds[run, column] = time.perf_counter() - start
            complete, with_missing = seconds.min(axis=0)
            rows.append([kind.__name__, n_samples, f"{with_missing / complete:.1f}"])
    show(rows, ["selector", "samples", "time with 10% gaps, as a multiple (target 5)"])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("--runs", type=int, default=2000)
    options = parser.parse_args()
    if options.folder:
        report_studies(options.folder)
    report_errors(options.runs)
    report_time()
