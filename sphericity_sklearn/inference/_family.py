"""Testing a family of scores at one error rate: the four choices, put together."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._checks.parameters import check_choice
from .._linalg.scores import ScoreFamily, Scores
from .._messages import few, warn, warn_of_input
from .._typing import BoolArray, FloatArray
from ..exceptions import ValidityWarning
from ._design import Design
from ._diagnostics import (
    warn_if_far_from_normal,
    warn_if_findings_owe_to_spread,
    warn_if_spreads_differ,
    warn_if_visits_are_correlated,
)
from ._null import METHODS, NullDistribution, Resampling
from ._null.guarded import GuardedLaw
from ._procedure import PROCEDURES, Decision, Procedure
from ._statistic import Observed, Statistic
from ._statistic.min_effect import MinEffect, ShiftedMinEffect
from ._statistic.prior import are_rescaled
from ._statistic.sandwich import with_sandwich_errors
from ._statistic.variances import Variances, common


class Estimates(NamedTuple):
    """The effect of each score in the units of its members, with its t distribution."""

    effects: FloatArray
    standard_errors: FloatArray
    df: FloatArray


class Outcome(NamedTuple):
    """The statistics of some scores, and the verdicts on them."""

    observed: Observed
    estimates: Estimates
    decision: Decision
    rejected: BoolArray
    signs: FloatArray
    #: Whether all this is from the test of a partly paired study's pairs alone.
    is_of_pairs: BoolArray


@dataclass(frozen=True)
class FamilyTest:
    """The settings of a multiple test, which mean what they do in the selector."""

    alpha: float
    procedure: str
    method: str
    variances: Variances
    resampling: Resampling
    k: int = 1
    #: The paper's order is a fair guide, but no more than that.
    weight_decay: float = 0.5
    #: As in :class:`Procedure`.
    shares_by_need: bool = False
    min_effect: float = 0.0

    def __post_init__(self) -> None:
        check_choice("method", self.method, tuple(METHODS))
        self.make_procedure()

    def make_procedure(self) -> Procedure:
        """Return the procedure that the settings name."""
        check_choice("procedure", self.procedure, tuple(PROCEDURES))
        procedure = PROCEDURES[self.procedure](
            self.alpha, self.k, self.weight_decay, self.shares_by_need
        )
        # A prior favours the variable scores, and weights by variance would do so
        # again. With both, the error rate would not hold.
        return replace(procedure, weight_decay=0) if self._has_prior else procedure

    @property
    def _has_prior(self) -> bool:
        return METHODS[self.method].moderation is not None

    def make_statistic(self, design: Design) -> Statistic:
        """Return the statistic that the settings give to `design`."""
        method = METHODS[self.method]
        statistic = method.statistic(design, self.variances)
        if not self.min_effect:
            return statistic
        kind = MinEffect if method.assumes_normality else ShiftedMinEffect
        return kind(statistic, self.min_effect)

    def run(self, families: list[ScoreFamily], designs: list[Design]) -> list[Outcome]:
        """Test the scores of each contrast, decide on all, and warn of any doubt."""
        procedure = self.make_procedure()
        self._check_order(procedure, families[0])
        laws = list(map(self._make_law, families, designs))
        decisions = procedure.decide_all(laws, [family.sizes for family in families])
        outcomes = []
        for scores, law, decision in zip(families, laws, decisions, strict=True):
            rejected = decision.adjusted_pvalues <= self.alpha
            law.warn_if_out_of_reach(
                decision.first_levels, decision.thresholds, rejected
            )
            share = replace(procedure, alpha=self.alpha / len(laws))
            self._warn_of_doubts(scores, law, share, decision.first_levels, rejected)
            signs = _signs(law.observed, rejected)
            estimates = self._estimate(scores, law)
            is_of_pairs = np.zeros_like(rejected)
            outcomes.append(
                Outcome(law.observed, estimates, decision, rejected, signs, is_of_pairs)
            )
        return outcomes

    def _estimate(self, scores: ScoreFamily, law: NullDistribution) -> Estimates:
        """Return the effects of the sets' plain means, and of other scores as they are.

        Weights that were fitted to X have seen the effects, and would bias them.
        """
        observed = law.observed
        if scores.plain is not None:
            scores = scores.plain
            observed, _ = self._observe(law.statistic, scores)
        totals, df = scores.total_weights(), observed.df_effects.astype(np.float64)
        return Estimates(
            observed.effects / totals, observed.standard_errors / totals, df
        )

    def _observe(
        self, statistic: Statistic, scores: ScoreFamily
    ) -> tuple[Observed, Scores]:
        observed, tested = statistic.observe(scores)
        design = statistic.design
        if design.has_uneven_subjects and not METHODS[self.method].assumes_normality:
            observed = with_sandwich_errors(observed, scores, design)
        return observed, tested

    def _check_order(self, procedure: Procedure, scores: ScoreFamily) -> None:
        is_modelled = self._has_prior and METHODS[self.method].assumes_normality
        if is_modelled and procedure.needs_order and scores.weights:
            raise ValueError(
                f"method={self.method!r} gives the most variable scores P values that "
                "are too small, and a scorer puts just those first in the sequence. "
                "Use procedure='holm', or method='beta'."
            )

    def _make_law(self, scores: ScoreFamily, design: Design) -> NullDistribution:
        method, statistic = METHODS[self.method], self.make_statistic(design)
        observed, tested = self._observe(statistic, scores)
        law = method.law(statistic, tested, observed, self.resampling)
        if method.assumes_normality or design.guard is None or scores.second is None:
            return law
        pooled = replace(self, variances=common)
        return GuardedLaw(law, pooled._make_law(scores.second, design.guard))

    def _warn_of_doubts(
        self,
        scores: ScoreFamily,
        law: NullDistribution,
        procedure: Procedure,
        first_levels: FloatArray,
        rejected: BoolArray,
    ) -> None:
        statistic, alpha = law.statistic, procedure.alpha
        design, is_model = statistic.design, METHODS[self.method].assumes_normality
        if statistic.has_common_variance:
            findings = law.observed.fit.f_statistics()[rejected]
            findings *= law.observed.excess_shares[rejected] ** 2
            warn_if_spreads_differ(
                scores, design, findings, alpha, rests_on_model=is_model
            )
            warn_if_findings_owe_to_spread(scores, design, rejected, alpha)
        warn_if_visits_are_correlated(scores, design, alpha)
        if not is_model:
            return
        if doubt := design.units.doubt_about_model:
            warn(doubt, ValidityWarning)
        # A prior tames the tails, but rescaled columns get none.
        if rejected.any() and (not self._has_prior or are_rescaled(scores)):
            levels = first_levels * law.observed.testable
            note = "Standardized columns get no prior: pass them unscaled. "
            warn_if_far_from_normal(
                scores, statistic, procedure, levels, note * self._has_prior
            )


def _signs(observed: Observed, rejected: BoolArray) -> FloatArray:
    """Return the signs of the effects; for a finding, the sign that was tested."""
    signs = np.sign(np.nan_to_num(observed.effects))
    opposed = np.flatnonzero(rejected & (signs * observed.signs < 0))
    if len(opposed):
        warn_of_input(
            f"Outliers reverse the effect of the significant scores at {few(opposed)}: "
            "the direction is that of the clipped score, and the effect that of the "
            "score as it is. Look at them with ScoreDisplay."
        )
    return np.where(rejected, observed.signs, signs)
