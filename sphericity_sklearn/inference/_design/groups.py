"""Differences among two or more groups (section 3.3)."""

import numpy as np
import pandas as pd

from ..._checks.annotations import as_factor
from ..._checks.messages import few, warn_of_input
from ..._linalg.covariates import Covariates, indicators
from ..._linalg.residuals import Residuals
from .base import Design
from .target import Target

#: A design takes memory in proportion to the number of groups, and time to its square.
MAX_GROUPS = 2000


def groups_target(frame: pd.DataFrame, covariates: Covariates) -> Target:
    """Return the indicators of all groups but the first as the hypothesis."""
    if frame.shape[1] != 1:
        raise ValueError(
            f"design='groups' needs one column of labels, but y has {frame.shape[1]}. "
            "Join the columns into one label, or pass the others as covariates."
        )
    codes, levels = as_factor(frame.iloc[:, 0], "y")
    if len(levels) < 2:
        raise ValueError(
            f"y has only one class ({few(levels)}), so there is nothing to compare. "
            "Include a second group, or use design='one_group'."
        )
    if len(levels) == len(codes):
        raise ValueError(
            f"Too few samples: each of the {len(codes)} samples or subjects is a group "
            "of its own. Check that y holds the groups, not the sample IDs; if it is a "
            "number, use design='correlation'."
        )
    if len(levels) > MAX_GROUPS:
        raise ValueError(
            f"y has {len(levels):,} groups ({few(levels)}), and the limit is "
            f"{MAX_GROUPS:,}. Check that y holds the groups, not the sample IDs. "
            "Otherwise, test some of the groups at a time."
        )
    return Target(
        "groups",
        indicators(codes)[:, 1:],
        covariates,
        directions=tuple(f"higher in {level}" for level in levels if len(levels) == 2),
        groups=tuple(levels),
        group_codes=codes,
    )


def warn_if_groups_drop_out(design: Design) -> None:
    """Warn where the covariates absorb some of the differences among the groups."""
    n_differences = len(design.groups) - 1
    is_whole = design.contrast or design.df_hypothesis >= n_differences
    if design.group_codes is None or is_whole:
        return
    varies = Residuals(indicators(design.group_codes), design.projection).varies
    lost = [design.groups[code] for code in np.flatnonzero(~varies)]
    which = f"The group {few(lost)} coincides" if lost else "Some groups coincide"
    warn_of_input(
        f"{which} with a batch, subjects or another covariate, so only "
        f"{design.df_hypothesis} of the {n_differences} differences among the groups "
        "are tested, and an effect in the others cannot show. Name a difference "
        "within the batches with contrast=, or leave out the samples of such a group."
    )
