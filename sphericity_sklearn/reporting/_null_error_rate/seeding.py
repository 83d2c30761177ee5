"""Giving a seed to all that has none."""

from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.frozen import FrozenEstimator


def seeded_clone(estimator: Any, generator: np.random.Generator) -> Any:
    """Return a clone in which every step and splitter, at any depth, has a seed."""
    estimator = clone(estimator)
    _seed(estimator, generator)
    return estimator


def _seed(value: Any, generator: np.random.Generator) -> None:
    # get_params(deep=True) would miss splitters, and estimators in lists and grids.
    if isinstance(value, FrozenEstimator | type):
        return  # A clone shares these with the user.
    if isinstance(value, list | tuple | dict):
        for item in value.values() if isinstance(value, dict) else value:
            _seed(item, generator)
    elif hasattr(value, "get_params"):
        for name, item in value.get_params(deep=False).items():
            if name.endswith("random_state") and item is None:
                value.set_params(**{name: int(generator.integers(2**31))})
            _seed(item, generator)
    elif _is_unseeded_splitter(value):
        value.random_state = int(generator.integers(2**31))


def _is_unseeded_splitter(value: Any) -> bool:
    shuffles = hasattr(value, "get_n_splits") and getattr(value, "shuffle", True)
    return bool(shuffles) and getattr(value, "random_state", 0) is None
