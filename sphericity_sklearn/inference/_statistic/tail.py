"""The upper tail of B, for many scores at once."""

import numpy as np
from scipy import special

from ..._typing import FloatArray
from .._design import Design

#: The series has df / 2 terms, each a pass over the scores. Within these bounds it is
#: several times faster than the incomplete beta function.
_MOST_DF, _FEWEST_SCORES = 250, 1000
#: The series gives 1 − P, so a smaller P would keep fewer than 12 digits.
_SMALLEST_FROM_SERIES = 0.01


def beta_tail(explained: FloatArray, error: FloatArray, design: Design) -> FloatArray:
    """Return the P value of B = `explained`; `error` is 1 − B, with all its digits."""
    halves = design.df_error / 2, design.df_hypothesis / 2
    is_short = design.df_hypothesis == 1 and design.df_error <= _MOST_DF
    if not is_short or len(error) < _FEWEST_SCORES:
        return special.betainc(*halves, error)
    pvalues = 1 - _student_within(explained, error, design.df_error)
    small = np.flatnonzero(pvalues < _SMALLEST_FROM_SERIES)
    pvalues[small] = special.betainc(*halves, error[small])
    return pvalues


def _student_within(sines: FloatArray, cosines: FloatArray, df: int) -> FloatArray:
    """Return P(|T| ≤ t) from the squared sine and cosine of arctan(t / √df).

    These are the finite series of Abramowitz and Stegun, 26.7.3 and 26.7.4.
    """
    steps = np.arange(df % 2 + 1, df - 2, 2)
    coefficients = np.cumprod([1, *(steps / (steps + 1))])[: df // 2]
    series = np.zeros(len(cosines))
    for coefficient in coefficients[::-1].tolist():
        series *= cosines
        series += coefficient
    sine = np.sqrt(sines)
    if df % 2 == 0:
        return sine * series
    cosine = np.sqrt(cosines)
    return (np.arctan2(sine, cosine) + sine * cosine * series) * (2 / np.pi)
