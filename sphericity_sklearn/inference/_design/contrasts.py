"""Several contrasts, which are tested as one family."""

from collections.abc import Mapping
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from ..._checks.messages import few
from .contrast import read_weights


def _pairwise(groups: tuple[Any, ...]) -> dict[str, Any]:
    pairs = [(later, earlier) for earlier, later in combinations(groups, 2)]
    return {contrast_name(pair, groups): pair for pair in pairs}


def _one_vs_rest(groups: tuple[Any, ...]) -> dict[str, Any]:
    # Of two groups, the first against the second would repeat the other test.
    rest = dict.fromkeys(groups, -1 / (len(groups) - 1))
    return {f"{g} - rest": rest | {g: 1} for g in groups[len(groups) == 2 :]}


_FAMILIES = {"pairwise": _pairwise, "one_vs_rest": _one_vs_rest}


def list_contrasts(contrast: Any, groups: tuple[Any, ...]) -> dict[Any, Any]:
    """Return each contrast of a family by its name; a single one has None for that."""
    if isinstance(contrast, str):
        return (
            _FAMILIES[contrast](groups) if contrast in _FAMILIES else {None: contrast}
        )
    is_list = isinstance(contrast, list | tuple) and len(contrast)
    if not (is_list and all(_is_contrast(item, groups) for item in contrast)):
        return {None: contrast}
    names = [contrast_name(item, groups) for item in contrast]
    if repeated := {name for name in names if names.count(name) > 1}:
        raise ValueError(f"contrast lists {few(repeated)} twice. Give each one once.")
    return dict(zip(names, contrast, strict=True))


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
