"""Named gene sets: findings beside limma's fry and mroast, error rates and intervals.

DATA is the folder SETS of benchmarks/README.md. The peers need R.
"""

import warnings

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import linalg

from benchmarks.common.command_line import generator, percent, run_parts, show
from benchmarks.common.comparisons import Study
from benchmarks.common.peers import (
    SET_PEERS,
    holm_and_bh,
    model_pvalues,
    two_group_model,
)
from benchmarks.findings._set_studies import SetStudy, load_set_studies
from sphericity_sklearn import (
    FalseDiscoverySelector,
    FamilyWiseSelector,
    GeneSetScorer,
    member_table,
    top_table,
)

SELECTORS = {
    "family-wise": FamilyWiseSelector,
    "false discovery": FalseDiscoverySelector,
}
POWERS = [-0.5, 0.5, 1]
SIZES = [3, 5, 10]
WEIGHTINGS = {
    "sum, -0.5": {},
    "sum, 0.5": {"variance_power": 0.5},
    "component, -0.5": {"weighting": "principal_component"},
    "component, 0.5": {"weighting": "principal_component", "variance_power": 0.5},
    "given, 0.5": {"weighting": "given", "variance_power": 0.5},
}


def fit(selector, study, values, sets, scoring, **settings):
    """Fit one of `SELECTORS`, with the sets in the order in which they are given."""
    scorer = GeneSetScorer(sets, **scoring)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return selector(scorer, **settings).fit(values, study.y, covariates=study.block)


def our_counts(draw):
    """Return the numbers of findings, by power and by selector."""
    values, sets = draw.logs()
    return [
        [
            fit(each, draw.study, values, sets, {"variance_power": p}).rejected_.sum()
            for each in SELECTORS.values()
        ]
        for p in POWERS
    ]


def peer_counts(draws, cache):
    """Return the numbers of findings, by draw, by peer and by error rate."""
    models = [two_group_model(d.study)._replace(sets=d.sets) for d in draws]
    return [
        [holm_and_bh(row, 0.05).sum(axis=1) for row in each.reshape(len(SET_PEERS), -1)]
        for each in model_pvalues(models, cache)
    ]


def draws_of(name, whole, subsets):
    """Return the study and its subsets, by the number of samples in a group."""
    draws = {"whole": [whole]}
    for size in SIZES:
        if size < whole.study.smaller_group():
            rng = generator(name, size)
            draws[size] = [whole.subset(size, rng) for _ in range(subsets)]
    return draws


def mean_counts(draws, cache):
    counts = np.hstack([peer_counts(draws, cache), list(map(our_counts, draws))])
    return counts.mean(axis=0)


def findings(data, cache, subsets, **_):
    tasks = {
        (name, size): draws
        for name, whole in load_set_studies(data).items()
        for size, draws in draws_of(name, whole, subsets).items()
    }
    counts = Parallel(-1)(delayed(mean_counts)(each, cache) for each in tasks.values())
    columns = [*SET_PEERS, *(f"power {power}" for power in POWERS)]
    for rate, title in enumerate(SELECTORS):
        index = pd.MultiIndex.from_tuples(tasks)
        table = pd.DataFrame(np.array(counts)[..., rate], index, columns)
        parts = [table.groupby(level=level, sort=False).sum() for level in (0, 1)]
        table = pd.concat([*parts, table.sum().to_frame("total").T])
        table["0.5 over fry"] = table["power 0.5"] / table["fry"]
        rows = table.round(dict.fromkeys(columns, 1) | {"0.5 over fry": 2})
        show(rows.itertuples(), ["", *table], title=f"Sets found, {title}")


def strongest_member(data, **_):
    rows = []
    for power in [*POWERS, 2]:
        shares = []
        for whole in load_set_studies(data).values():
            scoring = {"variance_power": power}
            selector = fit(FalseDiscoverySelector, whole.study, *whole.logs(), scoring)
            members = member_table(selector).query("significant")
            shares += members.groupby("score")["share"].max().tolist()
        rows.append([power, len(shares), f"{np.median(shares):.0%}"])
    columns = ["power", "significant sets", "median share of the strongest member"]
    show(rows, columns, title="Whole studies, false discovery")


def without_effects(whole, size, rng):
    """Draw real samples in two groups that do not differ, with sets to match.

    The groups are random or, in a paired study, each pair's labels are. Of three pairs,
    a quarter of such draws would have the true labels. So the pairs' changes are first
    replaced by their Helmert contrasts: one fewer, uncorrelated, and without effect.
    """
    study = whole.study
    if study.block is None:
        rows = rng.permutation(len(study.y))[: size and 2 * size]
        y = np.arange(len(rows)) < size if size else study.y
        return SetStudy(Study(study.kind, study.X[rows], y), whole.sets)
    values, is_kept = study.logs()
    rows = np.lexsort((study.block, study.y))
    first, second = np.split(values[rows], 2)
    changes = linalg.helmert(len(first)) @ (second - first)
    X, pairs = np.vstack([first[1:], first[1:] + changes]), np.arange(len(changes))
    study = Study("arrays", X, np.repeat([False, True], len(pairs)), np.tile(pairs, 2))
    draw = SetStudy(study, whole.sets[:, is_kept])
    draw = draw.subset(size, rng) if size else draw
    blocks = np.unique(draw.study.block, return_inverse=True)[1]
    y = draw.study.y ^ (rng.random(len(blocks)) < 0.5)[blocks]
    return draw._replace(study=draw.study._replace(y=y))


