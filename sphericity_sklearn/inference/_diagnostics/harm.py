"""How much more often than it should a test errs, if its variances are wrong."""

from typing import NamedTuple

import numpy as np
from scipy import special

from ..._linalg.blocks import BLOCK_ELEMENTS, column_sums_of_squares
from ..._linalg.scores import Scores
from ..._linalg.tolerances import COLLINEARITY
from ..._typing import FloatArray
from .._design import Design

#: A test that errs this many times as often as it should draws a warning.
TOO_OFTEN = 2.0
#: What the scores have in common is known well enough from this many.
_N_SCORES = 256


class NullF(NamedTuple):
    """The law of H / E, as a multiple of an F law (Satterthwaite 1946)."""

    #: The variances along the principal axes of the hypothesis, in units of the error.
    variances: FloatArray
    df_error: float

    @property
    def df_hypothesis(self) -> float:
        """The degrees of freedom of the χ² law that has the same two moments as H."""
        return float(self.variances.sum() ** 2 / (self.variances @ self.variances))


def true_pvalues(statistics: FloatArray, true: NullF, assumed: NullF) -> FloatArray:
    """Return the P values that F statistics have under the true law."""
    scaled = statistics * assumed.variances.sum() / true.variances.sum()
    return special.fdtrc(true.df_hypothesis, true.df_error, scaled)


def excess_errors(true: NullF, assumed: NullF, level: float) -> float:
    """Return the true error rate of a test at `level`, as a multiple of that level."""
    critical = special.fdtri(assumed.df_hypothesis, assumed.df_error, 1 - level)
    return float(true_pvalues(critical, true, assumed) / level)


def typical_errors(scores: Scores, design: Design) -> FloatArray:
    """Return the residuals of evenly spaced scores, as columns of length 1."""
    count = min(len(scores), _N_SCORES, max(16, BLOCK_ELEMENTS // design.n_samples))
    index = np.linspace(0, len(scores) - 1, count).astype(np.intp)
    errors = design.errors(scores.unit_scores(index).T)
    lengths = np.sqrt(column_sums_of_squares(errors))
    return errors[:, lengths > COLLINEARITY] / lengths[lengths > COLLINEARITY]
