"""Association with a censored time, through its log-rank scores."""

from collections.abc import Set

import numpy as np
import pandas as pd

from ..._checks.annotations import KEEP_THE_CENSORED, check_annotation, is_numeric
from ..._checks.matrix import Table
from ..._linalg.covariates import Covariates, split_strata
from ..._messages import counted, few
from ..._typing import BoolArray, FloatArray, TableLike
from .targets import Target

#: The start of the error messages about a malformed survival target.
_FORM = (
    "design='survival' needs two columns: first the event (True or 1 if it was "
    "observed, False or 0 if the time is censored), then the time as a number"
)


def survival_target(frame: pd.DataFrame, covariates: Covariates) -> Target:
    """Return the log-rank scores, within the levels of the factors, as the target."""
    event, time = _event_and_time(frame)
    if not event.any():
        raise ValueError(
            "y has no events: every time is censored, so the samples cannot be ranked "
            "by risk. Check that True or 1 marks an observed event."
        )
    scores = np.empty((len(frame), 1))
    for inside in split_strata(covariates.strata()):
        scores[inside, 0] = _log_rank_scores(event[inside], time[inside])
    return Target(
        "survival",
        scores,
        covariates,
        if_absorbed=(
            "The survival times do not rank the samples within the levels of the "
            "factor covariates. Use fewer factors, and pass the subjects of repeated "
            "samples as subjects=."
        ),
        directions=("lower hazard", "higher hazard"),
    )


def _log_rank_scores(event: BoolArray, time: FloatArray) -> FloatArray:
    """Return the event indicator minus the Nelson-Aalen cumulative hazard."""
    _, places, leaving = np.unique(time, return_inverse=True, return_counts=True)
    at_risk = np.cumsum(leaving[::-1])[::-1]
    return event - np.cumsum(np.bincount(places, event) / at_risk)[places]


def read_survival(y: TableLike, table: Table) -> tuple[BoolArray, FloatArray]:
    """Return whether each sample had the event, and its time."""
    return _event_and_time(check_annotation(y, table, "y"))


def is_record_array(y: TableLike) -> bool:
    """Tell whether y has the form that scikit-survival gives its targets."""
    return isinstance(y, np.ndarray) and y.dtype.names is not None


def resembles_survival(
    frame: pd.DataFrame, codes: Set[int] = frozenset({0, 1})
) -> bool:
    """Tell whether y is a status with these codes and a number that is not negative."""
    others = [column for _, column in frame.items() if not set(column) <= codes]
    is_pair = frame.shape[1] == 2 and len(others) == 1
    return bool(is_pair and is_numeric(others[0]) and (others[0] >= 0).all())


def _is_indicator(column: pd.Series) -> bool:
    return set(column.unique()) <= {0, 1}


def _event_and_time(frame: pd.DataFrame) -> tuple[BoolArray, FloatArray]:
    if frame.shape[1] != 2:
        raise ValueError(f"{_FORM}. y has {counted(frame.shape[1], 'column')}.")
    event, time = frame.iloc[:, 0], frame.iloc[:, 1]
    if not _is_indicator(event) and time.nunique() < event.nunique():
        raise ValueError(f"{_FORM}. The columns of y seem to be swapped; reverse them.")
    if not _is_indicator(event):
        raise ValueError(
            f"{_FORM}. The first column of y has {few(event.unique())}; compare it "
            "with the value that marks an event, as in status == 'dead' or, in R's "
            "coding, status == 2. First drop any samples whose status is unknown."
        )
    if not is_numeric(time):
        raise ValueError(
            f"{_FORM}. The second column of y is of type {time.dtype}; convert it, "
            "for example to days, or from text with pandas.to_numeric(time, "
            f"errors='coerce'). {KEEP_THE_CENSORED}"
        )
    times = time.to_numpy(np.float64)
    if (times < 0).any():
        raise ValueError(
            f"y has {counted(int((times < 0).sum()), 'negative time')}, in rows "
            f"{few(frame.index[times < 0])}. Times count from each sample's start of "
            "follow-up. Correct them, or drop those samples."
        )
    return event.to_numpy(bool), times
