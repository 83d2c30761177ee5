"""The size and the error rate of TrueDiscoveryBound, on ten published comparisons.

FOLDER is ARRAYS of benchmarks/README.md. Without it, the two bundled comparisons
are run.
"""

import argparse
import warnings

import numpy as np
from scipy import special, stats

from benchmarks.common.command_line import show
from benchmarks.common.comparisons import load_comparisons
from sphericity_sklearn import FamilyWiseSelector, TrueDiscoveryBound

ALPHA = 0.05
#: The error rate does not depend on the number of permutations, so a few will do. Five
#: samples against five have 252, which are then all used.
FEW_PERMUTATIONS = 299
#: The genes of a study that each simulated run keeps.
N_GENES = 2000


def simes_bound(X, y, n_permutations=999, n_thresholds=1000):
    """Bound all genes with t tests and thresholds λk, with λ from permutations."""
    rng, ranks = np.random.default_rng(0), np.arange(1, n_thresholds + 1)
    Z = stats.zscore(X[:, X.std(axis=0) > 0])
    labels = stats.zscore(y.astype(float))

    def pvalues(labels, count=None):
        squares = np.sort((labels @ Z / len(y)) ** 2)[::-1][:count]
        return special.betainc(len(y) / 2 - 1, 0.5, 1 - squares)

    slopes = [
        (pvalues(rng.permutation(labels), n_thresholds) / ranks).min()
        for _ in range(n_permutations)
    ]
    slope = np.sort(slopes)[int(ALPHA * (n_permutations + 1)) - 1]
    return max(0, (pvalues(labels).searchsorted(slope * ranks) - ranks + 1).max())


def report_sizes(comparisons, options):
    rows = []
    for name, (X, y) in comparisons.items():
        found = FamilyWiseSelector().fit(X, y).get_support()
        bound = TrueDiscoveryBound().fit(X, y)
        everything = bound.at_least(np.ones_like(found))
        rows.append(
            [name, found.sum(), bound.at_least(found), simes_bound(X, y), everything]
        )
    means = stats.gmean([row[1:] for row in rows])
    columns = ["comparison", "family-wise findings", "bound on those"]
    columns += ["Simes bound on all genes", "bound on all genes"]
    show([*rows, ["geometric mean", *means.round(1)]], columns, "True genes proved")
    print(
        f"The bound on all genes is {means[3] / means[0]:.2f} times the family-wise "
        f"count and {means[3] / means[2]:.2f} times the Simes bound.\n"
    )


def two_groups(first, second, spread=1.0, **settings):
    """Return what draws two groups, the first with `spread` times the spread."""

    def draw(X, rng):
        y = np.arange(first + second) < first
        X = X[rng.choice(len(X), len(y), replace=False)] - X.mean(axis=0)
        return X * np.where(y, spread, 1)[:, None], y, y, settings, {}

    return draw


def with_covariate(X, rng):
    X, y, *_ = two_groups(10, 10)(X, rng)
    age = rng.normal(size=len(y)) + y
    X += np.outer(age, X.std(axis=0) * rng.normal(size=X.shape[1]))
    return X, y, y, {}, {"covariates": age}


def pairs(X, rng):
    X, y, *_ = two_groups(8, 8)(X, rng)
    return X, y, y, {}, {"subjects": np.tile(np.arange(8), 2)}


def interaction(X, rng):
    """Draw four groups, of which the smallest has twice the spread."""
    X, shifted, *_ = two_groups(5, 24, spread=2)(X, rng)
    y = np.repeat(list("ABCD"), [5, 8, 8, 8])
    return X, y, shifted, {"contrast": {"A": 1, "B": -1, "C": -1, "D": 1}}, {}


#: What draws a study without effects, and the effects to plant, in standard deviations.
SCENARIOS = {
    "15 against 15, no effects": (two_groups(15, 15), 0),
    "15 against 15, 1 SD": (two_groups(15, 15), 1),
    "15 against 15, 5 SD": (two_groups(15, 15), 5),
    "5 against 5, 1 SD": (two_groups(5, 5), 1),
    "5 against 5, 5 SD": (two_groups(5, 5), 5),
    "8 pairs, 1 SD": (pairs, 1),
    "10 against 10, numeric covariate, 1 SD": (with_covariate, 1),
    "6 against 24, twice the spread, equal_var=False, 1 SD": (
        two_groups(6, 24, spread=2, equal_var=False),
        1,
    ),
    "interaction, twice the spread, 1 SD": (interaction, 1),
}


def planted_run(X, draw, effect, rng):
    """Return whether a null gene is claimed, and the share of planted genes proved."""
    X = X[:, rng.choice(X.shape[1], min(N_GENES, X.shape[1]), replace=False)]
    values, y, shifted, settings, extras = draw(X, rng)
    planted = rng.permutation(X.shape[1]) < X.shape[1] // 10
    shifts = effect * planted * X.std(axis=0) * rng.choice([-1, 1], X.shape[1])
    values = values + X.mean(axis=0) + np.outer(shifted, shifts)
    bound = TrueDiscoveryBound(
        n_permutations=FEW_PERMUTATIONS, random_state=rng, **settings
    ).fit(values, y, **extras)
    return bound.at_least(shifts == 0) > 0, bound.at_least(planted) / planted.sum()


def report_errors(comparisons, options):
    rows, n_runs = [], options.runs * len(comparisons)
    for seed, (name, (draw, effect)) in enumerate(SCENARIOS.items()):
        rng = np.random.default_rng(seed)
        results = [
            planted_run(X, draw, effect, rng)
            for X, _ in comparisons.values()
            for _ in range(options.runs)
        ]
        rows.append([name, *(f"{100 * m:.1f}" for m in np.mean(results, axis=0))])
    error = 100 * (ALPHA * (1 - ALPHA) / n_runs) ** 0.5
    show(
        rows,
        ["study", "% of runs with a false bound", "% of the planted genes proved"],
        f"Effects in a tenth of the genes: {n_runs} runs, standard error {error:.1f}",
    )


if __name__ == "__main__":
    parts = {"sizes": report_sizes, "errors": report_errors}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", metavar="FOLDER")
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--runs", type=int, default=50, help="for each comparison")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    comparisons = load_comparisons(options.folder)
    for part in options.parts:
        parts[part](comparisons, options)
