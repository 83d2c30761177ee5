"""Which parameters of the tests a fitted search has chosen."""

from collections.abc import Hashable, Mapping, Set
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.frozen import FrozenEstimator

from .walk import Part, is_selector, leading_to, walk

#: Parameters that say how a result is computed or named, and not what it is.
_IDLE = frozenset(
    {"copy", "memory", "n_jobs", "pre_dispatch", "verbose", "verbose_feature_names_out"}
)
#: Parameters of a selector that change its support, and not its tests.
_LIMITS = frozenset({"min_features", "max_features"})


def tuned_parameters(search: Any, selector: Any) -> list[str]:
    """Return what `search` has varied, of all that the selector's P values rest on."""
    candidates = _candidates(search)
    # In a list of grids, a candidate that omits a parameter leaves it as it was.
    defaults = search.estimator.get_params()
    parts, tuned = list(walk(search)), []
    for name in sorted({name for candidate in candidates for name in candidate}):
        if _matters(name, parts, selector):
            first, *others = (c.get(name, defaults.get(name)) for c in candidates)
            if not all(_same(first, other) for other in others):
                tuned.append(name)
    return tuned


def _candidates(search: Any) -> list[dict[str, Any]]:
    """Return the settings that a search has tried, as far as it tells."""
    if "params" in getattr(search, "cv_results_", {}):
        return list(search.cv_results_["params"])
    if hasattr(search, "trials_"):  # Optuna's
        return [trial.params for trial in search.trials_]
    # Whatever a search names as its best, it has compared with something else.
    best = dict(getattr(search, "best_params_", {}))
    return [best, dict.fromkeys(best, object())]


def _matters(name: str, parts: list[Part], selector: Any) -> bool:
    """Tell whether the parameter `name` of a search's estimator can change P values."""
    if name.rpartition("__")[2] in _IDLE:
        return False
    key = f"estimator__{name}__"
    owner = max(i for i, part in enumerate(parts) if key.startswith(part.path))
    if parts[owner].estimator is selector:
        return key.removeprefix(parts[owner].path).removesuffix("__") not in _LIMITS
    last = next((part for part in parts if part.estimator is selector), None)
    return last is None or any(p is parts[owner] for p in leading_to(parts, last))


def _same(a: Any, b: Any) -> bool:
    """Compare by value. Values that cannot be compared count as different."""
    if a is b:
        return True
    if isinstance(a, BaseEstimator):
        return type(a) is type(b) and _same(_settings(a), _settings(b))
    if isinstance(a, Mapping) and isinstance(b, Mapping):
        # The order of gene sets can be the order of testing.
        return _same(list(a.items()), list(b.items()))
    if isinstance(a, list | tuple) and isinstance(b, list | tuple):
        return len(a) == len(b) and all(map(_same, a, b))
    if isinstance(a, np.ndarray) or isinstance(b, np.ndarray):
        return np.array_equal(a, b)
    if hasattr(a, "equals"):
        return type(a) is type(b) and bool(a.equals(b))
    return all(isinstance(v, Hashable | Set) for v in (a, b)) and bool(a == b)


def _settings(estimator: BaseEstimator) -> Any:
    """Return what decides the result of fitting `estimator`."""
    if isinstance(estimator, FrozenEstimator):
        return id(estimator.estimator)
    idle = _IDLE | _LIMITS if is_selector(estimator) else _IDLE
    params = estimator.get_params(deep=False)
    return {name: value for name, value in params.items() if name not in idle}
