"""Issuing this package's warnings, and muting them in one thread."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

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
