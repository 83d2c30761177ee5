"""Warnings that the data breaks what its test assumes."""

from .dependence import warn_if_rows_are_dependent
from .findings import warn_if_findings_owe_to_spread
from .normality import warn_if_far_from_normal
from .spread import warn_if_spreads_differ
from .visits import warn_if_visits_are_correlated

__all__ = [
    "warn_if_far_from_normal",
    "warn_if_findings_owe_to_spread",
    "warn_if_rows_are_dependent",
    "warn_if_spreads_differ",
    "warn_if_visits_are_correlated",
]
