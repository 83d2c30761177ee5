"""The error rate of each scorer, design, procedure and method.

The parts "inert" and "intervals" measure the automatic selectors, as designs.py does.
"inert" takes the folders ARRAYS and COUNTS of benchmarks/README.md; without them it
runs on the bundled data.
"""

import warnings

import numpy as np
from joblib import Parallel, delayed
from scipy import sparse, stats

from benchmarks.common.command_line import run_parts, show
from benchmarks.error_rates._general_cases import CASES
from benchmarks.error_rates._inert_treatment import report_inert
from benchmarks.error_rates._intervals import report_intervals
from sphericity_sklearn import (
    FunctionScorer,
    GeneSetScorer,
    RegressionScorer,
    ResolutionWarning,
    SphericalPCA,
    SphericityTestSelector,
    ValidityWarning,
    VariableScorer,
    null_error_rate,
)
from sphericity_sklearn.datasets import load_leukemia

ALPHA, N_SAMPLES, N_GENES, MODULE_SIZE = 0.05, 24, 60, 6
METHODS = ("beta", "robust")
DATA_KINDS = ("normal", "heavy tails", "unequal covariances", "partial null")
HOLM, MAX_T = {"procedure": "weighted_holm"}, {"procedure": "max_t"}
WEIGHTED_MAX_T = {"procedure": "weighted_max_t"}


def ignore_warnings():
    """Silence what the selector rightly says of the data that is made to break it."""
    for category in (ResolutionWarning, ValidityWarning):
        warnings.simplefilter("ignore", category)


def standardized_sum(W):
    return W.diagonal() ** -0.5


def simulated_analyses():
    named = {f"m{i}": range(i, i + MODULE_SIZE) for i in range(0, N_GENES, MODULE_SIZE)}
    both = [GeneSetScorer(), VariableScorer()]
    return {
        "PCA, k = 1": (SphericalPCA(), {}),
        "function, k = 1": (FunctionScorer(standardized_sum), {}),
        "found sets, k = 1": (GeneSetScorer(), {}),
        "named sets, k = 5": (GeneSetScorer(named), {"k": 5}),
        "Kropf, k = 5": (VariableScorer(), {"k": 5}),
        "column sum, k = 5": (VariableScorer("column_sum"), {"k": 5}),
        "regression, k = 5": (RegressionScorer(N_GENES - 1), {"k": 5}),
        "found sets, Holm": (GeneSetScorer(), HOLM),
        "found sets, max_t": (GeneSetScorer(), MAX_T),
        "list, Holm": (both, HOLM),
        "list, max_t": (both, MAX_T),
        "Kropf, weighted max-T": (VariableScorer(), WEIGHTED_MAX_T),
        "list, weighted max-T": (both, WEIGHTED_MAX_T),
    }


def designs():
    """Return, for each design, its name, y, covariates, an effect and a nuisance."""
    position, zeros = np.arange(N_SAMPLES), np.zeros(N_SAMPLES)
    small_group, three_groups = position < 6, np.digitize(position, [6, 14])
    dose = np.linspace(1, 0, N_SAMPLES) ** 2
    age = np.random.default_rng(0).normal(size=N_SAMPLES) + small_group
    subject, after = position // 2, position % 2
    return {
        "one group": ("one_group", None, None, 1 + zeros, zeros),
        "two groups, 6 and 18": ("groups", small_group, None, small_group, zeros),
        "three groups, 6, 8 and 10": ("groups", three_groups, None, small_group, zeros),
        "correlation": ("correlation", dose, None, dose, zeros),
        "two groups, numeric covariate": ("groups", small_group, age, small_group, age),
        "twelve pairs": ("groups", after, subject.astype(str), after, subject),
    }


