"""Whether the samples differ so much in spread that a pooled test misleads."""

from typing import NamedTuple

import numpy as np
from scipy import special

from ..._linalg.blocks import ALL, BLOCK_ELEMENTS, block_slices, column_sums_of_squares
from ..._linalg.covariates import indicators, row_codes
from ..._linalg.projection import Projection
from ..._linalg.residuals import Residuals
from ..._linalg.scores import Scores
from ..._linalg.tolerances import COLLINEARITY
from ..._messages import few, is_muted, warn_of_validity
from ..._typing import BoolArray, FloatArray, IntArray
from ...exceptions import ValidityWarning
from .._design import Design
from .._design.units import SamplesInSubjects
from .._statistic.welch import has_group_variances

#: A type I error rate of this many times the nominal one draws a warning.
TOO_OFTEN = 2.0
#: The samples' overall spreads are estimated from this many scores.
_N_SCORES = 256
#: A test loses power if an effect's variance is below this share of the assumed one.
_TOO_SMALL = 0.6
#: A finding is beyond doubt if it passes at this share of Bonferroni's level.
_SURE_SHARE = 0.01
#: The level of the test that the groups have equal overall spreads.
_FALSE_ALARMS = 1e-4
#: The level of the test that all marginal findings have an even spread.
_FALSE_ALARMS_OF_FINDINGS = 1e-2


class NullF(NamedTuple):
    """The null distribution of F, as a multiple of another F (Satterthwaite 1946)."""

    #: The variances along the principal axes of the hypothesis, in units of the error.
    variances: FloatArray
    df_error: float

    @property
    def df_hypothesis(self) -> float:
        """The degrees of freedom of the χ² that has the mean and variance of H."""
        return float(self.variances.sum() ** 2 / (self.variances @ self.variances))


def _true_pvalues(statistics: FloatArray, true: NullF, assumed: NullF) -> FloatArray:
    """Return the P values that F statistics have under the `true` distribution."""
    scaled = statistics * assumed.variances.sum() / true.variances.sum()
    return special.fdtrc(true.df_hypothesis, true.df_error, scaled)


def excess_errors(true: NullF, assumed: NullF, level: float) -> float:
    """Return the true error rate of a test at `level`, as a multiple of that level."""
    critical = special.fdtri(assumed.df_hypothesis, assumed.df_error, 1 - level)
    return float(_true_pvalues(critical, true, assumed) / level)


