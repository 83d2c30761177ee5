"""Finding the columns that users refer to by name or by position."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np

from .._typing import IntArray, NameArray
from .labels import label_text, label_value
from .messages import few, warn_of_input

#: The position of a column that X does not have.
ABSENT = -1

#: An Ensembl or RefSeq ID, which names the same gene in every version.
_VERSIONED = re.compile(r"(ENS[A-Z]+\d{11}|[NX][MRP]_\d+)(?:\.\d+)?")
#: A numeric ID, perhaps behind the prefix that a ColumnTransformer adds.
_NUMERIC_ID = r"(?:.*__)?\d+"

KEEP_NUMERIC_IDS = (
    "scikit-learn's steps keep only names that are text, so convert numeric IDs "
    "ahead of the pipeline, with X.columns = X.columns.astype(str), and call "
    "set_output(transform='pandas') on it."
)


class ColumnFinder:
    """Look up references to the columns of X.

    Text is a name; the version of an Ensembl or RefSeq ID need not agree, nor the
    notation of a decimal. A whole number is a position, unless the names of X are
    whole numbers themselves, as numeric gene IDs are.

    Parameters
    ----------
    names : ndarray of str or None
        The column names. Columns without names answer to "x0", "x1" and so on.
    n_features : int
        The number of columns.
    """

    def __init__(self, names: NameArray | None, n_features: int) -> None:
        self.has_names = names is not None
        self.names = default_names(n_features) if names is None else names
        self._positions = dict(zip(self.names.tolist(), range(n_features), strict=True))

    def __contains__(self, name: Any) -> bool:
        return self._find_name(name) != ABSENT

    def find(self, references: Sequence[Any], *, by_position: bool = True) -> IntArray:
        """Return the position of each column, or `ABSENT` for an unknown name.

        With ``by_position=False`` every number is a name.
        """
        try:
            found = list(map(self._positions.get, references))
        except TypeError as error:
            raise ValueError(
                "A column is given by one name or position, not by a list of them. "
                "Flatten nested lists; in a table, use explode()."
            ) from error
        if None not in found:
            return np.array(found, dtype=np.intp)
        kinds = set(map(type, references))
        if kinds & {bool, np.bool_}:
            raise ValueError(
                "Columns are given by name or position, not as a boolean mask. "
                "Convert the mask with numpy.flatnonzero."
            )
        whole = {kind for kind in kinds if by_position and issubclass(kind, Integral)}
        if whole and self.most_names_match(_NUMERIC_ID):
            whole = set()
        if whole:
            self._check_positions([item for item in references if type(item) in whole])
        for index, item in enumerate(references):
            if found[index] is None:
                found[index] = item if type(item) in whole else self._find_name(item)
        return np.array(found, dtype=np.intp)

    def most_names_match(self, pattern: str) -> bool:
        """Tell whether over half of the column names have some form."""
        matches = filter(re.compile(pattern).fullmatch, self._positions)
        return 2 * len(list(matches)) > len(self.names)

    def _find_name(self, name: Any) -> int:
        text = label_text(name)
        if text in self._positions:
            return self._positions[text]
        return self._by_stable_name.get(_stable_name(text), ABSENT)

    @cached_property
    def _by_stable_name(self) -> dict[str, int]:
        """The column of each name of which X has just one version or notation."""
        names = list(map(_stable_name, self._positions))
        counts = Counter(names)
        return {name: i for i, name in enumerate(names) if counts[name] == 1}

    def _check_positions(self, numbers: list[int]) -> None:
        """Refuse numbers that are no positions, and warn if they are also names."""
        for number in (max(numbers), min(numbers)):
            if not 0 <= number < len(self.names):
                raise ValueError(
                    f"{number} is not a column position: X has {len(self.names)} "
                    "columns. If it is a gene ID or a wavelength, give it as text, "
                    f"and X as a data frame with such names. {KEEP_NUMERIC_IDS}"
                )
        named = [self._find_name(number) for number in numbers]
        if ABSENT not in named and named != numbers:
            warn_of_input(
                f"The numbers {few(numbers)} were read as the positions of the columns "
                f"{few(self.names[numbers[:5]])}, but they are also the names of other "
                "columns. Give the names of those that you mean, as text."
            )


def _stable_name(name: str) -> str:
    match = _VERSIONED.fullmatch(name)
    return match[1] if match else label_value(name)


def default_names(n_features: int) -> NameArray:
    """Return scikit-learn's names for columns that have none."""
    return np.array([f"x{i}" for i in range(n_features)], dtype=object)
