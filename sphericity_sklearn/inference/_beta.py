"""The beta test of single scores."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse, special

from .._checks.matrix import check_matrix
from .._checks.parameters import check_count
from .._linalg.blocks import block_slices, column_sums_of_squares
from .._linalg.residuals import COLLINEARITY, Residuals
from .._typing import BoolArray, FloatArray, TableLike
from ..exceptions import AmbiguousInputWarning, warn
from ._design import Design
from ._result import HypothesisTestResult
from ._targets import build_design

#: Below this share of the total, the error sum of squares is computed directly,
#: since total minus hypothesis would lose the digits that a small P value needs.
_DIRECT_ERROR_SHARE = 1e-2
#: A score whose mean is below this share of its spread has been centred. It allows
#: for centring in float32; uncentred data is almost never so close.
_CENTERED_MEAN = 1e-5


class BetaTests(NamedTuple):
    """One value for each score."""

    statistics: FloatArray
    pvalues: FloatArray
    #: The sign of the effect, or 0 where it has none.
    signs: FloatArray
    #: False for constant scores.
    testable: BoolArray
    #: The rounding error that √B may carry.
    tolerances: FloatArray


def beta_test(
    Z: TableLike,
    y: TableLike = None,
    *,
    design: str | Design = "auto",
    covariates: TableLike = None,
) -> HypothesisTestResult:
    """Test each column for sphericity (sections 3.2 to 3.4).

    The statistic B = z'Q_H z / z'Qz is the share of a score's variation that the
    hypothesis explains. Its null distribution is Beta(f_H / 2, (f − f_H) / 2). A
    constant score has B = 0 and P = 1. The function can serve as `score_func` in
    `SelectKBest` and `SelectFwe`.

    Parameters
    ----------
    Z : {array-like, sparse matrix} of shape (n_samples, n_scores) or (n_samples,)
        Variables, or scores whose weights have not seen the labels.
    y : array-like of shape (n_samples,) or (n_samples, n_targets), default=None
        Group labels or numeric targets.
    design : {"auto", "one_group", "groups", "correlation"} or Design, default="auto"
        As in :class:`SphericityTestSelector`.
    covariates : array-like of shape (n_samples,) or (n_samples, n_covariates)
        What to adjust for. Text, boolean and categorical columns are factors.

    Returns
    -------
    result : HypothesisTestResult
        B and the unadjusted P value of each column; numbers if Z is a vector.

    Examples
    --------
    >>> from sphericity_sklearn import beta_test
    >>> B, P = beta_test([1, 2, 3, 6, 7, 8], ["a", "a", "a", "b", "b", "b"])
    >>> print(f"{B:.4f} {P:.4f}")
    0.9036 0.0036
    """
    is_vector = not sparse.issparse(Z) and np.ndim(Z) == 1
    if is_vector:
        Z = Z.to_frame() if hasattr(Z, "to_frame") else np.reshape(Z, (-1, 1))
    table = check_matrix(Z, "Z")
    built = build_design(design, table, y, covariates)
    tests = run_beta_tests([Residuals(table.values, built.projection)], built)
    statistic: Any = float(tests.statistics[0]) if is_vector else tests.statistics
    pvalue: Any = float(tests.pvalues[0]) if is_vector else tests.pvalues
    return make_result(statistic, pvalue, built)


def make_result(
    statistic: Any, pvalue: Any, design: Design, dimension: int = 1
) -> HypothesisTestResult:
    """Attach the degrees of freedom to a statistic and its P value."""
    return HypothesisTestResult(
        statistic,
        pvalue,
        df_hypothesis=design.df_hypothesis,
        df_error=design.df_error,
        dimension=dimension,
    )


def beta_pvalue(statistic: ArrayLike, df_hypothesis: int, df_error: int) -> FloatArray:
    """Return the null probability that B is at least `statistic`.

    Parameters
    ----------
    statistic : array-like
        Values of B, in [0, 1].
    df_hypothesis, df_error : int
        The ranks f_H and f − f_H.

    Returns
    -------
    pvalue : ndarray
        One P value for each value of B.

    Examples
    --------
    >>> from sphericity_sklearn.inference import beta_pvalue
    >>> print(f"{beta_pvalue(0.1521, 1, 108):.1e}")
    2.5e-05
    """
    check_count("df_hypothesis", df_hypothesis, 1)
    check_count("df_error", df_error, 1)
    shares = np.asarray(statistic, dtype=np.float64)
    if not ((shares >= 0) & (shares <= 1)).all():
        raise ValueError(f"B must lie in [0, 1], not {statistic!r}.")
    return special.betainc(df_error / 2, df_hypothesis / 2, 1 - shares)


def run_beta_tests(chunks: Iterable[Residuals], design: Design) -> BetaTests:
    """Test all scores in `chunks`."""
    parts, centered = [], []
    for scores in chunks:
        parts.append(_test_chunk(scores, design))
        centered.append(centered_columns(scores, design))
    refuse_centered(np.concatenate(centered))
    return BetaTests(*(np.concatenate(field) for field in zip(*parts, strict=True)))


def _test_chunk(scores: Residuals, design: Design) -> BetaTests:
    testable = testable_columns(scores)
    effects = scores.inner_products(design.hypothesis_basis) * testable
    explained = column_sums_of_squares(effects)
    error = np.where(testable, scores.sum_of_squares - explained, 1.0)
    close = np.flatnonzero(testable & (error < _DIRECT_ERROR_SHARE * explained))
    for part in block_slices(len(close), design.n_samples):
        columns = close[part]
        direct = column_sums_of_squares(design.errors(scores.columns(columns)))
        noise = np.minimum(scores.relative_rounding[columns], COLLINEARITY)
        is_perfect = direct <= noise**2 * explained[columns]
        error[columns] = np.where(is_perfect, 0.0, direct)
    total = explained + error
    pvalues = special.betainc(
        design.df_error / 2, design.df_hypothesis / 2, error / total
    )
    signs = np.sign(effects[0]) * bool(design.directions)
    tolerances = scores.relative_rounding
    return BetaTests(explained / total, pvalues, signs, testable, tolerances)


def testable_columns(scores: Residuals) -> BoolArray:
    """Tell which scores are neither constant nor removed by Q."""
    return scores.varies & (scores.moments.centered > scores.rounding**2)


def centered_columns(scores: Residuals, design: Design) -> BoolArray:
    """Tell, for each testable score of a one-group test, whether its mean is zero."""
    if design.kind != "one_group":
        return np.zeros(0, dtype=bool)
    mean, centered, _ = scores.moments
    is_zero = design.n_samples * mean**2 <= _CENTERED_MEAN**2 * centered
    return is_zero[testable_columns(scores)]


def refuse_centered(centered: BoolArray) -> None:
    """Stop a one-group test of scores that all have mean zero by construction."""
    if not len(centered) or not centered.all():
        return
    message = (
        "Every score has mean zero, as after centring, so design='one_group' can never "
        "find anything. Pass center=False to the scorer, and do not centre X "
        "(StandardScaler does)."
    )
    if len(centered) > 1:
        raise ValueError(message)
    # One column of whole numbers may sum to zero by chance.
    warn(message, AmbiguousInputWarning)
