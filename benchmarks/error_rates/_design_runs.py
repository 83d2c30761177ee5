"""Fill a design with real samples, and run the automatic selectors and limma on it."""

import warnings
from itertools import combinations

import numpy as np
import pandas as pd

from benchmarks.common.command_line import generator
from benchmarks.common.peers import Model, model_findings
from benchmarks.error_rates._design_layouts import indicators
from sphericity_sklearn import (
    EmptySelectionWarning,
    FalseDiscoverySelector,
    FamilyWiseSelector,
)

N_GENES, N_PLANTED, N_PERMUTATIONS, N_PILOT_RUNS = 500, 24, 399, 12
SELECTORS = FamilyWiseSelector, FalseDiscoverySelector
#: The pilot's effects, in standard deviations: from never found to always found.
PILOT_SIZES = np.geomspace(0.5, 50, N_PLANTED)
#: A contrast of a pattern that is below this is zero but for rounding.
TOLERANCE = 1e-8


def split_tissues(study):
    """Return the log values of a study's two groups, for genes that vary in both."""
    X = study.logs()[0]
    tissues = X[study.y], X[~study.y]
    varies = np.all([np.ptp(tissue, axis=0) > 0 for tissue in tissues], axis=0)
    return [tissue[:, varies] for tissue in tissues]


def choose_tissues(studies, sizes, run, rng):
    """Take the large enough studies in turn, with either group first if both can be."""
    usable = []
    for pair in studies:
        orders = [
            order
            for order in (pair, pair[::-1])
            if len(order[0]) >= sizes[0] and len(order[1]) >= sizes[1]
        ]
        usable += [orders] if orders else []
    orders = usable[run % len(usable)]
    return orders[rng.integers(len(orders))]


def draw_null(layout, studies, run, rng):
    """Return values in which the hypothesis is true, and each gene's spread."""
    n_samples = len(layout.patterns)
    mixing = np.eye(n_samples) if layout.mixing is None else layout.mixing
    source = np.zeros(mixing.shape[1], dtype=int)
    if layout.other_tissue is not None:
        source[layout.other_tissue] = 1
    sizes = np.bincount(source, minlength=2)
    tissues = choose_tissues(studies, sizes, run, rng)
    genes = rng.choice(tissues[0].shape[1], N_GENES, replace=False)
    tissues = [tissue[:, genes] for tissue in tissues]

    samples = np.empty((len(source), N_GENES))
    for index, tissue in enumerate(tissues):
        samples[source == index] = rng.choice(tissue, sizes[index], replace=False)
    means = np.array([tissue.mean(axis=0) for tissue in tissues])[source]
    X = mixing @ (samples - means) + (0 if layout.y is None else means)
    variances = [tissue.var(axis=0) for tissue in tissues]
    spreads = np.sqrt(np.average(variances, axis=0, weights=sizes))

    nuisance = [covariate_columns(layout)]
    nuisance += [] if layout.subjects is None else [indicators(layout.subjects)]
    nuisance += [] if layout.nuisance is None else [layout.nuisance]
    nuisance = np.hstack(nuisance)
    X += nuisance @ rng.normal(0, spreads, (nuisance.shape[1], N_GENES))
    X[rng.random(X.shape) < layout.missing_share] = np.nan
    return X, spreads


def planted_patterns(layout):
    """Return the pattern of each planted gene. They are the first columns of X."""
    return layout.patterns[:, np.arange(N_PLANTED) % layout.patterns.shape[1]]


def draw(design, studies, sizes, run, rng):
    """Return a layout and its model, with planted effects of `sizes` spreads."""
    layout = design(rng)
    X, spreads = draw_null(layout, studies, run, rng)
    effects = rng.permutation(np.broadcast_to(sizes, N_PLANTED)) * spreads[:N_PLANTED]
    X[:, :N_PLANTED] += (
        planted_patterns(layout) * effects * rng.choice([-1, 1], N_PLANTED)
    )
    return layout, linear_model(layout, X)


def covariate_columns(layout):
    if layout.covariates is None:
        return np.empty((len(layout.patterns), 0))
    return pd.get_dummies(layout.covariates, drop_first=True).to_numpy(float)


def log_rank_scores(event, time):
    at_risk = (time[:, None] <= time).sum(axis=1)
    return event - (time[:, None] >= time) @ (event / at_risk)


def group_contrasts(contrast, n_groups):
    """Return the weights that `contrast` stands for, in the selectors' order."""
    unit = np.eye(n_groups)
    if contrast is None:
        return unit[1:] - unit[0]
    if contrast == "pairwise":
        return np.array([later - earlier for earlier, later in combinations(unit, 2)])
    if contrast == "one_vs_rest":
        return unit - (1 - unit) / (n_groups - 1)
    return np.array([[contrast.get(group, 0) for group in range(n_groups)]])


