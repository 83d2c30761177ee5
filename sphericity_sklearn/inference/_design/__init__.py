"""The first choice: what is tested, and which samples are exchangeable."""

from .base import Design
from .build import build_design, reads_target
from .survival import read_survival

__all__ = ["Design", "build_design", "read_survival", "reads_target"]
