"""Whether the samples depend on each other in a way that the design does not know."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy import sparse, special

from ..._checks.matrix import Table
from ..._linalg.blocks import CHUNK_ELEMENTS
from ..._linalg.projection import Projection
from ..._linalg.scores import Scores
from ..._linalg.tolerances import COLLINEARITY
from ..._messages import is_muted, warn_of_validity
from ..._typing import FloatArray, IntArray
from ...exceptions import ValidityWarning
from .._design import Design
from .._design.scores import column_scores
from .._design.units import SamplesInSubjects
from .spread import TOO_OFTEN, NullF, excess_errors, typical_errors

#: The span of at most this many rows is examined.
_MOST_ROWS = 500
#: The nearest neighbours of at most this many rows are examined.
_MOST_PROBES = 200
#: In fewer columns than this, independent rows can be close or equal by chance.
_FEWEST_COLUMNS = 20
#: A row is ignored if fewer of its values than this differ from their column's median.
_FEWEST_VALUES = 10
#: Columns with no more different values than this are codes or small counts.
_FEW_VALUES = 20
#: An eigenvalue below this share of the mean may be zero in data that was rounded.
_ZERO_EIGENVALUE = 1e-5
#: Such eigenvalues count as zero if the next one is this many times as large.
_SHARP_FALL = 1e3
#: A projection is taken to be block diagonal if this share of its elements are zero.
_SHARE_OF_ZEROS = 0.15
#: An element of a projection counts as zero below this share of the usual size.
_ZERO_TOLERANCE = 0.005
#: A near copy is at most this share as far away as the next row.
_NEAR = 0.8
#: The step in distance from a near copy to the next row is also this many times the
#: usual step.
_UNUSUAL_STEP = 6
#: The lost share of the dimensions, and the inflation of variance, that draw a warning.
_LIMITS = COLLINEARITY, 1.5
#: Higher limits apply where most values tie, as word counts do. Some rows of such data
#: are equal in any sample.
_LIMITS_WITH_TIES = 0.15, 3.0
#: The level of the test that a subject's samples are exchangeable.
_FALSE_ALARMS = 1e-2


def warn_if_rows_are_dependent(table: Table, design: Design) -> None:
    """Warn of copies, near copies and mixtures of rows, and of centred batches.

    Such rows span too few dimensions. Correlated columns, as in smooth spectra, leave
    few dimensions too. But they take them from all rows alike, whereas dependent rows
    lose them among themselves.
    """
    if (
        design.units.flip_signs
        or design.units.are_whitened
        or is_muted(ValidityWarning)
    ):
        return
    rows = _sketch(table, design)
    if rows.shape[1] < _FEWEST_COLUMNS:
        return
    medians = np.median(rows[_some(len(rows), _MOST_PROBES)], axis=0)
    is_tied = abs(rows - medians) < COLLINEARITY
    useful = np.flatnonzero((~is_tied).sum(axis=1) >= _FEWEST_VALUES)
    most_lost, most_inflation = _LIMITS_WITH_TIES if is_tied.mean() > 0.5 else _LIMITS
    if _inflation(rows, useful, design) > most_inflation:
        cause = "Some rows of X are copies or near copies of others with the same y"
    elif _lost_share(rows, useful, design) > most_lost:
        cause = (
            "Some rows of X follow exactly from others, as copies and mixtures do, or "
            "samples that were centred within batches"
        )
    else:
        return
    warn_of_validity(
        f"{cause}. They are not independent, so the error rate is not controlled. Pass "
        "the specimen or patient of repeated rows as subjects=, and a batch as a "
        "factor covariate. To balance classes, resample after the selector."
    )


def _sketch(table: Table, design: Design) -> FloatArray:
    """Return the design's samples in a few hundred standardized columns.

    Evenly spaced columns are read. Of sparse data that takes many, which are then
    added up with random signs.
    """
    values, n_rows = table.values, table.values.shape[0]
    width = 2 * min(max(design.n_samples, 100), _MOST_ROWS)
    width = min(width, max(CHUNK_ELEMENTS // design.n_samples, 2 * _FEWEST_COLUMNS))
    step = max(1, values.size // (n_rows * width))
    centring = Projection.of_means(design.n_samples, center=design.projection.center)
    part = table._replace(values=values[:, ::step])
    data = column_scores(replace(design, projection=centring), part).data
    used = np.flatnonzero(data.varies)
    if len(used) <= 2 * width:
        return data.unit_columns(used)
    signs = np.random.default_rng(0).choice([-1, 1], len(used))
    places = np.arange(len(used)) % width, used
    weights = signs * data.inverse_norms[used], places
    return data.scores(sparse.csr_array(weights, shape=(width, data.shape[1])))


def _some(n_rows: int, count: int) -> IntArray:
    """Return `count` random positions, the same ones every time."""
    return np.random.default_rng(0).permutation(n_rows)[:count]


def _lost_share(rows: FloatArray, useful: IntArray, design: Design) -> float:
    """Return the share of the dimensions lost to relations that Q does not remove.

    Each exact relation among the rows lies in the null space of their products. If the
    relations stay within sets of rows, the projection on that space is block diagonal,
    apart from the constant.
    """
    # Nearly as many rows as columns would be close to dependent by chance. But if all
    # rows fit, all are taken, since a centred batch shows only as a whole.
    width = rows.shape[1] if len(useful) <= rows.shape[1] else 3 * rows.shape[1] // 4
    chosen = useful[_some(len(useful), min(width, _MOST_ROWS))]
    if len(chosen) < 2 or not design.projection.center:
        return 0.0
    n, centred = len(chosen), rows[chosen] - rows[chosen].mean(axis=0)
    products = centred @ centred.T
    zero = _ZERO_EIGENVALUE * np.trace(products) / n
    with suppress(np.linalg.LinAlgError):
        # Usually only the constant is in the null space, and this shows it quickly.
        np.linalg.cholesky(products + 1 - zero * np.eye(n))
        return 0.0
    eigenvalues, vectors = np.linalg.eigh(products)
    is_lost = eigenvalues <= zero
    null_space = vectors[:, is_lost]
    links = n * (null_space @ null_space.T)[np.triu_indices(n, 1)]
    is_zero = np.minimum(abs(links), abs(links - 1)) < _ZERO_TOLERANCE
    next_one = eigenvalues[~is_lost].min(initial=np.inf)
    is_sharp = next_one > _SHARP_FALL * eigenvalues[is_lost].max(initial=0)
    if not is_sharp or is_zero.mean() < _SHARE_OF_ZEROS:
        return 0.0
    # Data with few different values was not mixed, and its rows may coincide by chance.
    # So only centring counts there, and centring links no two rows negatively.
    steps = np.diff(np.sort(centred, axis=0), axis=0)
    n_values = 1 + (steps > COLLINEARITY).sum(axis=0)
    if n_values.max() <= min(n / 2 + 1, _FEW_VALUES) and links.min() < -_ZERO_TOLERANCE:
        return 0.0
    relations = np.zeros((len(rows), null_space.shape[1]))
    relations[chosen] = null_space - null_space.mean(axis=0)
    n_lost = (design.projection.apply(relations) ** 2).sum()
    return float(n_lost / n * len(useful) / len(rows))


def _inflation(rows: FloatArray, useful: IntArray, design: Design) -> float:
    """Return the factor by which near copies raise the variance of an effect.

    For independent rows, k log(d_{k+1} / d_k) has about the same exponential
    distribution for all k, where d_k is the distance to the k-th nearest row. After the
    last copy of a row comes a far larger step. The more copies there are, the closer
    they must be, since real clusters are loose.
    """
    count = min(len(useful) // 3, 50)
    if count < 2:
        return 1.0
    errors = design.errors(design.projection.apply(rows))[useful]
    probes = _some(len(useful), min(_MOST_PROBES, CHUNK_ELEMENTS // len(useful) + 1))
    squares = (errors**2).sum(axis=1)
    squares = squares[probes, None] + squares - 2 * errors[probes] @ errors.T
    distances = np.sqrt(squares.clip(0)) + COLLINEARITY
    distances[np.arange(len(probes)), probes] = np.inf
    nearest = np.argsort(distances)[:, : count + 1]
    steps = np.diff(np.log(np.take_along_axis(distances, nearest, axis=1)))
    ranks = np.arange(1, count + 1)
    is_jump = (steps > np.log(ranks**0.5 / _NEAR)) & (
        ranks * steps > _UNUSUAL_STEP * np.median(ranks * steps)
    )
    is_copy = np.logical_or.accumulate(is_jump[:, ::-1], axis=1)[:, ::-1]
    basis = design.hypothesis_basis[useful]
    shared = np.einsum("ik,ijk,ij->", basis[probes], basis[nearest[:, :-1]], is_copy)
    return float(1 + shared * len(useful) / (len(probes) * design.df_hypothesis))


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

    # Take the direction of the hypothesis in which the subjects differ most. Compare
    # each subject's sum of squares there with its expectation under exchangeability.
    worst, fitted = basis @ axes[:, -1], np.hstack([basis, design.projection.basis])
    shown = (np.tensordot(axes[:, -1], parts, 1) ** 2).sum(axis=1)
    kept = summing @ worst**2 - (((summing * worst) @ fitted) ** 2).sum(axis=1)
    df = summing @ shares
    expected = kept * (summing @ (errors**2).sum(axis=1)) / np.where(df, df, 1)
    excess = shown - expected
    critical = -special.stdtrit(len(excess) - 1, _FALSE_ALARMS) / np.sqrt(len(excess))
    if not (expected.sum() > 0 and excess.mean() > critical * excess.std(ddof=1)):
        return
    true = NullF(variances / expected.sum(), design.df_error)
    assumed = NullF(np.ones(design.df_hypothesis), design.df_error)
    if excess_errors(true, assumed, alpha / len(scores)) > TOO_OFTEN:
        warn_of_validity(
            "The samples of a subject are not exchangeable, as in a time course whose "
            f"neighbouring visits are alike. The effect has {true.variances[-1]:.2g} "
            "times the variance that the test assumes, so the P values are too small. "
            "Use FamilyWiseSelector or FalseDiscoverySelector, which make the subject "
            "the unit of analysis."
        )
