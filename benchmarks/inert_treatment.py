"""An interaction that is null in real data whose groups differ, for calibration.py.

A treatment that does nothing is randomized within each of a study's two real groups.
"""

import numpy as np
from command_line import generator, percent, show
from comparisons import load_studies
from hard_cases import (
    INTERACTION,
    N_PLANTED,
    Case,
    fit_both,
    fit_noting_warning,
    planted_found,
)
from joblib import Parallel, delayed

from sphericity_sklearn import SphericityTestSelector, VariableScorer

N_GENES = 2000
SETTINGS = {"contrast": INTERACTION, "n_permutations": 99}
#: Each half of a group needs this many samples for the test to permute.
FEWEST_TREATED = 5


def randomize(X, y, rng):
    """Treat half of each group. An effect is planted in the smaller group's half."""
    smaller = y if y.mean() < 0.5 else ~y
    cell = 2 * smaller
    for group in (y, ~y):
        cell[group] += rng.permutation(group.sum()) % 2
    X = X[:, rng.permutation(X.shape[1])[:N_GENES]]
    spreads = np.maximum(*(X[group, :N_PLANTED].std(axis=0) for group in (y, ~y)))
    return Case(X, cell, 4 * np.outer(cell == 3, spreads), SETTINGS)


def errors(case, seed):
    """Tell which selectors err, and whether the general one does without a warning."""
    general = SphericityTestSelector(
        VariableScorer(),
        procedure="weighted_max_t",
        method="robust",
        random_state=seed,
        **SETTINGS,
    )
    warned = fit_noting_warning(general, case.X, case.y)
    erred = [each.rejected_.any() for each in (*fit_both(case, seed)[0], general)]
    return *erred, erred[-1] and not warned


def measure(name, study, runs):
    X, rng = study.logs()[0], generator(name)
    erred = [errors(randomize(X, study.y, rng), seed) for seed in range(runs)]
    seeds = range(1 + runs // 20)
    return erred, [planted_found(randomize(X, study.y, rng), seed) for seed in seeds]


def row(name, erred, found):
    shares = 100 * np.mean(found, axis=0)
    return [name, *map(percent, np.transpose(erred)), "{:.0f}, {:.0f}".format(*shares)]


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
