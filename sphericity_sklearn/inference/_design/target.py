"""What each design makes of y."""

from typing import Any, NamedTuple

import numpy as np

from ..._linalg.covariates import Covariates
from ..._typing import BoolArray, FloatArray, IntArray

SIGNS = ("negative", "positive")


class Target(NamedTuple):
    """A hypothesis before Q is applied; other fields are those of `Design`."""

    kind: str
    #: They span the hypothesis. The coefficient of a single one is the effect.
    columns: FloatArray
    #: All that Q removes besides the mean.
    nuisance: Covariates
    #: The error to give if Q leaves nothing of the columns.
    if_absorbed: str = (
        "The covariates explain the target y entirely, so nothing is left to test. If "
        "one of them names the subject of repeated samples, pass it as subjects= "
        "instead, which tests the subjects' averages. The effect of a batch that is "
        "confounded with y cannot be told from that of y by any test."
    )
    center: bool = True
    directions: tuple[str, ...] = ()
    groups: tuple[Any, ...] = ()
    group_codes: IntArray | None = None
    contrast: tuple[float, ...] = ()
    #: The rounding error of columns that were stored as float32.
    noise: FloatArray | None = None

    def compared_rows(self) -> BoolArray:
        """Tell which samples are in the groups that the hypothesis compares."""
        if not self.contrast:
            return np.ones(len(self.columns), dtype=bool)
        return np.array(self.contrast)[np.asarray(self.group_codes)] != 0
