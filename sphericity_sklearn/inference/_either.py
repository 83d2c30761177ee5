"""Two tests of a partly paired study, of which a finding may pass either.

The test of all samples takes every column to have the same correlation within pairs. A
column that varies far more between subjects than the others do would be lost in it, so
the test of the pairs alone gets a small share of the error rate. The error of the
union is at most the sum of the two, for the false discovery rate too.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from .._linalg.scores import ScoreFamily
from .._messages import muted
from .._typing import BoolArray
from ..exceptions import ResolutionWarning
from ._automatic import is_resamplable
from ._design import Design
from ._family import FamilyTest, Outcome
from ._null import METHODS

#: Eight pairs can reach this share of an error rate of 5%.
_SHARE_OF_PAIRS = 0.2


def run_either(
    test: FamilyTest, families: list[ScoreFamily], designs: list[Design]
) -> list[Outcome]:
    """Run the test, and beside it that of any design's `pairs_alone`."""
    seconds = {
        index: (family.second, design.pairs_alone)
        for index, (family, design) in enumerate(zip(families, designs, strict=True))
        if family.second is not None and design.pairs_alone is not None
        if is_resamplable(design.pairs_alone)
    }
    if not seconds or METHODS[test.method].assumes_normality:
        return test.run(families, designs)
    outcomes = _at_share(test, 1 - _SHARE_OF_PAIRS, families, designs)
    with muted(ResolutionWarning):
        families, designs = map(list, zip(*seconds.values(), strict=True))
        others = _at_share(test, _SHARE_OF_PAIRS, families, designs)
    for index, other in zip(seconds, others, strict=True):
        # A row tells of the test that gives it the smaller adjusted P value.
        own = outcomes[index]
        is_other = other.decision.adjusted_pvalues < own.decision.adjusted_pvalues
        outcomes[index] = _merge(is_other, other._replace(is_of_pairs=is_other), own)
    return outcomes


def _at_share(
    test: FamilyTest, share: float, families: list[ScoreFamily], designs: list[Design]
) -> list[Outcome]:
    """Run a test at a share of α, with adjusted P values that refer to all of α."""
    outcomes = []
    for each in replace(test, alpha=share * test.alpha).run(families, designs):
        largest = np.where(each.rejected, test.alpha, 1)
        adjusted = np.minimum(each.decision.adjusted_pvalues / share, largest)
        decision = each.decision._replace(adjusted_pvalues=adjusted)
        outcomes.append(each._replace(decision=decision))
    return outcomes


def _merge(condition: BoolArray, first: Any, second: Any) -> Any:
    """Apply `np.where` to all arrays of two nested named tuples."""
    if not isinstance(first, tuple):
        return np.where(condition, first, second)
    parts = zip(first, second, strict=True)
    return type(first)(*(_merge(condition, *pair) for pair in parts))