def typical_errors(scores: Scores, design: Design) -> FloatArray:
    """Return the residuals of evenly spaced scores, as columns of length 1."""
    count = min(len(scores), _N_SCORES, max(16, BLOCK_ELEMENTS // design.n_samples))
    index = np.linspace(0, len(scores) - 1, count).astype(np.intp)
    errors = design.errors(scores.unit_scores(index).T)
    lengths = np.sqrt(column_sums_of_squares(errors))
    return errors[:, lengths > COLLINEARITY] / lengths[lengths > COLLINEARITY]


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
        note = " In permutations, a missing value counts as having zero variance."
    pooled = _variances(squares, shares, strata, otherwise=0)
    known = (shares > 0) & (pooled > 0)
    relative = squares[known] / (shares * pooled)[known]
    if not _clearly_differ(np.sqrt(relative), codes[known], strata[known], design):
        return
    cells = row_codes(np.column_stack([strata, codes]))
    own = _variances(squares, shares, cells, otherwise=pooled)
    true, assumed = _null_f(own, shares, design), _null_f(pooled, shares, design)
    if not true.variances.any():
        return
    # Findings that are overwhelming under the true distribution too need no warning.
    level = _SURE_SHARE * alpha / len(scores)
    n_sure = np.count_nonzero(_true_pvalues(findings, true, assumed) <= level)
    n_open = len(scores) - n_sure
    are_all_sure = 0 < n_sure == len(findings)
    if not are_all_sure and excess_errors(true, assumed, alpha / n_open) > TOO_OFTEN:
        harm = "findings may reflect the unequal variances"
    elif n_open and true.variances.max() < _TOO_SMALL * assumed.variances.max():
        harm = "it loses power"
    else:
        return
    warn_of_validity(
        f"{_describe(own, pooled, strata, design)}{note} The test assumes equal "
        f"variances, so {harm}. {_remedy(design)}"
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
    """Test whether the groups differ in spread within strata, as Levene does."""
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


def _null_f(variances: FloatArray, shares: FloatArray, design: Design) -> NullF:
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
        f"{ratio:.2g} times the overall standard deviation of {names[codes[low]]!r} "
        f"({sizes[codes[low]]})."
    )


def _remedy(design: Design) -> str:
    selectors = "FamilyWiseSelector or FalseDiscoverySelector"
    if isinstance(design.units, SamplesInSubjects):
        return f"Use {selectors}, which test each subject's own change."
    if has_group_variances(design):
        return (
            f"To compare the means, pass equal_var=False to {selectors}, and test "
            "genes or gene sets rather than principal components."
        )
    if design.df_hypothesis > 1 and design.has_covariates:
        return f"Pass contrast='pairwise' and equal_var=False to {selectors}."
    return "A group is too small to estimate its variance: confirm any finding."


def warn_if_findings_owe_to_spread(
    scores: Scores, design: Design, rejected: BoolArray, alpha: float
) -> None:
    """Warn of findings that vary most in the samples that the hypothesis weights most.

    In most designs, a spread that follows y is itself a difference. But the groups of
    an interaction may differ in any other way, and so may the samples of a survival
    study in how long they are followed.
    """
    applies = design.is_interaction or design.tests_survival
    if not (applies and rejected.any()) or is_muted(ValidityWarning):
        return
    found = np.flatnonzero(rejected)
    robust, chances = np.hstack(
        [
            _judge(scores.unit_scores(found[part]).T, design)
            for part in block_slices(len(found), design.n_samples)
        ]
    )
    is_marginal = robust > alpha / len(scores)
    doubtful = found[
        is_marginal & (chances * is_marginal.sum() < _FALSE_ALARMS_OF_FINDINGS)
    ]
    if not len(doubtful):
        return
    remedy = "Use FamilyWiseSelector or FalseDiscoverySelector, which allow for that."
    is_within = isinstance(design.units, SamplesInSubjects)
    if design.groups and not (is_within or has_group_variances(design)):
        remedy = "The groups are too small to allow for that: confirm the findings."
    which = "with long follow-up" if design.tests_survival else "of a small group"
    warn_of_validity(
        f"The significant scores at {few(doubtful)} vary most in the samples that "
        f"weigh most in the test: those {which}. "
        f"Their P values are too small. {remedy}"
    )


def _judge(scores: FloatArray, design: Design) -> FloatArray:
    """Test each effect with a sandwich variance, and each spread for evenness."""
    hypothesis, shares = design.hypothesis_basis[:, 0], design.error_shares()
    squares = design.errors(scores) ** 2 / np.where(shares, shares, np.inf)[:, None]
    variances = np.maximum(hypothesis**2 @ squares, np.finfo(np.float64).eps)
    robust = special.fdtrc(1, design.df_error, (hypothesis @ scores) ** 2 / variances)

    # The correlation of the absolute residuals with the weights, within the strata.
    within = Projection.of_means(design.n_samples, design.strata)
    weights = Residuals(hypothesis[:, None] ** 2, within).unit_columns(ALL)
    r = weights[:, 0] @ Residuals(np.sqrt(squares), within).unit_columns(ALL)
    two_sided = special.betainc(
        max(within.rank - 1, 1) / 2, 0.5, np.clip(1 - r**2, 0, 1)
    )
    return np.array([robust, np.where(r > 0, two_sided / 2, 1)])