def linear_model(layout, X):
    """State the layout for limma. It has no test of survival, so it gets the scores."""
    design, contrast = layout.settings["design"], layout.settings.get("contrast")
    if design == "groups":
        columns = indicators(layout.y)
        contrasts = group_contrasts(contrast, columns.shape[1])
    elif design == "one_group":
        columns, contrasts = np.ones((len(X), 1)), np.eye(1)
    else:
        target = log_rank_scores(*layout.y.T) if design == "survival" else layout.y
        columns, contrasts = np.column_stack([np.ones(len(X)), target]), np.eye(2)[1:]
    covariates = covariate_columns(layout)
    contrasts = np.pad(contrasts, [(0, 0), (0, covariates.shape[1])])
    jointly = contrast is None and len(contrasts) > 1
    return Model(
        X, np.hstack([columns, covariates]), contrasts, jointly, layout.subjects
    )


def classify_tests(layout, model):
    """Return which tests are null and which count as power, contrast by contrast.

    A planted gene counts as power where its effect is largest, so a marker counts only
    for its own group against the rest. A contrast between tissues counts as neither.
    """

    def magnitudes(columns):
        values = abs(model.contrasts @ np.linalg.pinv(model.design) @ columns)
        return values.max(axis=0, keepdims=True) if model.jointly else values

    effects = np.zeros((model.n_tests(), N_GENES))
    effects[:, :N_PLANTED] = magnitudes(planted_patterns(layout))
    null = effects < TOLERANCE
    sought = ~null & (effects > effects.max(axis=0) - TOLERANCE)
    if layout.other_tissue is not None:
        counts = magnitudes(layout.other_tissue[:, None]) < TOLERANCE
        null, sought = null & counts, sought & counts
    return null.ravel(), sought.ravel()


def judge(findings, null, sought):
    """Return the error and the power of family-wise, then false discovery, findings."""
    n_false = (findings & null).sum(axis=1)
    errors = float(n_false[0] > 0), n_false[1] / max(findings[1].sum(), 1)
    return errors, findings[:, sought].mean(axis=1)


def half_power_size(name, design, studies, cache):
    """Return the effect that limma with Holm's procedure finds about half of the time.

    A pilot plants a ladder of sizes. The share that limma misses is the share of the
    ladder that lies below the size sought.
    """
    rng = generator(name, "pilot")
    draws = [
        draw(design, studies, PILOT_SIZES, run, rng) for run in range(N_PILOT_RUNS)
    ]
    findings = model_findings([model for _, model in draws], cache=cache)
    found = [
        holm[classify_tests(*each)[1]].mean()
        for each, (holm, _) in zip(draws, findings, strict=True)
    ]
    return np.quantile(PILOT_SIZES, 1 - np.mean(found))


def kind_of_test(selector):
    if selector.method_ in ("empirical_bayes", "beta"):
        return "parametric"
    return "exact" if " is at most " in selector.guarantee_ else "approximate"


def fit_selector(cls, layout, X, seed):
    """Return the fitted selector, and whether it warned of more than no findings."""
    selector = cls(n_permutations=N_PERMUTATIONS, random_state=seed, **layout.settings)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        warnings.simplefilter("ignore", EmptySelectionWarning)
        selector.fit(X, layout.y, layout.covariates, layout.subjects)
    return selector, bool(caught)


def compare(layout, model, peer_findings, run):
    """Return a table of one run, with a row for each selector."""
    fits = [fit_selector(cls, layout, model.X, run) for cls in SELECTORS]
    selectors, warned = zip(*fits, strict=True)
    truth = classify_tests(layout, model)
    error, power = judge(np.array([each.rejected_ for each in selectors]), *truth)
    peer_error, peer_power = judge(peer_findings, *truth)
    return pd.DataFrame(
        {
            "run": run,
            "selector": [cls.__name__ for cls in SELECTORS],
            "kind": [kind_of_test(each) for each in selectors],
            "warned": warned,
            "error": error,
            "power": power,
            "peer_error": peer_error,
            "peer_power": peer_power,
        }
    )


def run_design(name, design, studies, runs, cache=None):
    """Return a table with a row for each run and selector."""
    size, rng = half_power_size(name, design, studies, cache), generator(name)
    draws = [draw(design, studies, size, run, rng) for run in range(runs)]
    findings = model_findings([model for _, model in draws], cache=cache)
    return pd.concat(compare(*draws[run], findings[run], run) for run in range(runs))
