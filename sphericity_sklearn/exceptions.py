"""Warning categories, for use with :func:`warnings.filterwarnings`."""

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
