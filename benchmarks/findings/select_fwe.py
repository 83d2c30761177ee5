"""FamilyWiseSelector beside SelectFwe, on text, spectra, microbes, cells and arrays.

benchmarks/README.md describes the folders OTHER, CELLS and ARRAYS. Without them, it
runs on the two comparisons of the bundled arrays.
"""

import math
import time
import timeit
import warnings
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.base import clone
from sklearn.feature_selection import SelectFwe, f_classif, f_regression
from sklearn.linear_model import LogisticRegression, RidgeCV
from sklearn.metrics import get_scorer
from sklearn.model_selection import KFold, StratifiedKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler, normalize

from benchmarks.common.command_line import generator, percent, run_parts, show
from benchmarks.common.comparisons import load_comparisons
from sphericity_sklearn import FamilyWiseSelector

NAMES = "SelectFwe", "FamilyWiseSelector"


class Task(NamedTuple):
    """A table, with two groups as a boolean y or with a numeric target."""

    X: np.ndarray | sparse.csr_matrix
    y: np.ndarray

    def has_groups(self):
        """Return whether y is boolean."""
        return self.y.dtype == bool

    def describe(self):
        """Return the sizes of the groups, and the number of columns."""
        sizes = np.sort(np.bincount(self.y)) if self.has_groups() else [len(self.y)]
        return f"{' and '.join(map(str, sizes))} × {self.X.shape[1]:,}"

    def selectors(self, **settings):
        """Return the selectors of NAMES. `settings` are for the second."""
        test = f_classif if self.has_groups() else f_regression
        return SelectFwe(test), FamilyWiseSelector(**settings)


def draw_rows(path, count):
    """Return random rows of sparse counts, without empty columns, and their labels."""
    import anndata

    data = anndata.read_h5ad(path)
    data = data[generator(path.name).choice(len(data), count, replace=False)].copy()
    return data.X[:, data.X.getnnz(axis=0) > 0].astype(float), data.obs


def read_other(folder):
    words, messages = draw_rows(folder / "sms.h5ad", 1000)
    spectra = pd.read_csv(folder / "gasoline.csv.gz")
    octane = spectra.pop("octane").to_numpy()
    # Samples of one subject are not independent, so only the first is used.
    gut = pd.read_csv(folder / "hmp2.csv.gz").drop_duplicates("subject")
    species = gut.drop(columns="subject").select_dtypes("number").to_numpy()
    is_ill = gut["diagnosis"].to_numpy(str) != "nonIBD"
    return {
        "text: spam": Task(words, messages["spam"].to_numpy(bool)),
        "spectra: octane": Task(spectra.to_numpy(), octane),
        "microbiome: bowel disease": Task(species[:, species.any(axis=0)], is_ill),
    }


def read_cells(folder):
    counts, cells = draw_rows(folder / "kang.h5ad", 500)
    X = (10_000 * normalize(counts, "l1")).log1p()
    return {
        "cells: B cells": Task(X, cells["cell_type"].to_numpy(str) == "B"),
        "cells: interferon": Task(X, cells["condition"].to_numpy(str) == "stim"),
    }


def load_tasks(other, cells, arrays):
    """Return the tasks that are not arrays, and those that are, by name."""
    tasks = (read_other(other) if other else {}) | (read_cells(cells) if cells else {})
    return tasks, {name: Task(*data) for name, data in load_comparisons(arrays).items()}


def false_findings(task, runs, rng):
    """Return whether each selector selects anything, with one row a shuffle."""
    found = np.empty((runs, len(NAMES)), dtype=bool)
    for run in range(runs):
        y = rng.permutation(task.y)
        selectors = task.selectors(n_permutations=199, random_state=rng)
        found[run] = [each.fit(task.X, y).get_support().any() for each in selectors]
    return found


def report_errors(runs, **folders):
    tasks, arrays = load_tasks(**folders)
    rows = []
    for name, task in tasks.items():
        found = false_findings(task, runs, generator(name))
        rows.append([name, task.describe(), runs, *map(percent, found.T)])
    share = math.ceil(runs / len(arrays))
    found = np.vstack(
        [false_findings(task, share, generator(name)) for name, task in arrays.items()]
    )
    rows.append(["arrays", f"{len(arrays)} tasks", len(found), *map(percent, found.T)])
    title = "Runs with any selection under shuffled labels, in % (target 5 at most)"
    show(rows, ["data", "samples × columns", "runs", *NAMES], title)


def fit_and_time(selector, task):
    """Return the number of findings, and the least CPU time of three fits."""
    fit = partial(selector.fit, *task)
    seconds = timeit.repeat(fit, timer=time.process_time, repeat=3, number=1)
    return selector.get_support().sum(), min(seconds)


def cross_validate(selector, task):
    """Return the AUC or R² of a model. Without a finding, the largest F stands in."""
    if task.has_groups():
        model, metric = LogisticRegression(max_iter=1000), "roc_auc"
        folds = StratifiedKFold(shuffle=True, random_state=0)
    else:
        model, metric = RidgeCV(), "r2"
        folds = KFold(shuffle=True, random_state=0)
    model, scores = make_pipeline(StandardScaler(), model), []
    for train, test in folds.split(*task):
        fitted = clone(selector).fit(task.X[train], task.y[train])
        columns = fitted.get_support(indices=True)
        X = task.X[:, columns if len(columns) else [np.nanargmax(fitted.scores_)]]
        X = X.toarray() if sparse.issparse(X) else X
        model.fit(X[train], task.y[train])
        scores.append(get_scorer(metric)(model, X[test], task.y[test]))
    return np.mean(scores)


def report_findings(runs, **folders):
    tasks, arrays = load_tasks(**folders)
    results = {
        name: [
            [*fit_and_time(default, task), cross_validate(quick, task)]
            for default, quick in zip(
                task.selectors(), task.selectors(n_permutations=999), strict=True
            )
        ]
        for name, task in (tasks | arrays).items()
    }
    results["mean of the arrays"] = np.mean([results[name] for name in arrays], axis=0)
    rows = []
    for name, result in results.items():
        counts, seconds, scores = np.transpose(result)
        row = ["{:.0f}, {:.0f}".format(*counts), "{:.3f}, {:.3f}".format(*scores)]
        rows.append([name, *row, f"{seconds[1]:.2f}", f"{seconds[1] / seconds[0]:.0f}"])
    columns = ["findings", "AUC or R²", "our CPU seconds", "as a multiple"]
    show(rows, ["data", *columns], "With the true labels: {}, {}".format(*NAMES))


if __name__ == "__main__":
    # Shuffles select nothing, and some columns are constant in a fold.
    warnings.simplefilter("ignore")
    parts = {"errors": report_errors, "findings": report_findings}
    run_parts(__doc__, parts, other=None, cells=None, arrays=None, runs=250)
