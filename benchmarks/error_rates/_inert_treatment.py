"""An interaction that is null in real data whose groups differ, for calibration.py.

A treatment that does nothing is randomized within each of a study's two real groups.
"""

import warnings

import numpy as np
from joblib import Parallel, delayed

from benchmarks.common.command_line import generator, percent, show
from benchmarks.common.comparisons import load_studies
from sphericity_sklearn import (
    FalseDiscoverySelector,
    FamilyWiseSelector,
    SphericityTestSelector,
    ValidityWarning,
    VariableScorer,
)

N_GENES, N_PLANTED = 2000, 10
SETTINGS = {"contrast": {0: 1, 1: -1, 2: -1, 3: 1}, "n_permutations": 99}
#: Each half of a group needs this many samples for the test to permute.
FEWEST_TREATED = 5


def randomize(X, y, rng):
    """Treat half of each group. Return X, the cells, and an effect to plant in one."""
    smaller = y if y.mean() < 0.5 else ~y
    cell = 2 * smaller
    for group in (y, ~y):
        cell[group] += rng.permutation(group.sum()) % 2
    X = X[:, rng.permutation(X.shape[1])[:N_GENES]]
    spreads = np.maximum(*(X[group, :N_PLANTED].std(axis=0) for group in (y, ~y)))
    return X, cell, 4 * np.outer(cell == 3, spreads)


def fit_noting_warning(selector, *data):
    """Fit the selector, and tell whether it gave a ValidityWarning."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        selector.fit(*data)
    return any(issubclass(each.category, ValidityWarning) for each in caught)


def automatic_findings(X, cell, seed):
    """Return which genes each of the two automatic selectors finds."""
    selectors = [
        cls(random_state=seed, **SETTINGS)
        for cls in (FamilyWiseSelector, FalseDiscoverySelector)
    ]
    for selector in selectors:
        fit_noting_warning(selector, X, cell)
    return np.array([selector.rejected_ for selector in selectors])


def planted_found(case, seed):
    X, cell, effect = case
    X = X + np.pad(effect, [(0, 0), (0, X.shape[1] - N_PLANTED)])
    return automatic_findings(X, cell, seed)[:, :N_PLANTED].mean(axis=1)


def errors(case, seed):
    """Tell which of the three selectors make a false finding.

    A fourth value tells whether SphericityTestSelector makes one without a warning.
    """
    max_t = SphericityTestSelector(
        VariableScorer(),
        procedure="weighted_max_t",
        method="robust",
        random_state=seed,
        **SETTINGS,
    )
    X, cell, _ = case
    warned = fit_noting_warning(max_t, X, cell)
    has_false = [*automatic_findings(X, cell, seed).any(axis=1), max_t.rejected_.any()]
    return *has_false, has_false[-1] and not warned


def measure(name, study, runs):
    X, rng = study.logs()[0], generator(name)
    has_false = [errors(randomize(X, study.y, rng), seed) for seed in range(runs)]
    seeds = range(1 + runs // 20)
    return has_false, [
        planted_found(randomize(X, study.y, rng), seed) for seed in seeds
    ]


def row(name, has_false, found):
    shares = 100 * np.mean(found, axis=0)
    return [
        name,
        *map(percent, np.transpose(has_false)),
        "{:.0f}, {:.0f}".format(*shares),
    ]


def report_inert(runs, arrays, counts):
    studies = {
        name: study
        for name, study in load_studies(arrays, counts).items()
        if study.smaller_group() >= 2 * FEWEST_TREATED and study.block is None
    }
    results = Parallel(-1)(delayed(measure)(*each, runs) for each in studies.items())
    rows = [row(name, *each) for name, each in zip(studies, results, strict=True)]
    rows.append(row("all", *map(np.vstack, zip(*results, strict=True))))
    columns = ["family-wise", "false discovery", "general", "general, unwarned"]
    title = f"Percent of {runs} runs a study with a false interaction"
    show(rows, ["study", *columns, "planted found"], title=title)
