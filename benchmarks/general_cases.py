"""Simulated studies that are hard for SphericityTestSelector, for calibration.py.

Each function draws one study, and tells which analyses make a false finding in it.
"""

from functools import partial

import numpy as np
import pandas as pd

from sphericity_sklearn import (
    GeneSetScorer,
    SphericalPCA,
    SphericityTestSelector,
    VariableScorer,
    beta_test,
)

N_GENES = 300


def genes(rng, n_samples):
    """Return normal genes in modules of ten, with a correlation of 0.5."""
    factors = np.repeat(rng.normal(size=(n_samples, N_GENES // 10)), 10, axis=1)
    return (factors + rng.normal(size=(n_samples, N_GENES))) / np.sqrt(2)


def fit(rng, X, y, covariates=None, subjects=None, **changes):
    """Fit robust weighted max-T on single genes, but for some changes."""
    selector = SphericityTestSelector(
        VariableScorer(),
        procedure="weighted_max_t",
        method="robust",
        n_permutations=199,
        min_features=1,
        random_state=rng,
    )
    return selector.set_params(**changes).fit(X, y, covariates, subjects)


def finds(*arguments, **changes):
    return fit(*arguments, **changes).rejected_.any()


def repeated_measures(rng):
    subject = np.repeat(np.arange(12), [2, 3, 4] * 4)
    X, y = genes(rng, 12)[subject] + genes(rng, 36), subject < 6
    return {
        "samples as independent": finds(rng, X, y),
        "subjects=": finds(rng, X, y, None, subject),
    }


def uneven_subjects(rng):
    subject = np.repeat(np.arange(18), [1] * 6 + [4] * 12)
    X, y = genes(rng, 18)[subject] + genes(rng, 54), subject < 6
    return {
        "subjects=": finds(rng, X, y, None, subject),
        "and equal_var=False": finds(rng, X, y, None, subject, equal_var=False),
    }


def follow_up(rng):
    X = genes(rng, 100)
    death, end = rng.exponential(size=100), rng.exponential(np.exp(X[:, 0]))
    y = pd.DataFrame({"event": death < end, "time": np.minimum(death, end)})
    return {
        "that gene, two numbers": beta_test(X[:, 0], y, design="correlation")[1] < 0.05,
        "that gene, survival": beta_test(X[:, 0], y, design="survival")[1] < 0.05,
        "all genes, survival": finds(rng, X, y, design="survival"),
    }


def unequal_spread(rng, small, large):
    y = np.arange(small + large) < small
    X = genes(rng, len(y)) * (1 + y[:, None])
    welch = partial(finds, rng, X, y, equal_var=False)
    return {
        "equal_var=True": finds(rng, X, y),
        "Welch, robust": welch(),
        "Welch, permutation": welch(method="permutation"),
        "Welch, Holm, beta": welch(method="beta", procedure="weighted_holm"),
    }


def components(rng):
    y = np.arange(24) < 12
    X = genes(rng, 24) * (1 + y[:, None])
    pca = partial(finds, rng, X, y, scorer=SphericalPCA())
    return {"equal_var=True": pca(), "Welch, robust": pca(equal_var=False)}


def crossover(rng):
    subject, period = np.arange(24) // 2, np.arange(24) % 2
    X = 2 * genes(rng, 12)[subject] + genes(rng, 2)[period] + genes(rng, 24)
    return {
        "period as 0/1": finds(rng, X, (period + (subject < 4)) % 2, period, subject)
    }


def set_names(rng):
    """Let only the quieter half of the genes of each module follow the groups."""
    y, active = np.arange(40) < 20, np.arange(N_GENES) % 10 >= 5
    factors = np.repeat(rng.normal(size=(40, N_GENES // 10)), 10, axis=1)
    X = 2 * factors + rng.normal(size=(40, N_GENES)) * 0.5 + 1.5 * np.outer(y, active)
    X *= np.where(active, 0.7, 1)
    sets, single = (
        fit(rng, X, y, scorer=s) for s in (GeneSetScorer(), VariableScorer())
    )
    return {
        "a significant set's name": not active[
            sets.scorer_.centers_[sets.rejected_]
        ].all(),
        "a significant gene": not active[single.scorer_.order_[single.rejected_]].all(),
    }


CASES = {
    "2 to 4 samples of each of 6 and 6 patients": repeated_measures,
    "6 patients with 1 sample, 12 with 4": uneven_subjects,
    "a gene tied only to follow-up": follow_up,
    "twice the spread, 6 against 18": partial(unequal_spread, small=6, large=18),
    "twice the spread, 12 against 36": partial(unequal_spread, small=12, large=36),
    "twice the spread, 25 against 75": partial(unequal_spread, small=25, large=75),
    "twice the spread, 12 against 12, components": components,
    "crossover of 12 patients": crossover,
    "half of each module's genes differ": set_names,
}
