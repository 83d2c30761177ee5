"""The settings of resampling."""

from dataclasses import dataclass
from typing import Any

from ..._checks.parameters import check_count
from ..._parallel import blas_threads_per_worker
from ..._typing import Seed
from .resamples import MAX_DRAWS

#: SciPy multiplies a stored value in the time that each thread of BLAS takes for this
#: many values. It has no threads of its own.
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
