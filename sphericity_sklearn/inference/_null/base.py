"""What a procedure can ask of a null law."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from ..._checks.parameters import draw_seed
from ..._linalg.scores import Scores
from ..._typing import BoolArray, FloatArray
from .._statistic import Observed, Statistic
from .counting import Counts, Request, Tested, count_hits
from .divisors import Divisors
from .resamples import Resamples
from .resampling import Resampling
from .step_down import Maxima


class StepDown(NamedTuple):
    """Each score's own P value, and what the step-down on the maximum makes of it."""

    pvalues: FloatArray
    adjusted_pvalues: FloatArray
    #: The largest P value with which each score can be the first finding.
    first_levels: FloatArray
    #: For a step-down over several contrasts: one item for each kind of arrangement.
    maxima: list[Maxima]

    @classmethod
    def of(cls, pvalues: FloatArray, maxima: list[Maxima], alpha: float) -> "StepDown":
        """Return the step-down in which a finding passes all kinds of arrangement."""
        adjusted = np.max([pvalues, *(kind.adjusted for kind in maxima)], axis=0)
        return cls(pvalues, adjusted, np.full(len(pvalues), alpha), maxima)


@dataclass(eq=False)
class NullDistribution(ABC):
    """The law of some scores' statistics under the null hypothesis."""

    statistic: Statistic
    scores: Scores
    observed: Observed
    resampling: Resampling

    #: Whether a step-up gets P values from the statistics of all scores together.
    is_pooled: ClassVar[bool] = False

    @cached_property
    def _seed(self) -> int:
        # Drawn on demand, so that a fit without resampling leaves a generator alone.
        return draw_seed(self.resampling.random_state)

    @property
    def testable(self) -> BoolArray:
        """Which scores vary, and have samples on each side of the hypothesis."""
        return self.observed.testable & (self.observed.fit.df_hypothesis > 0)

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

    def _maxima(self, draws: Resamples, counts: Counts, divisors: Divisors) -> Maxima:
        return Maxima(
            divisors.divide(self.observed.deviates),
            draws.pvalues(counts.step_down),
            counts.maxima,
            ceiling=1 / divisors.smallest if self.statistic.is_bounded else None,
            own_share=1 / draws.n_distinct + float(draws.pvalues(np.array(0))),
        )

    def _count(self, arrangements: Resamples, request: Request) -> Counts:
        tested = Tested(self.statistic, self.scores, self.observed)
        return count_hits(tested, arrangements, request, self.resampling)
