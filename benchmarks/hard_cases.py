"""Simulated designs that break a plain test, under the short selectors.

Each function draws one study in which the hypothesis is true, though other effects
may be real. calibration.py runs them.
"""

import warnings
from functools import partial
from typing import NamedTuple

import numpy as np
from command_line import generator, percent, show
from joblib import Parallel, delayed

from sphericity_sklearn import (
    FalseDiscoverySelector,
    FamilyWiseSelector,
    ValidityWarning,
    summarize,
)

N_GENES, N_PLANTED = 300, 10
INTERACTION = {0: 1, 1: -1, 2: -1, 3: 1}


class Case(NamedTuple):
    """A study, and how to test it."""

    X: np.ndarray
    y: np.ndarray
    #: What the planted genes gain in each sample: all the same, or a column each.
    effect: np.ndarray
    settings: dict | None = None
    subjects: np.ndarray | None = None
    covariates: np.ndarray | None = None
    #: A group that differs in every gene, so that its contrasts are true findings.
    far_off: str | None = None


def genes(rng, *shape):
    return rng.normal(size=(*shape, N_GENES))


def visits(rng, n_subjects, n_visits):
    """Return values with a serial correlation of 0.5, their subjects and times."""
    steps = np.arange(n_visits)
    root = np.linalg.cholesky(0.5 ** abs(steps[:, None] - steps))
    X = root @ genes(rng, n_subjects, n_visits) + genes(rng, n_subjects, 1)
    return np.vstack(X), *np.divmod(np.arange(n_subjects * n_visits), n_visits)


def trend(rng, n_subjects):
    X, subject, time = visits(rng, n_subjects, 5)
    return Case(X, time, time, {"design": "correlation"}, subject)


def visits_as_groups(rng, n_subjects):
    X, subject, time = visits(rng, n_subjects, 5)
    return Case(X, time, 4 * (time == 2), subjects=subject)


def group_by_time(rng, sizes, spread=1, missed=0):
    """Compare two groups' slopes. The first misses visits twice as often."""
    X, subject, time = visits(rng, sum(sizes), 4)
    first = subject < sizes[0]
    X = X * np.where(first, spread, 1)[:, None] + 2 * genes(rng, 4)[time]
    slopes = np.arange(4) - 1.5
    contrast = dict(enumerate([*-slopes, *slopes]))
    seen = rng.random(len(X)) >= missed * (1 + first)
    cell, effect = 4 * first + time, 2 * first * time
    return Case(
        X[seen], cell[seen], effect[seen], {"contrast": contrast}, subject[seen]
    )


def replicates(rng):
    """Let each subject respond in its own way, by 0 on average."""
    cell = np.repeat(np.arange(16), 3)
    subject, y = np.divmod(cell, 2)
    return Case(genes(rng, 16)[cell] + genes(rng, 48) / 2, y, 4 * y, subjects=subject)


def between_subjects(rng):
    subject = np.repeat(np.arange(12), [2, 3, 4] * 4)
    X, y = genes(rng, 12)[subject] + genes(rng, 36), subject < 6
    return Case(X, y, 4 * y, subjects=subject)


def crossover(rng):
    subject, period = np.divmod(np.arange(24), 2)
    X = 2 * genes(rng, 12)[subject] + genes(rng, 2)[period] + genes(rng, 24)
    y = (period + (subject < 4)) % 2
    return Case(X, y, 4 * y, subjects=subject, covariates=period)


def groups(rng, sizes, spread, **settings):
    """Give the first group `spread` times the standard deviation of the others."""
    y = np.repeat(np.arange(len(sizes)), sizes)
    X = genes(rng, len(y)) * np.where(y == 0, spread, 1)[:, None]
    return Case(X, y, 4 * (y == 0), settings)


def pairwise(rng):
    y = np.repeat(list("ABCD"), 8)
    X = genes(rng, 32) + np.outer(y == "D", rng.choice([-5, 5], N_GENES))
    # Each of the six contrasts has a sixth of alpha, which takes more permutations.
    settings = {"contrast": "pairwise", "n_permutations": 599}
    return Case(X, y, 4 * (y == "A"), settings, far_off="D")


def follow_up(rng, n_genes):
    """Let the genes mark a subtype with the same hazard, which is followed for long."""
    marked = np.arange(200) < 20
    death, end = rng.exponential(size=200), rng.exponential(np.where(marked, 10, 1 / 3))
    X = rng.normal(size=(200, n_genes)) + 5 * marked[:, None]
    y = np.column_stack([death <= end, np.minimum(death, end)])
    return Case(X, y, -np.log(death), {"design": "survival"})


