"""Warnings that the data breaks what its test assumes."""

from .centring import warn_if_centred_in_batches
from .normality import warn_if_far_from_normal
from .spread import warn_if_spreads_differ

__all__ = [
    "warn_if_centred_in_batches",
    "warn_if_far_from_normal",
    "warn_if_spreads_differ",
]
