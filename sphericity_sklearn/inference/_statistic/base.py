"""What a null law needs of a statistic."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._linalg.projection import Projection
from ..._linalg.rows import Rows
from ..._linalg.scores import ScoreFamily, Scores
from ..._typing import BoolArray, FloatArray
from .._design import Design

#: The relative rounding error of a score, even if its data has none.
SMALLEST_TOLERANCE = 1e-12
#: The least sum of squares of a unit score within a group. Less is lost in rounding.
SMALLEST_SPREAD = 1e-12


class LeastSquares(NamedTuple):
    """The linear model of each score as it is, with a common variance."""

    #: The sums of squares of the hypothesis and of the error, and their ranks.
    explained: FloatArray
    errors: FloatArray
    df_hypothesis: FloatArray
    df_error: FloatArray
    #: The standard error that the effect has if the error variance is 1.
    effect_scales: FloatArray

    def f_statistics(self) -> FloatArray:
        """Return F: NaN for a constant score, and infinite for a perfect one."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return self.explained * self.df_error / (self.errors * self.df_hypothesis)


class GroupFit(NamedTuple):
    """What one group contributes to Welch's test of each score of length 1."""

    #: Its part of the one difference or, in a test of several means, its mean.
    estimate: FloatArray
    #: The variance of its samples, and the degrees of freedom of that.
    variance: FloatArray
    df: FloatArray | int
    #: The variance of `estimate`, as a share of `variance`.
    weight: FloatArray | float


class VarianceGroup(NamedTuple):
    """A group with a variance of its own, and what rotations may do within it."""

    inside: BoolArray
    #: The orthonormal columns of a statistic's basis that are rotated.
    columns: slice
    #: If given, they turn only within their own span and the range of this projection
    #: of the group's samples.
    errors: Projection | None = None


class Observed(NamedTuple):
    """One value for each score."""

    #: The statistic as a B, in [0, 1], and its error degrees of freedom.
    statistics: FloatArray
    df_error: FloatArray
    #: Its P value for normal data.
    pvalues: FloatArray
    #: The statistic as :meth:`Statistic.deviates` gives it, and its rounding error.
    deviates: FloatArray
    tolerances: FloatArray
    #: What deviates are divided by before those of different scores are compared.
    divisors: FloatArray
    #: The sum of squares of what is tested, which may be a clipped score.
    totals: FloatArray
    fit: LeastSquares
    #: The difference, slope or mean; NaN where the design has no direction.
    effects: FloatArray
    #: Their standard errors, with the degrees of freedom of a t law.
    standard_errors: FloatArray
    df_effects: FloatArray
    #: The direction that the statistic points in, or 0.
    signs: FloatArray
    #: False for constant scores.
    testable: BoolArray
    #: The share of the effect that lies beyond what the null hypothesis allows.
    excess_shares: FloatArray
    #: The share of a two-sided P value from resampling that BH counts. It falls to ½
    #: where the null hypothesis allows an effect of many standard errors.
    tail_shares: FloatArray

    @classmethod
    def join(cls, parts: list["Observed"]) -> "Observed":
        """Concatenate the results for several chunks of scores."""
        joined: list[Any] = [
            LeastSquares(*np.hstack(field))
            if isinstance(field[0], LeastSquares)
            else np.concatenate(field)
            for field in zip(*parts, strict=True)
        ]
        return cls(*joined)


class Margin(NamedTuple):
    """A bound on a rounding error, in two parts."""

    absolute: float
    relative: float

    def at(self, values: FloatArray) -> FloatArray:
        """Return the bound for values of this size."""
        return self.absolute + self.relative * abs(values)


class Statistic(ABC):
    """A measure of how far a score is from the null hypothesis of a design.

    Attributes
    ----------
    basis : ndarray of shape (n_samples, width)
        The vectors that a score is multiplied with. Rearranging their rows stands
        for rearranging the samples.
    is_bounded : bool
        Whether a deviate is at most 1, as √B is.
    has_common_variance : bool
        Whether its law rests on a variance that all samples share.
    variance_groups : sequence of VarianceGroup
        Empty if the variance is common.
    """

    basis: FloatArray
    is_bounded = True
    has_common_variance = True
    variance_groups: Sequence[VarianceGroup] = ()

    def __init__(self, design: Design) -> None:
        self.design = design

    @abstractmethod
    def observe(self, scores: ScoreFamily) -> tuple[Observed, Scores]:
        """Return the observed statistics, and the scores that they are of."""

    @abstractmethod
    def deviates(self, rows: Rows, bases: FloatArray) -> FloatArray:
        """Return the statistic of unit scores under resamples of `basis`.

        `bases` has the shape (width, n_draws, n_samples) before `rows` prepare it, and
        the result (n_scores, n_draws). For many samples, a deviate is in proportion to
        the length of a normal vector.
        """

    def float32_margin(self, error: float) -> Margin | None:
        """Bound the error of a deviate in float32, given that of each product.

        A statistic with a bound must follow from the products with `basis` alone. Where
        the bound does not hold, it gives a deviate above 1.
        """
        return None

    @abstractmethod
    def critical_deviates(self, levels: FloatArray) -> FloatArray:
        """Return the deviates at which normal data has these P values."""

    def expected_deviates(self, levels: FloatArray) -> FloatArray:
        """Return the deviates of scores whose plain test has these P values."""
        return self.critical_deviates(levels)


class Adapted(Statistic):
    """Another statistic, with a change to how it is observed."""

    def __init__(self, statistic: Statistic) -> None:
        super().__init__(statistic.design)
        self._statistic = statistic
        self.basis = statistic.basis
        self.is_bounded = statistic.is_bounded
        self.has_common_variance = statistic.has_common_variance
        self.variance_groups = statistic.variance_groups

    def deviates(self, rows: Rows, bases: FloatArray) -> FloatArray:
        """Return those of the other statistic."""
        return self._statistic.deviates(rows, bases)

    def float32_margin(self, error: float) -> Margin | None:
        """Return that of the other statistic."""
        return self._statistic.float32_margin(error)

    def critical_deviates(self, levels: FloatArray) -> FloatArray:
        """Return those of the other statistic."""
        return self._statistic.critical_deviates(levels)

    def expected_deviates(self, levels: FloatArray) -> FloatArray:
        """Return those of the other statistic."""
        return self._statistic.expected_deviates(levels)


def squared_projections(rows: Rows, bases: FloatArray) -> FloatArray:
    """Return the squared length of each row's projection onto each basis."""
    total = rows.times(bases[0])
    total *= total
    for vectors in bases[1:]:
        part = rows.times(vectors)
        total += np.square(part, out=part)
    return total
