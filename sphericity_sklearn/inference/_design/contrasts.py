"""Several contrasts, which are tested as one family."""

from collections import Counter
from collections.abc import Mapping
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from ..._checks.messages import few
from .contrast import read_weights

#: The most groups of each named family. Every contrast is a whole test of its own.
_MOST_GROUPS = {"pairwise": 100, "one_vs_rest": 500}


def list_contrasts(contrast: Any, groups: tuple[Any, ...]) -> dict[Any, Any]:
    """Return each contrast of a family by its name; a single one has None for that."""
    is_list = isinstance(contrast, list | tuple) and len(contrast)
    if isinstance(contrast, str) and contrast in _MOST_GROUPS:
        family = _named_family(contrast, groups)
    elif is_list and all(_is_contrast(item, groups) for item in contrast):
        family = [(contrast_name(item, groups), item) for item in contrast]
    else:
        return {None: contrast}
    counts = Counter(name for name, _ in family)
    if repeated := [name for name, count in counts.items() if count > 1]:
        raise ValueError(
            f"contrast lists {few(repeated)} twice. Give each one once. If these are "
            "different contrasts, rename the groups or rescale the weights."
        )
    return dict(family)


def _named_family(kind: str, groups: tuple[Any, ...]) -> list[tuple[str, Any]]:
    if len(groups) > _MOST_GROUPS[kind]:
        raise ValueError(
            f"contrast={kind!r} takes at most {_MOST_GROUPS[kind]} groups, and y has "
            f"{len(groups):,}: each contrast takes as long as a fit of its own. Pass a "
            "list of the contrasts that you need, or None to test for any difference."
        )
    if kind == "pairwise":
        pairs = [(later, earlier) for earlier, later in combinations(groups, 2)]
        return [(contrast_name(pair, groups), pair) for pair in pairs]
    # Of two groups, the first against the second would repeat the other test.
    rest = dict.fromkeys(groups, -1 / (len(groups) - 1))
    return [(f"{g} - rest", rest | {g: 1}) for g in groups[len(groups) == 2 :]]


def _is_contrast(item: Any, groups: tuple[Any, ...]) -> bool:
    """Tell a pair or a mapping from a group, whose label may be a tuple."""
    is_label = isinstance(item, tuple) and item in groups
    forms = Mapping | pd.Series | tuple | list | np.ndarray
    return isinstance(item, forms) and not is_label


def contrast_name(contrast: Any, groups: tuple[Any, ...]) -> str:
    """Write a pair or a mapping as in "C - 0.5*A - 0.5*B"."""
    return write_contrast(groups, read_weights(contrast, groups), "-", "*")


def write_contrast(
    groups: tuple[Any, ...], weights: Any, minus: str, times: str
) -> str:
    """Write a weighted sum of groups, the positive terms first."""
    terms = [
        (f"{minus} " if weight < 0 else "+ ")
        + ("" if abs(weight) == 1 else f"{abs(weight):.3g}{times}")
        + str(group)
        for group, weight in sorted(
            zip(groups, weights, strict=True), key=lambda item: item[1] < 0
        )
        if weight
    ]
    return " ".join(terms).removeprefix("+ ")
