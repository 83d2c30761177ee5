"""Testing a family of scores at one family-wise error rate."""

import math
from dataclasses import dataclass

import numpy as np

from .._checks.parameters import (
    check_choice,
    check_count,
    check_fraction,
    draw_seed,
)
from .._linalg.scores import ScoreFamily
from .._typing import Seed
from ..exceptions import ResolutionWarning, warn
from ._arrangements import Arrangements, Permutations, Rotations, SignFlips
from ._beta import BetaTests, run_beta_tests
from ._design import Design
from ._procedures import LEVEL_ROUNDING, Decision, decide, first_level
from ._resampling import resample, smallest_pvalue

#: Each draw keeps a running maximum in memory, and costs a pass over all scores.
MAX_PERMUTATIONS = 10_000_000


@dataclass(frozen=True)
class FamilyTest:
    """The settings of a multiple test, which mean what they do in the selector."""

    alpha: float
    k: int
    procedure: str
    method: str
    n_permutations: int
    random_state: Seed
    n_jobs: int | None
    verbose: bool

    def __post_init__(self) -> None:
        check_fraction("alpha", self.alpha)
        check_count("k", self.k, 1)
        check_choice(
            "procedure", self.procedure, ("sequential", "weighted_holm", "max_t")
        )
        check_choice("method", self.method, ("beta", "permutation"))
        check_count("n_permutations", self.n_permutations, 1)
        if self.n_permutations > MAX_PERMUTATIONS:
            raise ValueError(
                f"n_permutations={self.n_permutations:,} is over the limit of "
                f"{MAX_PERMUTATIONS:,}. Use fewer; procedure='max_t' needs only "
                "thousands, however many scores there are."
            )

    def run(self, family: ScoreFamily, design: Design) -> tuple[BetaTests, Decision]:
        """Test each score, and decide which are significant."""
        tests = run_beta_tests(family.chunks(), design)
        permutes, is_max_t = self.method == "permutation", self.procedure == "max_t"
        if not permutes and not is_max_t:
            return tests, self._decide(tests, family)

        arrangements = self._arrangements(design)
        level = first_level(self.procedure, family.sizes, self.alpha, self.k)
        _check_enough_draws(arrangements, level)
        resampled = resample(
            family,
            tests,
            arrangements,
            single=permutes,
            step_down=is_max_t,
            n_jobs=self.n_jobs,
            verbose=self.verbose,
        )
        if permutes:
            tests = tests._replace(pvalues=resampled.single)
        if is_max_t:
            # By chance, rotations could put an adjusted P below the exact raw one.
            adjusted = np.maximum(resampled.step_down, tests.pvalues)
            everywhere = np.ones(len(adjusted), dtype=bool)
            decision = Decision(adjusted, np.full(len(adjusted), np.nan), everywhere)
        else:
            decision = self._decide(tests, family)
        if permutes:
            self._warn_if_out_of_reach(arrangements, level, tests, decision)
        return tests, decision

    def _decide(self, tests: BetaTests, family: ScoreFamily) -> Decision:
        return decide(tests.pvalues, family.sizes, self.procedure, self.alpha, self.k)

    def _arrangements(self, design: Design) -> Arrangements:
        seed = draw_seed(self.random_state)
        if self.method == "beta":
            return Rotations(design, self.n_permutations, seed)
        if design.projection.center:
            return Permutations(design, self.n_permutations, seed)
        return SignFlips(design, self.n_permutations, seed)

    def _warn_if_out_of_reach(
        self,
        arrangements: Arrangements,
        level: float,
        tests: BetaTests,
        decision: Decision,
    ) -> None:
        rejected = decision.adjusted_pvalues <= self.alpha
        smallest = 0.0 if rejected.any() else smallest_pvalue(arrangements)
        if smallest > level * (1 + LEVEL_ROUNDING):
            warn(
                f"The sample is too small for a permutation test: no arrangement can "
                f"give P below {smallest:.3g}, and a finding needs {level:.3g}. "
                "Use more samples (within each combination of factor covariates), or "
                "method='beta' if the data is close to normal.",
                ResolutionWarning,
            )
        elif self.procedure == "weighted_holm" and not arrangements.is_complete:
            stuck = ~rejected & (tests.pvalues <= 1 / (1 + arrangements.n_draws))
            if stuck.any():
                needed = _draws_needed(float(decision.thresholds[stuck].min()))
                warn(
                    f"No permutation reached {stuck.sum()} of the scores, yet they are "
                    f"not significant: their levels need n_permutations="
                    f"{needed}. Use that many, or procedure='max_t'.",
                    ResolutionWarning,
                )


def _draws_needed(level: float) -> int:
    return math.ceil((1 - LEVEL_ROUNDING) / level) - 1


def _check_enough_draws(arrangements: Arrangements, level: float) -> None:
    needed = _draws_needed(level)
    # Where not even all arrangements would do, the sample is the cause.
    if arrangements.n_draws < needed < arrangements.n_possible:
        raise ValueError(
            f"n_permutations={arrangements.n_draws} gives no P value below "
            f"{1 / (1 + arrangements.n_draws):.3g}, and a finding needs {level:.3g}. "
            f"Use n_permutations={needed} or more, and ten times that for good power."
        )
