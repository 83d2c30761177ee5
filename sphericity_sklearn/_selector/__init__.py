"""The selectors, which join scorers to inference."""

from .base import BaseSelector
from .general import SphericityTestSelector
from .short import FalseDiscoverySelector, FamilyWiseSelector

__all__ = [
    "BaseSelector",
    "FalseDiscoverySelector",
    "FamilyWiseSelector",
    "SphericityTestSelector",
]
