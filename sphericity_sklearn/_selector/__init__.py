"""The selectors, which join scorers to inference."""

# Pickles of formats 1 and 2 look for this class here.
from .general import SphericityTestSelector

__all__ = ["SphericityTestSelector"]
