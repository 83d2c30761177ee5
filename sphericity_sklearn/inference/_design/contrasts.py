"""Contrasts: weighted differences among the groups' means, alone or as a family."""

from collections import Counter
from collections.abc import Mapping
from itertools import combinations
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import null_space

from ..._messages import few
from ..._typing import FloatArray
from .targets import SIGNS, Target

#: The most groups of each named family. Every contrast is a whole test of its own.
_MOST_GROUPS = {"pairwise": 100, "one_vs_rest": 500}
#: How far from zero the weights may sum, as a share of their absolute sum.
_SUM_TOLERANCE = 1e-7
#: The start of the error messages about a malformed contrast.
_FORMS = (
    "contrast must be a pair of groups, such as ('treated', 'control'), or a mapping "
    "from groups to weights that sum to zero"
)


def contrast_targets(target: Target, contrast: Any) -> dict[str | None, Target]:
    """Return the hypothesis of each contrast by its name; a single one has none."""
    if target.group_codes is None:
        raise ValueError(
            f"contrast= compares groups, but the design is {target.kind!r}. Pass "
            "labels as y with design='groups', or leave the contrast out."
        )
    groups = target.groups
    is_list = isinstance(contrast, list | tuple) and len(contrast)
    if isinstance(contrast, str) and contrast in _MOST_GROUPS:
        family = _named_family(contrast, groups)
    elif is_list and all(_is_contrast(item, groups) for item in contrast):
        family = [(contrast_name(item, groups), item) for item in contrast]
    else:
        return {None: contrast_target(target, contrast)}
    counts = Counter(name for name, _ in family)
    if repeated := [name for name, count in counts.items() if count > 1]:
        raise ValueError(
            f"contrast lists {few(repeated)} twice. Give each one once. If these are "
            "different contrasts, rename the groups or rescale the weights."
        )
    return {name: contrast_target(target, each) for name, each in family}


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


def contrast_target(groups: Target, contrast: Any) -> Target:
    """Narrow the hypothesis of equal groups to one contrast.

    The other differences among the groups become covariates. Groups without weight
    are levels of a factor, and so stay in place under permutations. With two
    weighted groups nothing more is needed, which keeps those permutations exact.
    """
    codes = np.asarray(groups.group_codes)
    weights = read_weights(contrast, groups.groups)
    weighted = weights != 0
    others = np.zeros((len(weights), weighted.sum() - 2))
    others[weighted] = null_space([weights[weighted], np.ones(weighted.sum())])
    merged = np.where(weighted, 0, np.cumsum(~weighted))
    known = groups.nuisance
    factors = [*known.factors, merged[codes]] if merged.any() else known.factors
    nuisance = known.extended(np.hstack([known.numeric, others[codes]]), factors)
    ends = [groups.groups[int(code)] for code in (weights.argmin(), weights.argmax())]
    return groups._replace(
        kind="contrast",
        columns=(weights / (weights @ weights))[codes, None],
        nuisance=nuisance,
        if_absorbed=(
            "The covariates or subjects absorb the contrast: its groups never occur in "
            "the same batch or subject. To compare groups of different subjects, pass "
            "subjects= (not as a covariate) and only samples that leave each subject "
            "in one group. A difference between batches cannot be tested."
        ),
        directions=SIGNS if others.size else tuple(f"higher in {end}" for end in ends),
        contrast=tuple(weights.tolist()),
    )


def read_weights(contrast: Any, groups: tuple[Any, ...]) -> FloatArray:
    """Return the weight of each group in a pair or a mapping."""
    given = _as_mapping(contrast)
    if unknown := [name for name in given if name not in groups]:
        raise ValueError(
            f"contrast names {few(unknown)}, which y does not have. Its groups are "
            f"{few(groups, 30)}. Under cross-validation, every training fold needs "
            "samples of each group in the contrast."
        )
    if not all(isinstance(w, Real) and np.isfinite(float(w)) for w in given.values()):
        raise ValueError(f"{_FORMS}, but has the weights {few(given.values())}.")
    weights = np.array([given.get(group, 0) for group in groups], dtype=np.float64)
    if not weights.any():
        raise ValueError(f"{_FORMS}, but gives no group a weight.")
    if abs(weights.sum()) > _SUM_TOLERANCE * np.abs(weights).sum():
        raise ValueError(
            f"The weights of contrast must sum to zero, but sum to {weights.sum():.6g}."
            " For A against the mean of B and C, use {'A': 1, 'B': -1/2, 'C': -1/2}."
        )
    return weights


def _as_mapping(contrast: Any) -> dict[Any, Any]:
    if isinstance(contrast, Mapping | pd.Series):
        return dict(contrast.items())
    is_pair = isinstance(contrast, tuple | list | np.ndarray) and len(contrast) == 2
    if not is_pair or not all(map(pd.api.types.is_hashable, contrast)):
        raise ValueError(
            f"{_FORMS}, not {contrast!r}. The selectors also take a list of these, "
            "'pairwise' or 'one_vs_rest'."
        )
    if contrast[0] == contrast[1]:
        raise ValueError(f"{_FORMS}, but names {contrast[0]!r} twice.")
    return {contrast[0]: 1, contrast[1]: -1}
