"""The fits that formats 3 to 5 added, with the arguments that make them."""

import numpy as np
import pandas as pd
from sklearn.pipeline import make_pipeline

from sphericity_sklearn import (
    CountNormalizer,
    FalseDiscoverySelector,
    FamilyWiseSelector,
    GeneSetScorer,
    SphericalPCA,
    SphericityTestSelector,
    TrueDiscoveryBound,
)

ROW = np.arange(36)
SUBJECT, VISIT = np.divmod(ROW, 3)
ARM = np.where(SUBJECT < 6, "drug", "placebo")
CELL = np.char.add(ARM, VISIT.astype(str))
CHANGE = {"drug2": 1, "drug0": -1, "placebo2": -1, "placebo0": 1}
SETS = {"first": ["g0", "g1", "g2"], "second": ["g3", "g7"], "third": ["g11"]}
SETTINGS = {"n_permutations": 199, "min_features": 1, "random_state": 0}


def make_data():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(36, 12)) + rng.normal(size=(12, 12))[SUBJECT]
    X[:, :3] += 2 * ((1 + VISIT) * (ARM == "drug"))[:, None]
    return pd.DataFrame(X.round(3)).add_prefix("g")


def with_gaps(X):
    return X.mask(np.add.outer(ROW, 5 * np.arange(12)) % 11 == 0)


def studies(X):
    """Return each unfitted selector by name, with its arguments to `fit`."""

    def wise(*scorer, **options):
        return FamilyWiseSelector(*scorer, **options, **SETTINGS)

    def discovery(*scorer, **options):
        return FalseDiscoverySelector(*scorer, **options, **SETTINGS)

    def general(**options):
        return SphericityTestSelector(procedure="max_t", **options, **SETTINGS)

    week = VISIT * (1.0 + (SUBJECT < 2) * 4)
    scorers = [GeneSetScorer(SETS), SphericalPCA(2)]
    return {
        "groups": (wise(), (X, ARM)),
        "model": (discovery(), (X[15:21], ARM[15:21])),
        "sets": (wise(GeneSetScorer(SETS)), (X, ARM, np.sqrt(ROW % 7))),
        "gaps": (discovery(), (with_gaps(X), ARM)),
        "pairwise": (wise(contrast="pairwise"), (with_gaps(X), VISIT)),
        "markers": (discovery(scorers, contrast="one_vs_rest"), (X, VISIT)),
        "means": (wise(), (with_gaps(X), ARM, VISIT.astype(str), SUBJECT)),
        "pairs": (wise(contrast=(2, 0)), (X, VISIT, None, SUBJECT)),
        "levels": (wise(contrast=("drug2", "placebo2")), (X, CELL, None, SUBJECT)),
        "changes": (discovery(contrast=CHANGE), (X, CELL, None, SUBJECT)),
        "slopes": (wise(design="correlation"), (X, week, None, SUBJECT)),
        "visits": (wise(), (X, VISIT, None, SUBJECT)),
        "factor": (general(method="moderated"), (X, VISIT, None, SUBJECT)),
    }


def later_studies(X):
    """Return the selectors that format 4 added, with their arguments to `fit`."""
    singles = np.where(ROW < 20, ROW // 2, ROW)
    paired = X + 3 * np.outer(ROW % 2, np.arange(12) < 3)
    return {
        "min_effect": (FalseDiscoverySelector(min_effect=1, **SETTINGS), (X, ARM)),
        "guarded": (FamilyWiseSelector(**SETTINGS), (X, VISIT == 2, None, SUBJECT)),
        "partly": (FamilyWiseSelector(**SETTINGS), (paired, ROW % 2, None, singles)),
    }


def scorer_studies(X):
    """Return the selectors that format 5 added, with their arguments to `fit`."""
    named = GeneSetScorer(SETS, variance_power=0.5)
    modules = GeneSetScorer(core_size=None, min_correlation=0.5)
    components = SphericityTestSelector(SphericalPCA(0.8), max_features=2, **SETTINGS)
    return {
        "named": (FamilyWiseSelector(named, **SETTINGS), (X, ARM)),
        "threshold": (
            FalseDiscoverySelector(named, min_effect=1, **SETTINGS),
            (X, ARM),
        ),
        "modules": (
            FamilyWiseSelector(modules, contrast="pairwise", **SETTINGS),
            (X, VISIT),
        ),
        "components": (components, (X, ARM)),
    }


def bounds(X):
    """Return fitted bounds, for one contrast, for several, and with a guard."""
    contrasts = [("drug2", "placebo2"), ("drug0", "placebo0")]
    return [
        TrueDiscoveryBound(n_permutations=199).fit(X, ARM, subjects=SUBJECT),
        TrueDiscoveryBound(contrast=contrasts, n_permutations=199).fit(X, CELL),
        TrueDiscoveryBound(n_permutations=199).fit(
            X + 5 * (VISIT == 2)[:, None], VISIT == 2, subjects=SUBJECT
        ),
    ]


def make_counts(X):
    return (8 * 1.5**X).round().mul(1 + ROW % 4, axis=0) + 5


def thinned(X):
    """Return a fitted pipeline that thins counts."""
    normalizer = CountNormalizer(thin=True, trim=0.5, random_state=0)
    selector = FalseDiscoverySelector(**SETTINGS)
    return make_pipeline(normalizer, selector).fit(make_counts(X), ARM)
