"""What the procedures have in common."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from itertools import pairwise
from numbers import Real
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._checks.parameters import check_count, check_fraction
from ..._typing import BoolArray, FloatArray
from .._null import NullDistribution
from .._null.resolution import LEVEL_ROUNDING

FAMILY_WISE, FALSE_DISCOVERY = "family-wise error rate", "false discovery rate"
ABBREVIATIONS = {FAMILY_WISE: "FWER", FALSE_DISCOVERY: "FDR"}
#: Beyond this, a million scores' weights could fall out of the range of float64.
_LARGEST_DECAY = 10


class Decision(NamedTuple):
    """What a procedure makes of each score."""

    pvalues: FloatArray
    adjusted_pvalues: FloatArray
    #: The level that the raw P value met or missed; NaN if there is none.
    thresholds: FloatArray
    #: Whether the procedure reached the score.
    tested: BoolArray
    #: The largest raw P value with which it could be the only finding.
    first_levels: FloatArray
    #: What ranks the scores that are not significant, the smallest first. They are all
    #: 0 if the procedure ignores the scores' order, so that the P values decide.
    sort_keys: FloatArray


@dataclass(frozen=True)
class Procedure(ABC):
    """A rule that selects scores at an error rate `alpha`."""

    alpha: float
    k: int
    weight_decay: float
    #: Whether α goes where it can be used: not to scores that cannot be tested, and
    #: not in equal shares to the contrasts of a max-T.
    shares_by_need: bool = False

    error_rate: ClassVar[str] = FAMILY_WISE
    #: Whether the scores' order matters, as far as `weight_decay` says.
    is_weighted: ClassVar[bool] = True
    #: Whether it matters even without weights.
    needs_order: ClassVar[bool] = False

    def __post_init__(self) -> None:
        check_fraction("alpha", self.alpha)
        check_count("k", self.k, 1)
        check_decay(self.weight_decay)

    @abstractmethod
    def decide(self, law: NullDistribution, sizes: list[int]) -> Decision:
        """Adjust the P values of scores that come from strategies of these sizes."""

    def decide_all(
        self, laws: list[NullDistribution], sizes: list[list[int]]
    ) -> list[Decision]:
        """Decide on several contrasts as one family, at an equal share of α each.

        Each has a null law of its own, which holds whatever the others' effects are.
        """
        share = replace(self, alpha=self.alpha / len(laws))
        decisions = map(share.decide, laws, sizes)
        return [
            d._replace(adjusted_pvalues=self._rounded(len(laws) * d.adjusted_pvalues))
            for d in decisions
        ]

    @property
    def joins_contrasts(self) -> bool:
        """Whether one max-T is taken over several contrasts."""
        return False

    def explain_no_finding(self, tested: BoolArray) -> str:
        """Say where the procedure stopped, and what would go further."""
        return (
            f"the step-down stopped at its first test of {tested.sum()} scores. "
            "FalseDiscoverySelector keeps a weaker error rate, and may find more"
        )

    @property
    def decay(self) -> float:
        """The `weight_decay` that is in effect."""
        return self.weight_decay if self.is_weighted else 0

    def _members(self, law: NullDistribution) -> BoolArray:
        """Tell which scores count as tests."""
        if self.shares_by_need and law.testable.any():
            return law.testable
        return np.ones(len(law.scores), dtype=bool)

    def _weights(self, sizes: list[int]) -> FloatArray:
        return np.concatenate([rank_weights(size, self.decay) for size in sizes])

    def _sort_keys(self, pvalues: FloatArray, levels: FloatArray) -> FloatArray:
        """Return the logarithm of each P value over its weight's share of α."""
        if not (self.decay or self.needs_order):
            return np.zeros(len(pvalues))
        with np.errstate(divide="ignore"):
            return np.log(pvalues / levels)

    def _rounded(self, adjusted: FloatArray) -> FloatArray:
        """Cap adjusted P values at 1, and let those pass that round to above α."""
        is_tied = np.abs(adjusted - self.alpha) <= LEVEL_ROUNDING * self.alpha
        return np.where(is_tied, self.alpha, np.minimum(adjusted, 1))


class SplitProcedure(Procedure):
    """A procedure that is run on each strategy's P values, at an equal share of α."""

    def decide(self, law: NullDistribution, sizes: list[int]) -> Decision:
        """Run the procedure once for each strategy."""
        share, members = self.alpha / len(sizes), self._members(law)
        edges = np.cumsum([0, *sizes])
        parts = [a + np.flatnonzero(members[a:b]) for a, b in pairwise(edges)]
        parts = [part for part in parts if len(part)]
        first_levels, levels = np.zeros((2, len(members)))
        for part in parts:
            weights = self._weights([len(part)])
            levels[part] = share * weights / weights.sum()
            first_levels[part] = self._first_levels(levels[part], share)
        pvalues, tested = law.pvalues(first_levels), members.copy()
        adjusted: FloatArray = np.ones(len(members))
        thresholds = np.full(len(members), first_levels[members].min())
        for part in parts:
            adjusted[part], thresholds[part], tested[part] = self._run(
                pvalues[part], share
            )
        adjusted = self._rounded(len(sizes) * adjusted)
        keys = self._sort_keys(pvalues, levels)
        return Decision(pvalues, adjusted, thresholds, tested, first_levels, keys)

    def _first_levels(self, levels: FloatArray, alpha: float) -> FloatArray:
        """Return the largest P value with which each score can be the only finding.

        `levels` are the shares of `alpha` that the weights give.
        """
        return levels

    @abstractmethod
    def _run(
        self, pvalues: FloatArray, alpha: float
    ) -> tuple[FloatArray, FloatArray, BoolArray]:
        """Return the adjusted P values, the thresholds and the scores reached."""


def rank_weights(n_scores: int, weight_decay: float) -> FloatArray:
    """Return the weight of each rank."""
    return 1 / np.arange(1.0, n_scores + 1) ** weight_decay


def check_decay(weight_decay: Any) -> None:
    """Require a `weight_decay` that gives usable weights."""
    is_number = isinstance(weight_decay, Real) and not isinstance(weight_decay, bool)
    if not (is_number and 0 <= weight_decay <= _LARGEST_DECAY):
        raise ValueError(
            f"weight_decay must be a number from 0 (equal weights) to {_LARGEST_DECAY}"
            f", not {weight_decay!r}."
        )


def check_pvalues(pvalues: ArrayLike) -> FloatArray:
    """Return P values as a float64 vector."""
    raw = np.asarray(pvalues, dtype=np.float64)
    if raw.ndim != 1 or not ((raw >= 0) & (raw <= 1)).all():
        raise ValueError("pvalues must be a vector of numbers in [0, 1], without NaN.")
    return raw
