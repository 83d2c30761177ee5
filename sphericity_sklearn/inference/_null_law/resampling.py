"""The settings of resampling."""

from dataclasses import dataclass
from typing import Any

from ..._checks.parameters import check_count
from ..._typing import Seed
from .arrangements import MAX_DRAWS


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
