"""The first choice: what is tested, and which samples are exchangeable."""

from .base import Design
from .build import build_design, build_designs, reads_target
from .survival import read_survival

__all__ = ["Design", "build_design", "build_designs", "read_survival", "reads_target"]
