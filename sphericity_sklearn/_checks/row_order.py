"""Whether two tables list the same samples in the same order.

Rows are always matched by position. The labels are compared only to detect a wrong
order, and loosely, because two files often spell the same sample differently.
"""

import re
from collections.abc import Callable, Hashable
from itertools import combinations, product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from .._messages import few, warn_of_input
from .._typing import TableLike
from .containers import loaded_annotation
from .labels import label_number, label_text, label_words

#: A function that returns a label in the form in which it is compared.
_Spelling = Callable[[Any], Hashable]
#: The forms in which labels are compared. A looser one may confuse two samples, such
#: as "1.1" and "1.10", so it is used only if it recognizes more labels.
_SPELLINGS: list[_Spelling] = [lambda x: x, label_text, label_words, label_number]


class _Match(NamedTuple):
    """How the labels of a second index compare with those of a first."""

    first: pd.Index
    second: pd.Index
    #: The number of different labels that both have.
    n_shared: int
    #: Whether both have the very same labels, equally often.
    is_complete: bool
    #: The labels of the second that the first lacks.
    unknown: pd.Index
    #: Whether the first has some label of the second in another row.
    has_moved: bool

    @property
    def is_reordered(self) -> bool:
        """Whether labels have moved, and not just overlap by chance."""
        by_chance = _may_be_row_numbers(self.first) or _may_be_row_numbers(self.second)
        return self.has_moved and (self.is_complete or not by_chance)

    @property
    def has_other_samples(self) -> bool:
        """Whether both hold sample names, and the second has some the first lacks."""
        pair = self.first, self.second
        if self.unknown.empty or any(map(_may_be_row_numbers, pair)):
            return False
        # Unnamed numbers of any size may be the row numbers of a filtered table. They
        # are sample names only if the other index has their digits: 1001 and "S1001".
        are_names = not any(map(_is_unnamed_numbers, pair))
        return are_names or _digits(self.first) == _digits(self.second)


def check_row_order(data: TableLike, rows: pd.Index | None, name: str) -> None:
    """Refuse a pandas object whose index has the labels `rows` in another order.

    Only the index is read. A y with partly other labels draws just a warning, since
    that is what `permutation_test_score` passes: it shuffles y with its index, and
    then cuts the folds. Cross-validation of a misaligned y passes just the same.
    """
    match = _compare(rows, _index_of(data))
    if rows is None or match is None:
        return
    if match.is_reordered:
        fault = "has the labels of X in another order"
    elif match.has_other_samples:
        fault = "has labels that X lacks"
    else:
        return
    others = few(match.unknown)
    message = (
        f"The index of {name} {fault} (X: {few(match.first)}; {name}: "
        f"{few(match.second)}{others and f'; not in X: {others}'}), but rows are "
        f"matched by position. Align them with {name}.loc[X.index] (X.obs_names for "
        f"AnnData), or pass {name}.to_numpy() if they do match."
    )
    if set(loaded_annotation(data).index) != set(rows):
        message += (
            " To be aligned, labels must be spelled alike: read_csv keeps IDs as text "
            "with dtype={'sample': str}."
        )
    if match.is_reordered and name == "y":
        message += (
            " permutation_test_score shuffles a Series with its index: give it "
            "y.to_numpy(), once y is aligned."
        )
    if match.is_reordered and (match.is_complete or name != "y"):
        raise ValueError(message)
    warn_of_input(message)


def check_common_order(rows: pd.Index | None, **annotations: TableLike) -> None:
    """Warn if annotations disagree on the order, where X has no names to settle it."""
    if rows is not None and not _may_be_row_numbers(rows):
        return
    for first, second in combinations(annotations, 2):
        match = _compare(_index_of(annotations[first]), _index_of(annotations[second]))
        if match is not None and match.is_reordered:
            warn_of_input(
                f"The index of {second} has the labels of {first} in another order "
                f"({first}: {few(match.first)}; {second}: {few(match.second)}), and "
                "both are matched to X by position. Take both from one sample sheet in "
                "the order of X, or pass arrays if the order is intended."
            )


def explain_other_length(data: TableLike, rows: pd.Index | None, name: str) -> str:
    """Return the rows that X has beyond those of `data`, and the remedy, if known."""
    index = _index_of(data)
    if rows is None or _may_be_row_numbers(rows):
        return ""
    if index is not None and not _may_be_row_numbers(index):
        ours, theirs = set(map(label_words, rows)), set(map(label_words, index))
        if ours < theirs:
            return f"{name} has samples that X lacks. Use {name}.loc[X.index]."
        if theirs < ours:
            extra = few((row for row in rows if label_words(row) not in theirs), 10)
            return (
                f"{name} lacks the rows {extra} of X. Add them to {name}. If they are "
                "gene annotations or samples to leave out, remove them with "
                "X.drop(index=[...])."
            )
    return (
        f"The rows of X run from {few(rows[:6], 6)} to {few(rows[-2:])}. Drop any that "
        "are not samples, such as gene annotations."
    )


def _index_of(data: TableLike) -> pd.Index | None:
    data = loaded_annotation(data)
    return data.index if isinstance(data, pd.Series | pd.DataFrame) else None


def _compare(first: pd.Index | None, second: pd.Index | None) -> _Match | None:
    """Return the match that shares most labels; None if no check is needed."""
    if first is None or second is None:
        return None
    if len(first) != len(second) or first.equals(second):
        return None
    names = set(first.names) - {None}
    if 1 < first.nlevels == second.nlevels == len(names & set(second.names)):
        second = second.reorder_levels(first.names)
    matches = []
    candidates = _candidate_names(first), _candidate_names(second)
    for spell, *pair in product(_SPELLINGS, *candidates):
        matches.append(_match(spell, *pair))
        if matches[-1].n_shared == len(first):
            break
    return max(matches, key=lambda match: match.n_shared)


def _candidate_names(index: pd.Index) -> list[pd.Index]:
    """Return what may name the samples: all levels joined, or one of them."""
    if index.nlevels == 1:
        return [index]
    joined = pd.Index(["_".join(map(label_text, labels)) for labels in index])
    return [joined, *map(index.get_level_values, range(index.nlevels))]


def _match(spell: _Spelling, first: pd.Index, second: pd.Index) -> _Match:
    keys = (spell(label) for index in (first, second) for label in index)
    ours, theirs = np.split(pd.factorize(np.fromiter(keys, dtype=object))[0], 2)
    known = np.isin(theirs, ours)
    n_shared = len(np.unique(theirs[known]))
    is_complete = np.array_equal(np.sort(ours), np.sort(theirs))
    has_moved = bool((ours != theirs)[known].any())
    return _Match(first, second, n_shared, is_complete, second[~known], has_moved)


def _is_unnamed_numbers(index: pd.Index) -> bool:
    return index.name is None and is_numeric_dtype(index.dtype)


def _may_be_row_numbers(index: pd.Index) -> bool:
    """Tell whether labels may be default row numbers, or a fold's share of them."""
    if _is_unnamed_numbers(index):
        return bool(index.min() <= 2 * len(index))
    # AnnData numbers its rows in text.
    return all(label_text(label) == str(row) for row, label in enumerate(index))


def _digits(index: pd.Index) -> set[str]:
    return {re.sub(r"\D", "", label_text(label)).lstrip("0") for label in index}
