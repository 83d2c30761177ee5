"""What a procedure can ask of a null distribution, and what it gets."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ..._checks.parameters import check_count, draw_seed
from ..._linalg.scores import Scores
from ..._parallel import blas_threads_per_worker
from ..._typing import BoolArray, FloatArray, Seed
from .._statistic.base import Observed, Statistic
from .resamples import MAX_DRAWS, Resamples
from .step_down import Maxima

#: A sparse product takes this many times as long for each stored value as one thread
#: of BLAS takes for a dense one. SciPy's sparse product has no threads.
_SPARSE_COST = 8


@dataclass(frozen=True)
class Resampling:
    """How many draws to take, from which seed, and with how many workers."""

    n_permutations: int
    random_state: Seed
    n_jobs: int | None
    #: The title of the progress bar, or None for no bar.
    progress: str | None

    @classmethod
    def of(cls, estimator: Any) -> "Resampling":
        """Read and check the parameters of an estimator."""
        count = estimator.n_permutations
        check_count("n_permutations", count, 1)
        if count > MAX_DRAWS:
            raise ValueError(
                f"n_permutations={count:,} is over the limit of {MAX_DRAWS:,}. Use "
                "fewer; max-T and method='moderated' need only thousands, however many "
                "scores there are."
            )
        progress = "Resampling" if estimator.verbose else None
        return cls(count, estimator.random_state, estimator.n_jobs, progress)

    def densest(self) -> float:
        """Return the density up to which a sparse product is quicker than BLAS."""
        return 1 / (_SPARSE_COST * blas_threads_per_worker(self.n_jobs))


class RawPValues(NamedTuple):
    """The unadjusted P value of each score, and how it was found."""

    values: FloatArray
    #: For max-T, the step-down under each kind of resample. A finding must pass all.
    maxima: tuple[Maxima, ...] = ()
    #: For max-T under a model, the P value that each score needs as the first finding.
    first_levels: FloatArray | None = None
    #: The permutations or sign flips, if any. Their number limits the smallest P value.
    resamples: Resamples | None = None
    #: The scores whose P values might be smaller with more resamples.
    at_limit: BoolArray | bool = False
    #: Whether undecided scores got more resamples than `n_permutations`.
    is_open_ended: bool = False
    #: How many scores were pooled. The smallest P value is that many times smaller.
    pool_size: int = 1


def require_both(first: RawPValues, second: RawPValues) -> RawPValues:
    """Return the larger P values of two tests, which are valid if either test is."""
    return first._replace(
        values=np.maximum(first.values, second.values),
        maxima=first.maxima + second.maxima,
    )


@dataclass(eq=False)
class NullDistribution(ABC):
    """The distribution of some scores' statistics under the null hypothesis."""

    statistic: Statistic
    #: The scores as they are resampled: clipped or shifted, if the method does that.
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
        """Which scores vary. Under permutations, this must not depend on the labels."""
        return self.observed.testable

    @abstractmethod
    def pvalues(self) -> RawPValues:
        """Return each score's own P value."""

    def step_up_stages(self) -> Iterator[RawPValues]:
        """Yield ever finer P values for a step-up. Every stage is valid."""
        yield self.pvalues()

    @abstractmethod
    def step_down(self, alpha: float, levels: FloatArray | None) -> RawPValues:
        """Return the P values, with the maxima of Westfall and Young's step-down.

        If `levels` are given, each statistic is divided by its critical value at its
        own level.
        """
