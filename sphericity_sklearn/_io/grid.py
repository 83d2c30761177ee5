"""The grid of text cells that every file and every data frame is turned into."""

from collections.abc import Sequence
from itertools import zip_longest
from typing import NamedTuple


class Line(NamedTuple):
    """The cells of a row or column, and its number, counted from 1."""

    number: int
    cells: Sequence[str]

    @property
    def width(self) -> int:
        """The number of cells, without the empty ones at the end."""
        width = len(self.cells)
        while width and not self.cells[width - 1]:
            width -= 1
        return width

    def cell(self, index: int) -> str:
        """Return a cell, or "" beyond the end of the line."""
        return self.cells[index] if index < len(self.cells) else ""


class Grid(NamedTuple):
    """The rows of a source that are not blank, and what is known of that source."""

    rows: list[Line]
    #: What a row or a column may hold in such a source, with the usual case first:
    #: a set in each of the "rows" or "columns", or "pairs" of a set and a gene.
    layouts: tuple[str, ...]
    #: For messages: the source's name, what it should be, and how that is laid out.
    name: str
    kind: str
    advice: str

    @property
    def has_headings(self) -> bool:
        """Whether the first row below any titles is known to name the columns."""
        return "rows" not in self.layouts

    def refusal(self, cause: str) -> ValueError:
        """Return the error for a source that is laid out in some other way."""
        return ValueError(f"{self.name} is not {self.kind}: {cause}. {self.advice}")


def columns_of(rows: list[Line]) -> list[Line]:
    """Return the columns that are not empty."""
    columns = zip_longest(*(row.cells for row in rows), fillvalue="")
    return [Line(i, cells) for i, cells in enumerate(columns, 1) if any(cells)]
