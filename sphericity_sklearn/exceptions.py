"""Warning categories, for use with :func:`warnings.filterwarnings`."""

import inspect
import warnings

__all__ = [
    "AmbiguousInputWarning",
    "EmptySelectionWarning",
    "ResolutionWarning",
    "ValidityWarning",
]


class AmbiguousInputWarning(UserWarning):
    """The input was accepted, but may not mean what its author intended."""


class EmptySelectionWarning(UserWarning):
    """No score is significant, so the selector passes on no column."""


class ResolutionWarning(UserWarning):
    """Resampling cannot give a P value as small as the procedure asks for."""


class ValidityWarning(UserWarning):
    """The way the estimator was fitted voids the guarantee of its P values."""


def warn(message: str, category: type[Warning]) -> None:
    """Issue a warning that points at the first caller outside this package."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith(f"{__package__}."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
