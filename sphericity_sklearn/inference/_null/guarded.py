"""Two laws of the same hypothesis, of which a finding must pass both."""

from collections.abc import Callable

import numpy as np

from ..._messages import warn
from ..._typing import BoolArray, FloatArray
from ...exceptions import ResolutionWarning
from .base import NullDistribution, StepDown

#: A change is clear if it passes Bonferroni's bound at this level for normal data.
#: Skewness alone seldom makes more than this many of them.
_CLEAR, _BY_SKEWNESS = 0.01, 2


class GuardedLaw(NullDistribution):
    """The larger of two P values, which is valid if either of them is."""

    def __init__(self, law: NullDistribution, guard: NullDistribution) -> None:
        super().__init__(law.statistic, law.scores, law.observed, law.resampling)
        self._law, self._guard = law, guard

    def pvalues(self, first_levels: FloatArray) -> FloatArray:
        """Return the larger P value of each score."""
        return np.maximum(
            self._law.pvalues(first_levels), self._guard.pvalues(first_levels)
        )

    def pvalues_until(
        self, first_levels: FloatArray, shortfalls: Callable[[FloatArray], FloatArray]
    ) -> FloatArray:
        """Resolve the P values of each law, and return the larger ones."""
        return np.maximum(
            self._law.pvalues_until(first_levels, shortfalls),
            self._guard.pvalues_until(first_levels, shortfalls),
        )

    def step_down(self, alpha: float, levels: FloatArray | None) -> StepDown:
        """Run both step-downs, and keep what both find."""
        own, other = (law.step_down(alpha, levels) for law in (self._law, self._guard))
        pvalues = np.maximum(own.pvalues, other.pvalues)
        return StepDown.of(pvalues, own.maxima + other.maxima, alpha)

    @property
    def testable(self) -> BoolArray:
        """Those of the first law."""
        return self._law.testable

    def warn_if_out_of_reach(
        self, first_levels: FloatArray, thresholds: FloatArray, rejected: BoolArray
    ) -> None:
        """Ask the first law, and say if the guard withholds most clear findings."""
        self._law.warn_if_out_of_reach(first_levels, thresholds, rejected)
        is_clear = self.observed.pvalues <= _CLEAR / len(rejected)
        n_withheld = np.count_nonzero(is_clear & ~rejected)
        if n_withheld > max(rejected.sum(), _BY_SKEWNESS):
            warn(
                f"{n_withheld} scores change clearly within subjects, but are not "
                "significant: they vary so much among a subject's other samples that "
                "skewness could explain it. The difference of two single visits is not "
                "skewed. To test such differences, pass them as contrast=.",
                ResolutionWarning,
            )
