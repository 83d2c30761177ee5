"""Checks of scalar parameters."""

from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np
from sklearn.utils import check_random_state

from .._typing import Seed


def check_count(name: str, value: Any, minimum: int, *, optional: bool = False) -> None:
    """Require a whole number of at least `minimum`, or None if `optional`."""
    if value is None and optional:
        return
    if not (_is_number(value, Integral) and value >= minimum):
        expected = f"at least {minimum} or None" if optional else f"at least {minimum}"
        raise ValueError(f"{name} must be a whole number of {expected}, not {value!r}.")


def check_fraction(name: str, value: Any, *, include_one: bool = False) -> None:
    """Require a number in (0, 1), or in (0, 1] with `include_one`."""
    if not (_is_number(value) and (0 < value < 1 or (include_one and value == 1))):
        interval = "(0, 1]" if include_one else "(0, 1)"
        raise ValueError(f"{name} must be a number in {interval}, not {value!r}.")


def check_positive(name: str, value: Any) -> None:
    """Require a finite number above zero."""
    if not (_is_number(value) and 0 < value < np.inf):
        raise ValueError(f"{name} must be a number above 0, not {value!r}.")


def check_not_negative(name: str, value: Any) -> None:
    """Require a finite number of at least zero."""
    if not (_is_number(value) and 0 <= value < np.inf):
        raise ValueError(f"{name} must be a number of at least 0, not {value!r}.")


def check_finite(name: str, value: Any) -> None:
    """Require a finite number."""
    if not (_is_number(value) and abs(value) < np.inf):
        raise ValueError(f"{name} must be a finite number, not {value!r}.")


def _is_number(value: Any, kind: type = Real) -> bool:
    return isinstance(value, kind) and not isinstance(value, bool)


def check_flag(name: str, value: Any) -> None:
    """Require True or False."""
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False, not {value!r}.")


def check_choice(name: str, value: Any, choices: Sequence[str]) -> None:
    """Require one of the strings in `choices`."""
    if not isinstance(value, str) or value not in choices:
        listed = ", ".join(map(repr, choices))
        raise ValueError(f"{name} must be one of {listed}, not {value!r}.")


def draw_seed(random_state: Seed) -> int:
    """Return one integer from which every task derives its own random stream."""
    if isinstance(random_state, np.random.Generator):
        return int(random_state.integers(2**63 - 1))
    return int(check_random_state(random_state).randint(2**63 - 1, dtype=np.int64))