def simulate(kind, effect, nuisance, rng):
    """Return data, and the genes whose means follow the hypothesis."""

    def noise(n_columns):
        shape = (N_SAMPLES, n_columns)
        return (
            rng.standard_t(3, shape)
            if kind == "heavy tails"
            else rng.normal(size=shape)
        )

    factors = np.repeat(noise(N_GENES // MODULE_SIZE), MODULE_SIZE, axis=1)
    X = 0.6**0.5 * factors + 0.4**0.5 * noise(N_GENES)
    if kind == "unequal covariances":
        X[:6] *= 2
    active = (np.arange(N_GENES) < 2 * MODULE_SIZE) & (kind == "partial null")
    X += 3 * np.outer(effect, active) + nuisance[:, None]
    return X * rng.lognormal(sigma=0.3, size=N_GENES), active


def has_false_finding(selector, active):
    """Tell whether a score without any active gene is significant."""
    scorers = (
        selector.scorer_ if isinstance(selector.scorer_, list) else [selector.scorer_]
    )
    weights = sparse.vstack([sparse.csr_array(s.components_) for s in scorers])
    return (selector.rejected_ & (abs(weights) @ active == 0)).any()


def simulated_row(design_name, analysis, runs):
    ignore_warnings()
    design, y, covariates, effect, nuisance = designs()[design_name]
    scorer, settings = simulated_analyses()[analysis]
    row = [analysis]
    for kind in DATA_KINDS:
        if kind == "partial null" and isinstance(scorer, SphericalPCA | FunctionScorer):
            row += ["", ""]  # Every score has active genes, so none is null.
            continue
        rng = np.random.default_rng(list(f"{design_name}{analysis}{kind}".encode()))
        selector = SphericityTestSelector(
            scorer, design=design, n_permutations=999, min_features=1, random_state=rng
        ).set_params(**settings)
        counts = np.zeros(len(METHODS), dtype=int)
        for _ in range(runs):
            X, active = simulate(kind, effect, nuisance, rng)
            for i, method in enumerate(METHODS):
                selector.set_params(method=method).fit(X, y, covariates)
                counts[i] += has_false_finding(selector, active)
        row += [cell(count, runs) for count in counts]
    return row


def cell(count, runs):
    """Format a rate and its 95% interval in percent; bold if that lies above α."""
    low, high = stats.binomtest(int(count), runs).proportion_ci()
    text = f"{100 * count / runs:.1f} ({100 * low:.1f}-{100 * high:.1f})"
    return f"**{text}**" if low > ALPHA else text


def header(kinds):
    return ["analysis", *(f"{kind}: {method}" for kind in kinds for method in METHODS)]


def report_simulated(runs, **_):
    for design in designs():
        rows = Parallel(-1)(
            delayed(simulated_row)(design, name, runs) for name in simulated_analyses()
        )
        show(rows, header(DATA_KINDS), title=design.capitalize())


def bundled_row(name, scores, settings, runs):
    ignore_warnings()
    row = [name]
    for group_size in (64, 5):
        for method in METHODS:
            selector = SphericityTestSelector(method=method, **settings)
            y = np.arange(128) < group_size
            result = null_error_rate(
                selector, scores, y, n_shuffles=runs, random_state=0
            )
            row.append(cell(round(result.rate * runs), runs))
    return row


def report_bundled(runs, **_):
    X = load_leukemia().data
    # The scores do not depend on the labels, so they are built once. Without real
    # effects, a sequence with k = 40 stops long before its 200th score.
    sets, components = GeneSetScorer().fit_transform(X), SphericalPCA().fit_transform(X)
    genes = VariableScorer().fit_transform(X)[:, :200]
    k_1, k_40 = {"n_permutations": 199}, {"k": 40, "n_permutations": 1599}
    analyses = [
        ("all found sets, max_t", sets, MAX_T | k_1),
        ("all found sets, weighted max-T", sets, WEIGHTED_MAX_T | k_1),
        ("PCA, k = 1", components[:, :1], k_1),
        ("found sets, k = 1", sets[:, :1], k_1),
        ("found sets, k = 40", sets[:, :200], k_40),
        ("Kropf, k = 40", genes, k_40),
        ("200 found sets, Holm", sets[:, :200], HOLM | {"n_permutations": 7999}),
    ]
    rows = Parallel(-1)(delayed(bundled_row)(*item, 2 * runs) for item in analyses)
    show(rows, header(["64 against 64", "5 against 123"]), title="Shuffled labels")


def general_row(name, runs):
    ignore_warnings()
    rng = np.random.default_rng(list(name.encode()))
    errors = [CASES[name](rng) for _ in range(runs)]
    return [
        [name, analysis, cell(sum(run[analysis] for run in errors), runs)]
        for analysis in errors[0]
    ]


def report_general(runs, **_):
    parts = Parallel(-1)(delayed(general_row)(name, 2 * runs) for name in CASES)
    rows = [row for part in parts for row in part]
    show(rows, ["study", "analysis", "false findings"], title="The general selector")


def example_row(order, published, runs):
    rng = np.random.default_rng(0)
    selector = SphericityTestSelector(VariableScorer(order), design="one_group")
    count = sum(
        selector.fit(rng.normal([0, 0, 3], size=(10, 3))).rejected_[1]
        for _ in range(runs)
    )
    low, high = stats.binomtest(int(count), runs).proportion_ci()
    return [order, f"{count / runs:.4f} ({low:.4f}-{high:.4f})", published]


def report_example(runs, **_):
    expected = {"column_sum": "0.0834", "sum_of_squares": "0.05"}
    rows = Parallel(-1)(
        delayed(example_row)(*item, 100 * runs) for item in expected.items()
    )
    show(rows, ["order", "second score significant", "paper"], title="Example 2")


if __name__ == "__main__":
    parts = {
        "simulated": report_simulated,
        "bundled": report_bundled,
        "general": report_general,
        "inert": report_inert,
        "intervals": report_intervals,
        "example": report_example,
    }
    run_parts(__doc__, parts, runs=1000, arrays=None, counts=None)
