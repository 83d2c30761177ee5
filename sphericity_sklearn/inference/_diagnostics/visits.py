"""Whether a subject's samples are too unevenly correlated to be exchanged."""

import numpy as np
from scipy import sparse, special

from ..._linalg.scores import Scores
from ..._messages import is_muted, warn
from ...exceptions import ValidityWarning
from .._design import Design
from .._design.units import SamplesInSubjects
from .harm import TOO_OFTEN, NullF, excess_errors, typical_errors

#: The chance that exchangeable samples seem not to be. They must seem harmful too.
_FALSE_ALARMS = 1e-2


def warn_if_visits_are_correlated(scores: Scores, design: Design, alpha: float) -> None:
    """Warn if subjects vary along the hypothesis more than the error allows for.

    That is so for a trend over visits of which neighbours are most alike, and for
    replicates of conditions to which subjects respond differently.
    """
    if not isinstance(design.units, SamplesInSubjects) or is_muted(ValidityWarning):
        return
    subjects = design.units.subjects
    errors, shares = typical_errors(scores, design), design.error_shares()
    if np.bincount(subjects).max() < 3 or not errors.size:
        return
    summing = sparse.csr_array(
        (np.ones(len(subjects)), (subjects, range(len(subjects))))
    )
    basis = design.hypothesis_basis
    parts = np.array([(summing * direction) @ errors for direction in basis.T])
    variances, axes = np.linalg.eigh(np.tensordot(parts, parts, ((1, 2), (1, 2))))

    # Along the worst axis: what each subject shows, and would if it were exchangeable.
    worst, fitted = basis @ axes[:, -1], np.hstack([basis, design.projection.basis])
    shown = (np.tensordot(axes[:, -1], parts, 1) ** 2).sum(axis=1)
    kept = summing @ worst**2 - (((summing * worst) @ fitted) ** 2).sum(axis=1)
    df = summing @ shares
    expected = kept * (summing @ (errors**2).sum(axis=1)) / np.where(df, df, 1)
    excess = shown - expected
    bar = -special.stdtrit(len(excess) - 1, _FALSE_ALARMS) / np.sqrt(len(excess))
    if not (expected.sum() > 0 and excess.mean() > bar * excess.std(ddof=1)):
        return
    true = NullF(variances / expected.sum(), design.df_error)
    assumed = NullF(np.ones(design.df_hypothesis), design.df_error)
    if excess_errors(true, assumed, alpha / len(scores)) > TOO_OFTEN:
        warn(
            "The samples of a subject are not exchangeable, as in a time course whose "
            f"neighbouring visits are alike. The effect has {true.variances[-1]:.2g} "
            "times the variance that the test assumes, so the P values are too small. "
            "Use FamilyWiseSelector or FalseDiscoverySelector, which take the subject "
            "as the unit.",
            ValidityWarning,
        )
