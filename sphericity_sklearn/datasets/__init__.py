"""The bundled data and a simulator. `read_gmt` can be imported from here too."""

from .._io.gmt import read_gmt
from ._leukemia import load_leukemia
from ._simulation import make_correlated_modules

__all__ = ["load_leukemia", "make_correlated_modules", "read_gmt"]
