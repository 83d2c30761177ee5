"""What a procedure can ask of a null law."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._checks.parameters import draw_seed
from ..._linalg.scores import Scores
from ..._typing import BoolArray, FloatArray
from .._statistic import Observed, Statistic
from .arrangements import Arrangements
from .counting import Counts, Request, Tested, count_hits
from .resampling import Resampling


class StepDown(NamedTuple):
    """Each score's own P value, and what the step-down on the maximum makes of it."""

    pvalues: FloatArray
    adjusted_pvalues: FloatArray
    #: The largest P value with which each score can be the first finding.
    first_levels: FloatArray


@dataclass(eq=False)
class NullLaw(ABC):
    """The law of some scores' statistics under the null hypothesis."""

    statistic: Statistic
    scores: Scores
    observed: Observed
    resampling: Resampling

    @cached_property
    def _seed(self) -> int:
        # Drawn on demand, so that a fit without resampling leaves a generator alone.
        return draw_seed(self.resampling.random_state)

    @property
    def members(self) -> BoolArray:
        """The scores that count in the size of the family, for a step-up."""
        return np.ones(len(self.scores), dtype=bool)

    @abstractmethod
    def pvalues(self, first_levels: FloatArray) -> FloatArray:
        """Return each score's P value, of which one must reach its first level."""

    def pvalues_until(
        self, first_levels: FloatArray, shortfalls: Callable[[FloatArray], FloatArray]
    ) -> FloatArray:
        """Return P values that are resolved as far as a procedure needs them.

        `shortfalls` maps P values to adjusted ones, as multiples of α.
        """
        return self.pvalues(first_levels)

    @abstractmethod
    def step_down(self, alpha: float, levels: FloatArray | None) -> StepDown:
        """Run Westfall and Young's step-down.

        Each statistic is divided by its critical value at its own level, or with
        None by nothing.
        """

    def warn_if_out_of_reach(
        self, first_levels: FloatArray, thresholds: FloatArray, rejected: BoolArray
    ) -> None:
        """Say so if the law, and not the data, has kept scores from being findings."""
        return

    def _count(self, arrangements: Arrangements, request: Request) -> Counts:
        tested = Tested(self.statistic, self.scores, self.observed)
        return count_hits(tested, arrangements, request, self.resampling)
