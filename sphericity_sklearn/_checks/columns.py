"""Finding the columns that users refer to by name or by position."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np

from .._typing import NameArray
from .matrix import label_text


class ColumnFinder:
    """Look up references to the columns of X.

    Text is a name. A whole number is a position, unless the names of X are whole
    numbers themselves, as numeric gene IDs are.

    Parameters
    ----------
    names : ndarray of str or None
        The column names. Columns without names answer to "x0", "x1" and so on.
    n_features : int
        The number of columns.
    allow_positions : bool, default=True
        False reads every number as a name.
    """

    def __init__(
        self, names: NameArray | None, n_features: int, allow_positions: bool = True
    ) -> None:
        self.names = default_names(n_features) if names is None else names
        self._positions = dict(zip(self.names.tolist(), range(n_features), strict=True))
        n_numeric = sum(map(str.isdigit, self._positions))
        self._allow_positions = allow_positions and 2 * n_numeric <= n_features

    def find(self, references: Sequence[Any]) -> list[int | None]:
        """Return the position of each column, or None for an unknown name."""
        positions = list(map(self._positions.get, references))
        if None not in positions:
            return positions
        return [
            position if isinstance(item, str) else self._find_number(item)
            for item, position in zip(references, positions, strict=True)
        ]

    def _find_number(self, number: Any) -> int | None:
        if isinstance(number, bool | np.bool_):
            raise ValueError(
                "Columns are given by name or position, not as a boolean mask. "
                "Convert the mask with numpy.flatnonzero."
            )
        if not (self._allow_positions and isinstance(number, Integral)):
            return self._positions.get(label_text(number))
        if not 0 <= int(number) < len(self.names):
            raise ValueError(
                f"{number} is not a column position: X has {len(self.names)} columns. "
                "If it is a numeric gene ID, X must be a data frame with the same kind "
                "of ID as column names."
            )
        return int(number)


def default_names(n_features: int) -> NameArray:
    """Return scikit-learn's names for columns that have none."""
    return np.array([f"x{i}" for i in range(n_features)], dtype=object)
