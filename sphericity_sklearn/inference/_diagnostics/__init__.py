"""Warnings that the data breaks what its test assumes."""

from .centring import warn_if_centred_in_batches
from .findings import warn_if_findings_owe_to_spread
from .normality import warn_if_far_from_normal
from .spread import warn_if_spreads_differ
from .visits import warn_if_model_ignores_subjects, warn_if_visits_are_correlated

__all__ = [
    "warn_if_centred_in_batches",
    "warn_if_far_from_normal",
    "warn_if_findings_owe_to_spread",
    "warn_if_model_ignores_subjects",
    "warn_if_spreads_differ",
    "warn_if_visits_are_correlated",
]
