"""The mean against zero (section 3.2)."""

import numpy as np
import pandas as pd

from ..._linalg.covariates import Covariates
from .target import SIGNS, Target


def one_group_target(frame: pd.DataFrame, covariates: Covariates) -> Target:
    """Return the constant as the hypothesis; `frame` has rows but no columns."""
    return Target(
        "one_group",
        np.ones((len(frame), 1)),
        covariates,
        if_absorbed=(
            "The covariates explain the constant entirely, as any factor does, so no "
            "mean is left to test. Use numeric covariates, such as sum-to-zero codes, "
            "and pass the subjects of repeated samples as subjects=."
        ),
        center=False,
        directions=SIGNS,
    )
