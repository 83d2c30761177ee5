"""What a selector finds in simulated studies, and whether it warns."""

import warnings

import numpy as np

from sphericity_sklearn import SphericityTestSelector, ValidityWarning

QUICK = {"n_permutations": 99, "min_features": 1, "random_state": 0}


def rates(selector, draw, runs=60, n_true=5):
    """Return how often a later column is found, and the share of the first ones."""
    found = np.array([selector.fit(*draw()).rejected_ for _ in range(runs)])
    return found[:, n_true:].any(axis=1).mean(), found[:, :n_true].mean()


def general(**params):
    return SphericityTestSelector(
        **{"procedure": "max_t", "method": "robust"} | QUICK | params
    )


def outcome(selector, *data):
    """Tell whether there is a finding, and whether there is a warning."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ValidityWarning)
        return selector.fit(*data).rejected_.any(), bool(caught)
