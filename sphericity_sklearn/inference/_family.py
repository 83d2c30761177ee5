"""Testing a family of scores at one error rate: the four choices, put together."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._checks.messages import few
from .._checks.parameters import check_choice, check_count, check_flag
from .._linalg.scores import Scores
from .._typing import BoolArray, FloatArray, Seed
from ..exceptions import AmbiguousInputWarning, warn
from ._design import Design
from ._diagnostics import warn_if_far_from_normal, warn_if_spreads_differ
from ._null_law import MAX_DRAWS, METHODS
from ._procedure import PROCEDURES, Decision, Procedure
from ._statistic import Observed, choose_statistic


class Outcome(NamedTuple):
    """The statistics of some scores, and the verdicts on them."""

    observed: Observed
    decision: Decision
    rejected: BoolArray
    signs: FloatArray


@dataclass(frozen=True)
class FamilyTest:
    """The settings of a multiple test, which mean what they do in the selector."""

    alpha: float
    k: int
    procedure: str
    weight_decay: float
    method: str
    equal_var: bool
    n_permutations: int
    random_state: Seed
    n_jobs: int | None
    verbose: bool

    def __post_init__(self) -> None:
        self.make_procedure()
        check_choice("method", self.method, tuple(METHODS))
        check_flag("equal_var", self.equal_var)
        check_count("n_permutations", self.n_permutations, 1)
        if self.n_permutations > MAX_DRAWS:
            raise ValueError(
                f"n_permutations={self.n_permutations:,} is over the limit of "
                f"{MAX_DRAWS:,}. Use fewer; procedure='max_t' and 'weighted_max_t' "
                "need only thousands, however many scores there are."
            )

    def make_procedure(self) -> Procedure:
        """Return the procedure that the settings name."""
        check_choice("procedure", self.procedure, tuple(PROCEDURES))
        return PROCEDURES[self.procedure](self.alpha, self.k, self.weight_decay)

    def run(self, scores: Scores, design: Design) -> Outcome:
        """Test each score, decide which are significant, and warn of any doubt."""
        method, procedure = METHODS[self.method], self.make_procedure()
        statistic = choose_statistic(design, self.equal_var, method.clips)
        observed, tested = statistic.observe(scores)
        law = method.law(
            statistic,
            tested,
            observed,
            self.n_permutations,
            self.random_state,
            self.n_jobs,
            self.verbose,
        )
        decision = procedure.decide(law, scores.sizes)
        rejected = decision.adjusted_pvalues <= self.alpha

        law.warn_if_out_of_reach(decision.first_levels, decision.thresholds, rejected)
        if self.equal_var:
            warn_if_spreads_differ(scores, design, pools_all=method.assumes_normality)
        if method.assumes_normality and rejected.any():
            levels = decision.first_levels * observed.testable
            warn_if_far_from_normal(scores, statistic, procedure, levels)
        return Outcome(observed, decision, rejected, _signs(observed, rejected))


def _signs(observed: Observed, rejected: BoolArray) -> FloatArray:
    """Return the signs of the effects; for a finding, the sign that was tested."""
    signs = np.sign(np.nan_to_num(observed.effects))
    opposed = np.flatnonzero(rejected & (signs * observed.signs < 0))
    if len(opposed):
        warn(
            f"Outliers reverse the effect of the significant scores at {few(opposed)}: "
            "the direction is that of the clipped score, and the effect that of the "
            "score as it is. Look at them with ScoreDisplay.",
            AmbiguousInputWarning,
        )
    return np.where(rejected, observed.signs, signs)
