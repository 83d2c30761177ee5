"""What each member contributes to its score."""

from collections.abc import Callable
from itertools import groupby

import numpy as np
import pandas as pd

from ..._linalg.tolerances import TIE_DECIMALS
from ..._selector.result import Result
from ..._typing import BoolArray, Matrix, NameArray
from ...scorers._base import BaseScorer, has_plain_weights, plain_weights
from .feature_names import rename
from .provenance import Column

#: Members that move against their set make it "mixed" if they give more than this
#: share of its score. Only the negative loadings of a component allow that.
_MOST_OPPOSED = 0.25


def list_members(
    columns: list[Column], weights_of: Callable[[BaseScorer], Matrix]
) -> pd.DataFrame:
    """Return one row for each member of each score, in the order of `columns`.

    `owner` is the score's position, `place` the member's position in the score, and
    `position` its position in the scorer's input.
    """
    parts = []
    for scorer, group in groupby(columns, key=lambda column: column.scorer):
        own = list(group)
        if scorer is None:
            # A column that no scorer has built is its own only member.
            parts.append(pd.DataFrame({"position": 0, "weight": np.ones(len(own))}))
            continue
        rows = np.repeat([c.row for c in own], [len(c.members) for c in own])
        positions = np.concatenate([c.positions for c in own])
        weights = weights_of(scorer)[rows, positions] if len(rows) else np.empty(0)
        parts.append(pd.DataFrame({"position": positions, "weight": weights}))
    sizes = np.array([len(column.members) for column in columns])
    owners = np.repeat(np.arange(len(columns)), sizes)
    places = np.arange(len(owners)) - (np.cumsum(sizes) - sizes)[owners]
    return pd.concat(parts, ignore_index=True).assign(owner=owners, place=places)


def with_shares(members: pd.DataFrame, result: Result) -> pd.DataFrame:
    """Add each member's `effect` and `share`, and sort each score's members by share.

    A share is the member's weight times its effect, over the sum of these products.
    Where an effect has several coordinates, it is projected onto that of the score.
    """
    if result.column_effects is None or result.tests is None:
        return members
    owners, positions = members["owner"].to_numpy(), members["position"].to_numpy()
    products = np.zeros(len(members))
    for coordinate in result.column_effects.swapaxes(0, 1):
        effects = coordinate[result.tests[owners], positions]
        parts = members["weight"].to_numpy() * effects
        products += parts * np.bincount(owners, parts)[owners]
    totals = np.bincount(owners, products)[owners]
    shares = products / np.where(totals > 0, totals, np.nan)
    order = np.lexsort((-shares.round(TIE_DECIMALS), owners))
    return members.assign(effect=effects, share=shares).iloc[order]


def member_names(
    members: pd.DataFrame, columns: list[Column], shown: dict[str, str]
) -> NameArray:
    """Return the name to show for each row of `members`."""
    names = rename([name for column in columns for name in column.members], shown)
    return np.array(names, dtype=object)[members.index]


def are_mixed(
    members: pd.DataFrame, columns: list[Column], result: Result
) -> BoolArray:
    """Tell which sets do not move, as a whole, in the direction of their score."""
    members, signs = members.sort_index(), result.signs
    given, owners = list_members(columns, plain_weights)["weight"], members["owner"]
    is_opposed = given * members["effect"] * signs[owners] < 0
    opposed = np.bincount(owners, members["share"] * is_opposed, len(columns))
    is_set = [
        c.scorer is not None and has_plain_weights(c.scorer) and len(c.members) > 1
        for c in columns
    ]
    means = np.bincount(owners, given * members["effect"], len(columns))
    return ((signs * means < 0) | (opposed > _MOST_OPPOSED)) & is_set
