"""What the procedures have in common."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from itertools import pairwise
from numbers import Real
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._typing import BoolArray, FloatArray
from .._null.base import NullDistribution, RawPValues
from .._null.resolution import LEVEL_ROUNDING

#: The error rates, as messages and `error_rate_` name them.
FAMILY_WISE, FALSE_DISCOVERY = "family-wise error rate", "false discovery rate"
#: The error rates, as `summarize` names them.
ABBREVIATIONS = {FAMILY_WISE: "FWER", FALSE_DISCOVERY: "FDR"}
#: With a larger `weight_decay`, the weights of a million scores could underflow.
_LARGEST_DECAY = 10


class Decision(NamedTuple):
    """What a procedure makes of each score."""

    #: The raw P value, as it is reported.
    pvalues: FloatArray
    adjusted_pvalues: FloatArray
    #: The level that the raw P value met or missed; NaN if there is none.
    thresholds: FloatArray
    #: Whether the procedure reached the score.
    tested: BoolArray
    #: The largest raw P value with which the score could be the only finding.
    first_levels: FloatArray
    #: What ranks the scores that are not significant, the smallest first. They are all
    #: 0 if the procedure ignores the scores' order, so that the P values decide.
    sort_keys: FloatArray


@dataclass(frozen=True)
class Procedure(ABC):
    """A rule that selects scores at an error rate `alpha`, over all contrasts."""

    alpha: float
    k: int
    weight_decay: float
    n_contrasts: int = 1
    #: Whether α goes where it can be used: not to scores that cannot be tested, and
    #: not in equal shares to the contrasts of a max-T.
    shares_by_need: bool = False

    error_rate: ClassVar[str] = FAMILY_WISE
    #: Whether the scores' order matters, as far as `weight_decay` says.
    is_weighted: ClassVar[bool] = True
    #: Whether the order matters even without weights.
    needs_order: ClassVar[bool] = False
    #: Whether the procedure needs the joint null distribution of the scores.
    needs_maxima: ClassVar[bool] = False

    def resample(self, null: NullDistribution) -> RawPValues:
        """Ask one contrast's null distribution for the raw P values."""
        return null.pvalues()

    @abstractmethod
    def adjust(
        self, nulls: list[NullDistribution], raws: list[RawPValues]
    ) -> list[Decision]:
        """Adjust the raw P values of all contrasts, as one family."""

    def rejects(self, decision: Decision) -> BoolArray:
        """Tell which scores are significant."""
        return decision.adjusted_pvalues <= self.alpha

    @property
    def share(self) -> float:
        """One contrast's equal share of α."""
        return self.alpha / self.n_contrasts

    @property
    def joins_contrasts(self) -> bool:
        """Whether one max-T is taken over several contrasts."""
        return self.needs_maxima and self.shares_by_need and self.n_contrasts > 1

    def explain_no_finding(self, tested: BoolArray) -> str:
        """Say where the procedure stopped, and what would go further."""
        return (
            f"even the strongest of the {tested.sum()} scores misses its threshold. "
            "FalseDiscoverySelector is less strict, and may find more"
        )

    @property
    def decay(self) -> float:
        """The `weight_decay` that is in effect."""
        return self.weight_decay if self.is_weighted else 0

    def _members(self, null: NullDistribution) -> BoolArray:
        """Tell which scores count as tests."""
        if self.shares_by_need and null.testable.any():
            return null.testable
        return np.ones(len(null.scores), dtype=bool)

    def _weights(self, sizes: list[int]) -> FloatArray:
        return np.concatenate([rank_weights(size, self.decay) for size in sizes])

    def _sort_keys(self, pvalues: FloatArray, levels: FloatArray) -> FloatArray:
        """Return the logarithm of each P value over its weight's share of α."""
        if not (self.decay or self.needs_order):
            return np.zeros(len(pvalues))
        with np.errstate(divide="ignore"):
            return np.log(pvalues / levels)


class SplitProcedure(Procedure):
    """A procedure that gives each strategy of each contrast an equal share of α."""

    def adjust(
        self, nulls: list[NullDistribution], raws: list[RawPValues]
    ) -> list[Decision]:
        """Run the procedure once for each strategy of each contrast."""
        return list(map(self._adjust_contrast, nulls, raws))

    def _adjust_contrast(self, null: NullDistribution, raw: RawPValues) -> Decision:
        sizes, members = null.scores.sizes, self._members(null)
        share, tested = self.share / len(sizes), members.copy()
        first_levels, levels, thresholds = np.zeros((3, len(members)))
        adjusted: FloatArray = np.ones(len(members))
        for start, stop in pairwise(np.cumsum([0, *sizes])):
            part = start + np.flatnonzero(members[start:stop])
            if len(part):
                weights = self._weights([len(part)])
                levels[part] = share * weights / weights.sum()
                first_levels[part] = self._first_levels(levels[part], share)
                result = self._run(raw.values[part], share)
                adjusted[part], thresholds[part], tested[part] = result
        thresholds[~members] = first_levels[members].min()
        adjusted = capped(len(sizes) * adjusted * self.n_contrasts, self.alpha)
        keys = self._sort_keys(raw.values, levels)
        return Decision(raw.values, adjusted, thresholds, tested, first_levels, keys)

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


def capped(adjusted: FloatArray, alpha: float) -> FloatArray:
    """Cap adjusted P values at 1, and set those within rounding of α to `alpha`."""
    is_tied = np.abs(adjusted - alpha) <= LEVEL_ROUNDING * alpha
    return np.where(is_tied, alpha, np.minimum(adjusted, 1))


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
