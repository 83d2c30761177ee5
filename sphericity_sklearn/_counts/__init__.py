"""RNA-seq counts. Pickles name this package as the home of `CountNormalizer`."""

from .normalizer import CountNormalizer, has_small_reference

__all__ = ["CountNormalizer", "has_small_reference"]
