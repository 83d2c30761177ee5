"""Whether groups differ so much in spread that a pooled test misleads."""

import numpy as np
from scipy import special

from ..._linalg.covariates import indicators, row_codes
from ..._linalg.projection import Projection
from ..._linalg.scores import Scores
from ..._linalg.tolerances import COLLINEARITY
from ..._messages import is_muted, warn
from ..._typing import FloatArray, IntArray
from ...exceptions import ValidityWarning
from .._design import Design
from .._design.units import SamplesInSubjects
from .._statistic.welch import has_group_variances
from .harm import (
    TOO_OFTEN,
    NullF,
    excess_errors,
    true_pvalues,
    typical_errors,
)

#: An effect whose variance is below this share of the assumed one is tested weakly.
_TOO_SMALL = 0.6
#: A finding is beyond doubt if it passes at this share of Bonferroni's level.
_SURE_SHARE = 0.01
#: The chance of a warning where the variances are equal.
_FALSE_ALARMS = 1e-4


def warn_if_spreads_differ(
    scores: Scores,
    design: Design,
    findings: FloatArray,
    alpha: float,
    *,
    rests_on_model: bool,
) -> None:
    """Warn if the groups' overall spreads make the pooled variance misleading.

    `findings` are the F statistics of the significant scores. A model pools all
    samples. Permutations pool only those within a stratum.
    """
    codes = design.group_codes
    if codes is None or design.units.flip_signs or is_muted(ValidityWarning):
        return
    strata = np.zeros_like(design.strata) if rests_on_model else design.strata
    squares = (typical_errors(scores, design) ** 2).sum(axis=1)
    shares, note = design.error_shares(), ""
    if rests_on_model:
        squares /= np.maximum(scores.observed_shares(), 1 / len(scores))
    elif scores.observed_shares().min() < 1:
        note = " In permutations, a gap counts as a value without any spread."
    pooled = _variances(squares, shares, strata, otherwise=0)
    known = (shares > 0) & (pooled > 0)
    relative = squares[known] / (shares * pooled)[known]
    if not _clearly_differ(np.sqrt(relative), codes[known], strata[known], design):
        return
    cells = row_codes(np.column_stack([strata, codes]))
    own = _variances(squares, shares, cells, otherwise=pooled)
    true, assumed = _null(own, shares, design), _null(pooled, shares, design)
    if not true.variances.any():
        return
    # Findings that are overwhelming under the true law too are out of the question.
    level = _SURE_SHARE * alpha / len(scores)
    n_sure = np.count_nonzero(true_pvalues(findings, true, assumed) <= level)
    n_open = len(scores) - n_sure
    are_all_sure = 0 < n_sure == len(findings)
    if not are_all_sure and excess_errors(true, assumed, alpha / n_open) > TOO_OFTEN:
        harm = "findings may reflect the spreads"
    elif n_open and true.variances.max() < _TOO_SMALL * assumed.variances.max():
        harm = "it loses power"
    else:
        return
    warn(
        f"{_describe(own, pooled, strata, design)}{note} The test assumes equal "
        f"variances, so {harm}. {_remedy(design)}",
        ValidityWarning,
    )


def _variances(
    squares: FloatArray,
    shares: FloatArray,
    cells: IntArray,
    otherwise: FloatArray | float,
) -> FloatArray:
    """Return the variance in each sample's cell, if that has a residual."""
    sums, df = np.bincount(cells, squares)[cells], np.bincount(cells, shares)[cells]
    return np.where(df > 0, sums / np.where(df > 0, df, 1), otherwise)


def _clearly_differ(
    spreads: FloatArray, groups: IntArray, strata: IntArray, design: Design
) -> bool:
    """Analyse the variance of the samples' spreads among the groups, within strata."""
    if not len(spreads):
        return False
    strata = np.unique(strata, return_inverse=True)[1]
    projection = Projection.of_means(len(spreads), strata)
    centred = projection.apply(np.column_stack([spreads, indicators(groups)]))
    values, columns = centred[:, 0], centred[:, 1:]
    means, _, df_groups, _ = np.linalg.lstsq(
        columns.round(12), values, rcond=COLLINEARITY
    )
    # Residuals are not independent: in a group of two, they are the same in size.
    df_error = min(projection.rank, design.df_error - 1) - df_groups
    total = values @ values
    if not (df_groups and df_error > 0 and total > COLLINEARITY**2):
        return False
    critical = special.betaincinv(df_error / 2, df_groups / 2, _FALSE_ALARMS)
    return bool(((values - columns @ means) ** 2).sum() < critical * total)


def _null(variances: FloatArray, shares: FloatArray, design: Design) -> NullF:
    basis, error = design.hypothesis_basis, float(variances @ shares)
    along_axes = np.linalg.eigvalsh(basis.T * variances @ basis)
    return NullF(
        along_axes * shares.sum() / error, error**2 / float(variances**2 @ shares)
    )


def _describe(
    own: FloatArray, pooled: FloatArray, strata: IntArray, design: Design
) -> str:
    """Compare the extreme groups in the stratum where the spreads matter most."""
    leverages = (design.hypothesis_basis**2).sum(axis=1)
    worst = np.bincount(strata, leverages * np.abs(own - pooled)).argmax()
    inside = np.flatnonzero(strata == worst)
    low, high = inside[own[inside].argmin()], inside[own[inside].argmax()]
    ratio = np.sqrt(own[high] / own[low]) if own[low] > 1e-12 * own[high] else np.inf
    codes = np.asarray(design.group_codes)
    names, sizes = design.compared, np.bincount(codes)
    return (
        f"The group {names[codes[high]]!r} ({sizes[codes[high]]} {design.unit}s) has "
        f"{ratio:.2g} times the overall spread of {names[codes[low]]!r} "
        f"({sizes[codes[low]]})."
    )


def _remedy(design: Design) -> str:
    selectors = "FamilyWiseSelector or FalseDiscoverySelector"
    if isinstance(design.units, SamplesInSubjects):
        return f"Use {selectors}, which test each subject's own change."
    if has_group_variances(design):
        return (
            f"For statements on means, pass equal_var=False to {selectors}, and test "
            "genes or gene sets rather than principal components."
        )
    if design.df_hypothesis > 1 and design.has_covariates:
        return f"Pass contrast='pairwise' and equal_var=False to {selectors}."
    return "A group is too small for a variance of its own: confirm any finding."
