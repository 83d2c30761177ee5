"""Wording this package's messages, and issuing or muting its warnings."""

import inspect
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import islice
from typing import Any

import numpy as np

from .exceptions import AmbiguousInputWarning, ResolutionWarning, ValidityWarning

_MUTED: ContextVar[tuple[type[Warning], ...]] = ContextVar("muted", default=())


@contextmanager
def muted(*categories: type[Warning]) -> Iterator[None]:
    """Drop this package's warnings of some categories, in this thread alone.

    The filters of :mod:`warnings` belong to the whole process, and threads that
    restore them out of turn leave them changed.
    """
    token = _MUTED.set((*_MUTED.get(), *categories))
    try:
        yield
    finally:
        _MUTED.reset(token)


def is_muted(category: type[Warning]) -> bool:
    """Tell whether such a warning would be dropped, so that its check can be too."""
    return issubclass(category, _MUTED.get())


def warn(message: str, category: type[Warning]) -> None:
    """Issue a warning that points at the first caller outside this package."""
    if is_muted(category):
        return
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith(f"{__package__}."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def warn_of_input(message: str) -> None:
    """Warn of input that can be used, but may not be what the user meant."""
    warn(message, AmbiguousInputWarning)


def warn_of_validity(message: str) -> None:
    """Warn that P values may not keep their error rate."""
    warn(message, ValidityWarning)


def warn_of_resolution(message: str) -> None:
    """Warn that the resamples cannot give P values as small as findings need."""
    warn(message, ResolutionWarning)


def few(items: Iterable[Any], limit: int = 4) -> str:
    """List the first few items."""
    head = [
        repr(item.item() if isinstance(item, np.generic) else item)
        for item in islice(items, limit + 1)
    ]
    return ", ".join(head[:limit]) + (", ..." if len(head) > limit else "")


def counted(count: int, noun: str) -> str:
    """Return "1 sample" or "2 samples"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
