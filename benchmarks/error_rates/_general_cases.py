"""Simulated studies that are hard for SphericityTestSelector, for calibration.py.

Each function draws one study, and tells which analyses make a false finding in it.
"""

from functools import partial

import numpy as np
import pandas as pd
from scipy import linalg

from sphericity_sklearn import (
    GeneSetScorer,
    SphericalPCA,
    SphericityTestSelector,
    VariableScorer,
)

N_GENES = 300


def genes(rng, n_samples):
    """Return normal genes in modules of ten, with a correlation of 0.5."""
    factors = np.repeat(rng.normal(size=(n_samples, N_GENES // 10)), 10, axis=1)
    return (factors + rng.normal(size=(n_samples, N_GENES))) / np.sqrt(2)


def noise(rng, *shape):
    """Return independent normal genes."""
    return rng.normal(size=(*shape, N_GENES))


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
    X = noise(rng, 12)[subject] + noise(rng, 36)
    return {"samples as independent": finds(rng, X, subject < 6)}


def trend(rng):
    """Give each subject's successive visits a correlation of 0.5."""
    subject, time = np.divmod(np.arange(50), 5)
    root = np.linalg.cholesky(linalg.toeplitz(0.5 ** np.arange(5)))
    X = np.vstack(root @ noise(rng, 10, 5) + noise(rng, 10, 1))
    return {"subjects=": finds(rng, X, time, None, subject, design="correlation")}


def subtype_marker(rng):
    """Return the marker of a subtype that is only followed for longer, and y."""
    marked = np.arange(200) < 20
    death, end = rng.exponential(size=200), rng.exponential(np.where(marked, 10, 1 / 3))
    X = rng.normal(size=(200, 1)) + 5 * marked[:, None]
    return X, np.column_stack([death <= end, np.minimum(death, end)])


def follow_up(rng):
    X = genes(rng, 100)
    death, end = rng.exponential(size=100), rng.exponential(np.exp(X[:, 0]))
    y = pd.DataFrame({"event": death < end, "time": np.minimum(death, end)})
    subtype = subtype_marker(rng)
    return {
        "gradually": finds(rng, X[:, :1], y, design="survival"),
        "as a subtype's marker": finds(rng, *subtype, design="survival"),
    }


def unequal_spread(rng, sizes, spread):
    y = np.repeat([0, 1], sizes)
    X = noise(rng, len(y)) * np.where(y == 0, spread, 1)[:, None]
    return {
        "equal_var=True": finds(rng, X, y),
        "equal_var=False": finds(rng, X, y, equal_var=False),
    }


def components(rng):
    y = np.arange(24) < 12
    X = genes(rng, 24) * (1 + y[:, None])
    pca = partial(finds, rng, X, y, scorer=SphericalPCA())
    return {"equal_var=True": pca(), "equal_var=False": pca(equal_var=False)}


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
    "6 and 6 subjects, 2 to 4 samples of each": repeated_measures,
    "trend over 5 visits, 10 subjects": trend,
    "a gene tied only to follow-up": follow_up,
    "three times the spread, 5 and 45": partial(
        unequal_spread, sizes=(5, 45), spread=3
    ),
    "twice the spread, 6 and 18": partial(unequal_spread, sizes=(6, 18), spread=2),
    "twice the spread, 12 and 36": partial(unequal_spread, sizes=(12, 36), spread=2),
    "twice the spread, 12 against 12, components": components,
    "half of each module's genes differ": set_names,
}
