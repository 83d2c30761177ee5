"""What the plain designs make of y: one group, several groups, or a correlation."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._checks.annotations import as_factor, is_numeric, is_single
from ..._linalg.covariates import Covariates, indicators, single_precision_noise
from ..._messages import few, warn_of_input
from ..._typing import BoolArray, FloatArray, IntArray

#: What a negative and a positive effect are called, unless groups name them.
SIGNS = ("negative", "positive")
#: The most groups. Memory grows with their number, and time with its square.
MAX_GROUPS = 2000


class Target(NamedTuple):
    """A hypothesis before Q is applied; other fields are those of `Design`."""

    kind: str
    #: Columns that span the hypothesis. The coefficient of a single one is the effect.
    columns: FloatArray
    #: All that Q removes besides the mean.
    nuisance: Covariates
    #: The error to give if Q leaves nothing of the columns.
    if_absorbed: str = (
        "The covariates explain the target y entirely, so nothing is left to test. If "
        "one of them names the subject of repeated samples, pass it as subjects= "
        "instead, which tests the subjects' averages. The effect of a batch that is "
        "confounded with y cannot be separated from that of y by any test."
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


def correlation_target(frame: pd.DataFrame, covariates: Covariates) -> Target:
    """Return the columns of y as the hypothesis."""
    text = [
        name
        for name, column in frame.items()
        if not is_numeric(column) and column.dtype.kind != "b"
    ]
    if text or not frame.shape[1]:
        raise ValueError(
            f"The correlation design needs numeric targets, but y has labels in "
            f"column {few(text)}. For groups, pass one column and design='groups'."
        )
    columns = frame.to_numpy(np.float64)
    if not np.ptp(columns, axis=0).any():
        raise ValueError("y is constant, so nothing can correlate with it. Check y.")
    if (columns == 1).all(axis=0).any():
        warn_of_input(
            "y has a column of ones, like a design matrix, and all its other columns "
            "are tested together. Pass the labels of interest as y, and the rest as "
            "covariates."
        )
    singles = np.array([is_single(column) for _, column in frame.items()])
    return Target(
        "correlation",
        columns,
        covariates,
        directions=SIGNS if columns.shape[1] == 1 else (),
        noise=single_precision_noise(columns, singles),
    )