welch = partial(groups, equal_var=False)
CASES = {
    "trend over 5 visits, 10 subjects": partial(trend, n_subjects=10),
    "trend over 5 visits, 4 subjects": partial(trend, n_subjects=4),
    "5 visits as groups, 10 subjects": partial(visits_as_groups, n_subjects=10),
    "5 visits as groups, 4 subjects": partial(visits_as_groups, n_subjects=4),
    "group × time, 6 and 14 subjects, twice the spread": partial(
        group_by_time, sizes=(6, 14), spread=2
    ),
    "group × time, 10 and 14, missing 20% and 10% of visits": partial(
        group_by_time, sizes=(10, 14), missed=0.1
    ),
    "8 subjects in 2 conditions, 3 replicates of each": replicates,
    "6 and 6 subjects, 2 to 4 samples of each": between_subjects,
    "crossover of 12 subjects": crossover,
    "twice the spread, 6 and 6": partial(groups, sizes=(6, 6), spread=2),
    "twice the spread, 20 and 20": partial(groups, sizes=(20, 20), spread=2),
    "twice the spread, one of three groups of 12": partial(
        groups, sizes=(12, 12, 12), spread=2
    ),
    "Welch, three times the spread, 5 and 45": partial(welch, sizes=(5, 45), spread=3),
    "Welch, twice the spread, 6 and 18": partial(welch, sizes=(6, 18), spread=2),
    "Welch, twice the spread, 12 and 36": partial(welch, sizes=(12, 36), spread=2),
    "pairwise, four groups of 8, one far off": pairwise,
    "survival, a gene marks long follow-up": partial(follow_up, n_genes=1),
    "survival, 30 such genes": partial(follow_up, n_genes=30),
}


def fit_noting_warning(selector, *data):
    """Fit the selector, and tell whether it gave a ValidityWarning."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        selector.fit(*data)
    return any(issubclass(each.category, ValidityWarning) for each in caught)


def fit_both(case, seed):
    """Return the two short selectors, and whether the first has warned."""
    settings = {"n_permutations": 199, "random_state": seed} | (case.settings or {})
    selectors = FamilyWiseSelector(**settings), FalseDiscoverySelector(**settings)
    data = case.X, case.y, case.covariates, case.subjects
    warned = [fit_noting_warning(selector, *data) for selector in selectors]
    return selectors, warned[0]


def errors(case, seed):
    """Return whether any finding is false, the false share, and whether it warned."""
    (family_wise, discovery), warned = fit_both(case, seed)
    is_null = True
    if case.far_off:
        is_null = [case.far_off not in name for name in discovery.contrasts_]
        is_null = np.repeat(is_null, case.X.shape[1])
    false_share = (discovery.rejected_ & is_null).sum() / max(
        discovery.rejected_.sum(), 1
    )
    return (family_wise.rejected_ & is_null).any(), false_share, warned


def planted_found(case, seed):
    """Return the share of planted genes that each finds, in its first contrast."""
    X = case.X.copy()
    X[:, :N_PLANTED] += case.effect.reshape(len(X), -1)
    selectors, _ = fit_both(case._replace(X=X), seed)
    return [selector.rejected_[:N_PLANTED].mean() for selector in selectors]


def design_row(name, runs):
    draw = partial(CASES[name], generator(name))
    erred, shares, warned = np.array([errors(draw(), seed) for seed in range(runs)]).T
    found = np.mean([planted_found(draw(), seed) for seed in range(1 + runs // 20)], 0)
    rates = percent(erred), percent(shares), f"{100 * warned.mean():.0f}"
    return [name, *rates, f"{100 * found[0]:.0f}, {100 * found[1]:.0f}"]


def report_designs(runs, **_):
    rows = Parallel(-1)(delayed(design_row)(name, runs) for name in CASES)
    columns = ["design", "family-wise", "false discovery", "warned", "planted found"]
    show(rows, columns, title=f"The short selectors, in percent of {runs} runs")


def coverage(rng, size):
    """Return the share of intervals that cover, of all genes and the noisiest tenth."""
    y, deviations = np.arange(2 * size) < size, np.sort(rng.lognormal(0, 0.5, 2000))
    effects = rng.normal(0, 2, 2000) * (rng.random(2000) < 0.1)
    X = rng.normal(size=(len(y), 2000)) * deviations + np.outer(y, effects)
    selector = FamilyWiseSelector(n_permutations=99, min_features=1).fit(X, y)
    table = summarize(selector, confidence=0.95)
    covers = (table["effect_low"] <= effects) & (effects <= table["effect_high"])
    return covers.mean(), covers.tail(200).mean()


def report_intervals(runs, **_):
    rows, runs = [], 2 + runs // 20
    for size in (3, 10):
        rng = generator("intervals", size)
        shares = np.array([coverage(rng, size) for _ in range(runs)])
        rows.append([size, *map(percent, shares.T)])
    title = f"Coverage of 95% intervals, in {runs} studies of 2,000 genes"
    show(rows, ["samples a group", "all genes", "the noisiest tenth"], title=title)
