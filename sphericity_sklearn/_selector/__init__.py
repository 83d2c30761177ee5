"""The selectors, which join scorers to inference."""

from .base import BaseSelector, as_list
from .general import SphericityTestSelector
from .short import FalseDiscoverySelector, FamilyWiseSelector

__all__ = [
    "BaseSelector",
    "FalseDiscoverySelector",
    "FamilyWiseSelector",
    "SphericityTestSelector",
    "as_list",
]
