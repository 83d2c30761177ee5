"""The exact null distribution of Wilks' Λ.

Λ is a product of independent Beta(a_i, b) variables, with a_i = (df_error − i) / 2
for i = 0, ..., dimension − 1 and b = df_hypothesis / 2. So Y = −log Λ has the moment
generating function

    M(s) = ∏ Γ(a_i − s) Γ(a_i + b) / (Γ(a_i) Γ(a_i + b − s)),

and P(Y > y) is the integral of M(s) exp(−s y) / (2 π i s) along a path that crosses
the real axis between 0 and the smallest a_i. Through the saddle point the integrand
hardly oscillates, so the sum keeps its relative accuracy however small P is.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, special

from ..._checks.parameters import check_count
from ..._typing import FloatArray

#: The path leaves the real axis at this angle. Leaning right makes exp(−s y) decay;
#: staying above 45° keeps the integrand largest at the saddle point.
_DIRECTION = np.exp(3j * np.pi / 8)
#: The Gauss-Legendre rule for each panel of the path.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(32)
#: The integral ends where a panel adds less than this share.
_NEGLIGIBLE = 1e-17
#: From this modulus on, four terms of Stirling's series reach machine precision.
_STIRLING_FROM = 50
#: If −log Λ is below this, it has a P value of 1 to twelve digits.
_SMALLEST_LOG = 1e-25


def wilks_pvalue(
    statistic: float, dimension: int, df_hypothesis: int, df_error: int
) -> float:
    """Return the null probability that Wilks' Λ is at most `statistic`.

    Parameters
    ----------
    statistic : float
        The value of Λ, in [0, 1].
    dimension : int
        The number of variables, at most `df_error`.
    df_hypothesis, df_error : int
        The degrees of freedom of the hypothesis and of the error.

    Returns
    -------
    pvalue : float
        The exact P value.

    References
    ----------
    Wilks, S. S. (1932). Certain generalizations in the analysis of variance.
    Biometrika 24.

    Examples
    --------
    >>> from sphericity_sklearn.inference import wilks_pvalue
    >>> round(wilks_pvalue(1e-7, 7, 7, 7), 6)
    0.039717
    """
    check_dimensions(dimension, df_hypothesis, df_error)
    if not 0 <= statistic <= 1:
        raise ValueError(f"Wilks' lambda must lie in [0, 1], not {statistic!r}.")
    y = -np.log(statistic) if statistic else np.inf
    return log_wilks_tail(y, dimension, df_hypothesis, df_error)


def check_dimensions(dimension: int, df_hypothesis: int, df_error: int) -> None:
    """Require parameters for which the error matrix is regular."""
    check_count("dimension", dimension, 1)
    check_count("df_hypothesis", df_hypothesis, 1)
    check_count("df_error", df_error, dimension)


def log_wilks_tail(
    y: float, dimension: int, df_hypothesis: int, df_error: int
) -> float:
    """Return P(−log Λ ≥ y)."""
    if y <= _SMALLEST_LOG or y == np.inf:
        return float(y < np.inf)
    if dimension > df_hypothesis:
        # Swapping the two leaves the distribution as it is, with fewer factors.
        df_error += df_hypothesis - dimension
        dimension, df_hypothesis = df_hypothesis, dimension
    a, b = (df_error - np.arange(dimension)) / 2, df_hypothesis / 2
    at_zero = _log_gamma_ratio(a.astype(complex), b).sum()

    def log_integrand(s: Any) -> Any:
        ratios = _log_gamma_ratio(
            np.subtract(a, np.asarray(s)[..., None], dtype=complex), b
        )
        return at_zero - ratios.sum(axis=-1) - s * y - np.log(s + 0j)

    # Left of zero, the integral is minus the lower tail: take the smaller tail.
    is_upper = y >= np.sum(special.digamma(a + b) - special.digamma(a))
    saddle = _saddle_point(log_integrand, y, a, b, is_upper=is_upper)
    peak = log_integrand(saddle).real
    reach = min(abs(saddle), a[-1] - saddle) / np.sqrt(1 + dimension * b)

    total, low, high = 0j, 0.0, reach
    while True:
        path = saddle + _DIRECTION * (low + (high - low) * (_NODES + 1) / 2)
        terms = np.exp(log_integrand(path) - peak) * _WEIGHTS * (high - low) / 2
        total += terms.sum()
        if not np.abs(terms).sum() > _NEGLIGIBLE * abs(total):
            break
        low, high = high, 2 * high
    integral = (total * _DIRECTION).imag / np.pi
    tail = np.exp(peak + np.log(abs(integral)))
    return float(tail if is_upper else 1 - tail)


def _saddle_point(
    log_integrand: Any, y: float, a: FloatArray, b: float, *, is_upper: bool
) -> float:
    """Return where the integrand is smallest on the real axis, on one side of 0."""

    def position(t: float) -> float:
        return float(a[-1] * special.expit(t) if is_upper else -np.exp(t))

    # The slope of log M(−t) is below len(a) (b + 1) / t, which bounds the search.
    farthest = 25.0 if is_upper else np.log((len(a) * (b + 1) + 1) / y)
    best = optimize.minimize_scalar(
        lambda t: log_integrand(position(t)).real,
        bounds=(-25.0, farthest),
        method="bounded",
        options={"xatol": 1e-4},
    )
    return position(best.x)


def _log_gamma_ratio(z: NDArray[np.complex128], b: float) -> NDArray[np.complex128]:
    """Return log(Γ(z + b) / Γ(z)) without the cancellation of two large logarithms."""
    far = np.minimum(np.abs(z), np.abs(z + b)) > _STIRLING_FROM
    result = np.empty_like(z)
    result[~far] = special.loggamma(z[~far] + b) - special.loggamma(z[~far])
    z = z[far]
    leading = (z - 0.5) * special.log1p(b / z) + b * np.log(z + b) - b
    result[far] = leading + _stirling_series(z + b) - _stirling_series(z)
    return result


def _stirling_series(z: NDArray[np.complex128]) -> NDArray[np.complex128]:
    return np.polyval([-1 / 1680, 1 / 1260, -1 / 360, 1 / 12], 1 / z**2) / z
