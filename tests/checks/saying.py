"""A small study, and what the library says about it."""

import warnings

import numpy as np
import pandas as pd

from sphericity_sklearn import (
    AmbiguousInputWarning,
    SphericityTestSelector,
    VariableScorer,
)

SAMPLES = [f"s{i}" for i in range(16)]
GENES = [f"g{i}" for i in range(200)]
Y = pd.Series(np.repeat(["control", "treated"], 8), SAMPLES)
IS_TREATED = (Y == "treated").to_numpy()[:, None]


def as_table(values):
    return pd.DataFrame(values, SAMPLES, GENES)


def logs(level=8.0):
    """Return log2 values, of which the first ten genes rise fourfold."""
    rng = np.random.default_rng(0)
    values = rng.normal(level, 1.5, 200) + rng.normal(0, 0.3, (16, 200))
    return as_table(values + 2 * IS_TREATED * (np.arange(200) < 10))


def counts():
    """Return their counts, with the treated samples read three times as deeply."""
    depth = 1 + 2 * IS_TREATED
    return as_table(np.random.default_rng(1).poisson(depth * 2 ** logs()))


def selector():
    return SphericityTestSelector(
        VariableScorer(), procedure="weighted_holm", alpha=0.01, min_features=1
    )


def found(X, y=Y):
    """Return the names of the genes that are selected."""
    return selector().fit(X, y).get_feature_names_out().tolist()


def doubts(call, *args, **kwargs):
    """Return the text of all warnings about the input."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        call(*args, **kwargs)
    kept = [str(w.message) for w in caught if w.category is AmbiguousInputWarning]
    return " ".join(kept)
