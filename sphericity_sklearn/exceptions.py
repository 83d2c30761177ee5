"""Warning categories, for use with :func:`warnings.filterwarnings`."""

__all__ = [
    "AmbiguousInputWarning",
    "EmptySelectionWarning",
    "ResolutionWarning",
    "ValidityWarning",
]


class AmbiguousInputWarning(UserWarning):
    """The input was accepted, but may not mean what the user intended."""


class EmptySelectionWarning(UserWarning):
    """No score is significant, so the selector keeps no column."""


class ResolutionWarning(UserWarning):
    """Resampling cannot give a P value as small as the procedure requires."""


class ValidityWarning(UserWarning):
    """The P values may be invalid because of the data or how the fit was made."""
