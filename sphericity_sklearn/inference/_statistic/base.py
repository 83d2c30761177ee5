"""What all statistics have in common, and what is observed of each score."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._linalg.rows import Rows
from ..._linalg.scores import Scores
from ..._typing import BoolArray, FloatArray
from .._design import Design
from .group_model import VarianceGroup

#: The relative rounding error of a score, even if its data has none.
SMALLEST_TOLERANCE = 1e-12
#: The least sum of squares of a unit score within a group. Less is lost in rounding.
SMALLEST_SPREAD = 1e-12


class LeastSquares(NamedTuple):
    """The linear model of each unaltered score, with a common variance."""

    #: The sums of squares of hypothesis and error, and their degrees of freedom.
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

    #: The group's term of the difference or, in a test of several means, its mean.
    estimate: FloatArray
    #: The variance of the group's samples, and its degrees of freedom.
    variance: FloatArray
    df: FloatArray | int
    #: The variance of `estimate`, as a share of `variance`.
    weight: FloatArray | float


class Observed(NamedTuple):
    """What the true labels give, with one value for each score. It has no P values."""

    #: The statistic that is resampled, as :meth:`Statistic.compute` gives it.
    statistics: FloatArray
    #: The rounding error of `statistics`. A resampled value within it is a tie.
    tolerances: FloatArray
    #: What `statistics` are divided by before different scores are compared.
    divisors: FloatArray
    #: The statistic that is reported, on the scale of B: from 0 to 1.
    b_values: FloatArray
    #: The error's share of the sum of squares, which is 1 − B with all its digits, and
    #: its degrees of freedom. A model's P value follows from these two.
    error_shares: FloatArray
    df_error: FloatArray
    #: The sum of squares of what is tested, which may be a clipped score.
    totals: FloatArray
    fit: LeastSquares
    #: The difference, slope or mean; NaN where the design has no direction.
    effects: FloatArray
    #: The standard errors of the effects, and their degrees of freedom.
    standard_errors: FloatArray
    df_effects: FloatArray
    #: The direction that the statistic points in, or 0.
    signs: FloatArray
    #: False for constant scores.
    testable: BoolArray
    #: The largest effect that the null hypothesis allows, in the units of the score.
    min_effects: FloatArray
    #: The share of a two-sided permutation P value that Benjamini and Hochberg's
    #: procedure counts. It falls to ½ where `min_effects` is many standard errors.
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

    def with_effects_of(self, unaltered: "Observed") -> "Observed":
        """Take the effects from the scores as they were before clipping or shifting."""
        return self._replace(
            fit=unaltered.fit,
            effects=unaltered.effects,
            standard_errors=unaltered.standard_errors,
            df_effects=unaltered.df_effects,
        )

    def excess_shares(self) -> FloatArray:
        """Return the share of each effect that lies beyond `min_effects`."""
        if not self.min_effects.any():
            return np.ones(len(self.effects))
        return 1 - self.min_effects / np.fmax(abs(self.effects), self.min_effects)


class Margin(NamedTuple):
    """A bound on a rounding error, with a constant part and a proportional one."""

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
        The vectors that a score is multiplied with. Permuting their rows has the same
        result as permuting the samples.
    is_bounded : bool
        Whether the statistic is at most 1, as √B is.
    has_common_variance : bool
        Whether its null distribution assumes one variance for all samples.
    variance_groups : sequence of VarianceGroup
        The groups of Welch's test. Other statistics have none.
    """

    basis: FloatArray
    is_bounded = True
    has_common_variance = True
    variance_groups: Sequence[VarianceGroup] = ()

    def __init__(self, design: Design) -> None:
        self.design = design

    @abstractmethod
    def observe(self, scores: Scores) -> Observed:
        """Return the statistic of each score under the true labels."""

    @abstractmethod
    def compute(self, rows: Rows, bases: FloatArray) -> FloatArray:
        """Return the statistic of unit scores under each resample of `basis`.

        `bases` has the shape (width, n_draws, n_samples) before `rows` prepare it, and
        the result (n_scores, n_draws). With many samples, the statistic is in
        proportion to an absolute z score, or to the root of a χ² statistic.
        """

    def float32_margin(self, error: float) -> Margin | None:
        """Bound the statistic's error in float32, given the error of each product.

        None means that float32 must not be used. A statistic with a bound depends on a
        score only through its products with `basis`, and computes a value above 1
        wherever the bound does not hold.
        """
        return None

    @abstractmethod
    def critical_values(self, levels: FloatArray) -> FloatArray:
        """Return the statistics at which normal data has these P values."""
