"""The exact null distribution of Roy's largest root.

The s = min(dimension, df_hypothesis) eigenvalues x of H (H + E)⁻¹ have a density
proportional to ∏ w(x_i) ∏ |x_i − x_j|, with w(x)² = x^(α − 1) (1 − x)^(β − 1),
α = |dimension − df_hypothesis| and β = df_error − dimension. By de Bruijn's formula,
the chance that all lie below θ is Pf A(θ) / Pf A(1), where

    A_ij(θ) = ∬ sign(y − x) φ_i(x) φ_j(y) dx dy over [0, θ]²

and the φ_i are w times any basis of the polynomials of degree below s; for odd s, A
is bordered by the integrals of the φ_i.

In the basis of powers, A has a closed recursion but is so ill-conditioned that it
needs arbitrary precision. Orthonormal Jacobi polynomials keep it well-conditioned,
and integrating A(1) − A(θ) over the tail itself keeps small P values accurate. With
x = sin² u the integrands are smooth, so Gauss-Legendre panels converge at once.
"""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import legendre
from scipy import special

from ..._typing import FloatArray
from .wilks import check_dimensions

#: The number of Gauss-Legendre nodes in each panel.
_ORDER = 16
#: Those nodes on [−1, 1], and their weights.
_NODES, _WEIGHTS = legendre.leggauss(_ORDER)
#: Maps values at the nodes to the integrals from −1 to each node.
_RUNNING_INTEGRAL = legendre.legval(
    _NODES,
    legendre.legint(np.linalg.inv(legendre.legvander(_NODES, _ORDER - 1)), lbnd=-1),
).T
#: The integrands are cut off where their logarithm has fallen by this much.
_LOG_RANGE = 45.0

#: Maps angles u to the φ_i (rows), divided by a factor whose logarithm comes second.
_Basis = Callable[[FloatArray], tuple[FloatArray, FloatArray]]


def roy_pvalue(
    statistic: float, dimension: int, df_hypothesis: int, df_error: int
) -> float:
    """Return the null probability that Roy's largest root is at least `statistic`.

    Parameters
    ----------
    statistic : float
        The largest eigenvalue of E⁻¹H, where H and E are the matrices of sums of
        squares and products for the hypothesis and for the error.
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
    Roy, S. N. (1953). On a heuristic method of test construction and its use in
    multivariate analysis. Annals of Mathematical Statistics 24.

    Examples
    --------
    >>> from sphericity_sklearn.inference import roy_pvalue
    >>> round(roy_pvalue(1.0, 3, 3, 20), 4)
    0.0441
    """
    check_dimensions(dimension, df_hypothesis, df_error)
    if not statistic >= 0:
        raise ValueError(f"Roy's root must not be negative, but is {statistic!r}.")
    if statistic in (0, np.inf):
        return float(statistic == 0)
    size = min(dimension, df_hypothesis)
    alpha, beta = abs(dimension - df_hypothesis), df_error - dimension

    # Angles are measured from x = 1, where a far tail keeps all its digits.
    def basis(angles: FloatArray) -> tuple[FloatArray, FloatArray]:
        return _jacobi_functions(angles, size, beta, alpha)

    totals, whole = _integrals(basis, size, np.pi / 2)
    tails, within = _integrals(basis, size, float(np.arctan(statistic**-0.5)))
    across = np.outer(tails, totals)
    removed = within + across - across.T
    if size % 2:
        whole, removed = _border(whole, totals), _border(removed, tails)
    # A Pfaffian is the square root of a determinant.
    eigenvalues = np.linalg.eigvals(np.linalg.solve(whole, removed)).astype(complex)
    with np.errstate(divide="ignore"):
        log_cdf = special.log1p(-eigenvalues).real.sum() / 2
    return float(abs(np.expm1(min(log_cdf, 0))))


def _border(matrix: FloatArray, vector: FloatArray) -> FloatArray:
    return np.block([[matrix, vector[:, None]], [-vector, 0.0]])


def _integrals(basis: _Basis, size: int, stop: float) -> tuple[FloatArray, FloatArray]:
    """Return the integrals of the φ_i, and A, over the angles from 0 to `stop`."""
    low, high = _support(basis, stop)
    n_panels = 2 * size + 48
    half_width = (high - low) / n_panels / 2
    angles = low + half_width * (2 * np.arange(n_panels)[:, None] + _NODES + 1)
    values, log_scale = basis(angles.ravel())
    values = (half_width * values * np.exp(log_scale)).reshape(size, n_panels, _ORDER)
    panels = values @ _WEIGHTS
    running = values @ _RUNNING_INTEGRAL.T + (panels.cumsum(axis=1) - panels)[..., None]
    ordered = running.reshape(size, -1) @ (values * _WEIGHTS).reshape(size, -1).T
    return panels.sum(axis=1), ordered - ordered.T


def _support(basis: _Basis, stop: float) -> tuple[float, float]:
    """Narrow (0, stop) to where the integrands are not negligible."""
    low, high = 0.0, stop
    while True:
        edges = np.linspace(low, high, 258)
        log_scale = basis(edges[1:-1])[1]
        matters = np.flatnonzero(log_scale > log_scale.max() - _LOG_RANGE)
        low, high = edges[matters[0]], edges[matters[-1] + 2]
        if 2 * (matters[-1] - matters[0]) > len(log_scale):
            return low, high


def _jacobi_functions(
    angles: FloatArray, size: int, alpha: int, beta: int
) -> tuple[FloatArray, FloatArray]:
    """Return sin^α cos^β times the orthonormal polynomials of x^α (1 − x)^β."""
    x = np.sin(angles) ** 2
    log_scale = (
        alpha * np.log(np.sin(angles))
        + beta * np.log(np.cos(angles))
        - special.betaln(alpha + 1, beta + 1) / 2
    )
    values, scales = np.empty((size, len(x))), np.empty((size, len(x)))
    previous, current, coupling = np.zeros_like(x), np.ones_like(x), 0.0
    for degree in range(size):
        values[degree], scales[degree] = current, log_scale
        if degree + 1 < size:
            middle, following = _recurrence(degree, alpha, beta)
            step = ((x - middle) * current - coupling * previous) / following
            # Rescaling at each step keeps high degrees from overflowing.
            norm = np.hypot(current, step)
            previous, current, coupling = current / norm, step / norm, following
            log_scale = log_scale + np.log(norm)
    largest = scales.max(axis=0)
    return values * np.exp(scales - largest), largest


def _recurrence(degree: int, alpha: int, beta: int) -> tuple[float, float]:
    """Return the diagonal and next off-diagonal element of the Jacobi matrix."""
    total = 2.0 * degree + alpha + beta
    middle = 0.5 + (alpha**2 - beta**2) / (2 * max(total, 1) * (total + 2))
    k = degree + 1.0
    product = k * (k + alpha) * (k + beta) * (k + alpha + beta)
    return middle, np.sqrt(product / ((total + 1) * (total + 3))) / (total + 2)