def null_run(whole, size, is_planted, rng):
    """Return the errors of one run, by variance power and by selector.

    The family-wise error is 1 if any finding is false. The other selector's error is
    its false discovery proportion.
    """
    draw = without_effects(whole, size, rng)
    values, sets = draw.logs()
    changed = np.zeros(values.shape[1], dtype=bool)
    if is_planted:
        # Five sets rise by a standard deviation, and the others lose their genes.
        true = rng.choice(len(sets), 5, replace=False).tolist()
        changed[np.concatenate([sets[name] for name in true])] = True
        values = values + np.outer(draw.study.y, changed * values.std(axis=0))
        sets = {k: v if k in true else v[~changed[v]] for k, v in sets.items()}
    settings = {"n_permutations": 999, "random_state": rng}
    errors = np.empty((len(POWERS), len(SELECTORS)))
    for (i, j), _ in np.ndenumerate(errors):
        selector, scoring = [*SELECTORS.values()][j], {"variance_power": POWERS[i]}
        fitted = fit(selector, draw.study, values, sets, scoring, **settings)
        is_null = [not changed[each].any() for each in fitted.scorer_.score_members()]
        n_false = fitted.rejected_[is_null].sum()
        errors[i, j] = n_false / max(fitted.rejected_.sum(), 1) if j else n_false > 0
    return errors


def null_runs(name, whole, size, is_planted, runs):
    rng = generator(name, size, is_planted)
    return [null_run(whole, size, is_planted, rng) for _ in range(runs)]


def large_enough(studies, size):
    return {n: s for n, s in studies.items() if s.study.smaller_group() >= (size or 0)}


def errors(data, runs, **_):
    studies, rows = load_set_studies(data), []
    for size in (None, 5, 3):
        usable = large_enough(studies, size)
        for is_planted in (False, True):
            results = Parallel(-1)(
                delayed(null_runs)(*each, size, is_planted, runs)
                for each in usable.items()
            )
            by_column = np.reshape(results, (len(usable), runs, -1)).transpose(2, 0, 1)
            cells = [
                f"{percent(e)} ({100 * e.mean(axis=1).max():.0f})" for e in by_column
            ]
            rows.append([size or "all", "yes" if is_planted else "no", *cells])
    names = [f"{rate}, {power}" for power in POWERS for rate in SELECTORS]
    title = "Error rates in per cent (and the worst study's)"
    show(rows, ["samples a group", "other sets change", *names], title=title)


def coverage_run(whole, size, rng):
    """Return the share of the sets whose interval holds their planted mean effect."""
    draw = without_effects(whole, size, rng)
    values, sets = draw.logs()
    effects = rng.normal(0.3, 0.5, values.shape[1])
    given = rng.choice([-1, 1, 2], values.shape[1])
    values = values + np.outer(draw.study.y, effects)
    shares = []
    for scoring in WEIGHTINGS.values():
        is_given = scoring.get("weighting") == "given"
        factors = given if is_given else np.ones(len(given))
        named = {k: {f"x{i}": factors[i] for i in genes} for k, genes in sets.items()}
        fitted = fit(
            FamilyWiseSelector, draw.study, values, named, scoring, n_permutations=19
        )
        scorer = fitted.scorer_
        truth = [
            factors[genes] @ effects[genes] / abs(factors[genes]).sum()
            for genes in scorer.score_members()
        ]
        table = top_table(fitted).loc[scorer.get_feature_names_out()]
        shares.append(
            ((table["effect_low"] < truth) & (table["effect_high"] > truth)).mean()
        )
    return shares


def coverage_runs(name, whole, size, runs):
    rng = generator(name, size)
    return [coverage_run(whole, size, rng) for _ in range(runs)]


def intervals(data, runs, **_):
    studies, rows = load_set_studies(data), []
    for size in (None, 5, 3):
        results = Parallel(-1)(
            delayed(coverage_runs)(*each, size, runs)
            for each in large_enough(studies, size).items()
        )
        rows.append([size or "all", *map(percent, np.concatenate(results).T)])
    title = "Coverage of the 95% intervals, in per cent"
    show(rows, ["samples a group", *WEIGHTINGS], title=title)


if __name__ == "__main__":
    parts = [findings, strongest_member, errors, intervals]
    run_parts(
        __doc__,
        {p.__name__: p for p in parts},
        data=None,
        cache=None,
        subsets=10,
        runs=100,
    )
