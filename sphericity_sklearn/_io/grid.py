"""The grid of text cells that every file and every data frame is turned into."""

from collections.abc import Callable, Container, Iterable, Sequence
from itertools import zip_longest
from typing import NamedTuple

#: How to lay out a file of sets.
_FILE_ADVICE = (
    "Each line must hold a name, a description and the genes, separated by tabs. Read "
    "a CSV file or a (set, gene) table with pandas, and pass it as gene_sets. For a "
    "tab-separated file with one set per column, use read_gmt(path, sets_in='columns')."
)
#: How to lay out a table that ticks genes off.
TICK_ADVICE = (
    "For a membership matrix, keep only the genes and one column for each set, write "
    "'x' for a member, and leave the other cells empty."
)
#: How to lay out a data frame of sets.
TABLE_ADVICE = (
    "The table needs two columns, (set, gene), or one column of genes for each set. If "
    "each row is a member of a set, name those two columns 'set' and 'gene', after "
    "reset_index() if one is the index. If each column is a set, pass "
    "table.to_dict('list'); if each row is one, with its name in the index, "
    "table.T.to_dict('list'). If genes were read as the headings or the index, first "
    "read the file again with header=None or without index_col. " + TICK_ADVICE
)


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
    #: The column names of X, which show the genes.
    measured: Container[str]
    #: The file's path, or "gene_sets".
    name: str
    #: The first row of a table, below any titles, is known to name its columns.
    is_table: bool

    def refusal(self, cause: str) -> ValueError:
        """Return the error for a source that is laid out in some other way."""
        if self.is_table:
            return ValueError(f"gene_sets has a wrong layout: {cause}. {TABLE_ADVICE}")
        return ValueError(f"{self.name} is not a GMT file: {cause}. {_FILE_ADVICE}")


def columns_of(rows: list[Line]) -> list[Line]:
    """Return the columns that are not empty."""
    columns = zip_longest(*(row.cells for row in rows), fillvalue="")
    return [Line(i, cells) for i, cells in enumerate(columns, 1) if any(cells)]


def share(test: Callable[[str], bool], cells: Iterable[str]) -> float:
    """Return the share of the filled cells that pass `test`, or 0 if none is."""
    filled = list(filter(None, cells))
    return sum(map(test, filled)) / max(len(filled), 1)


def repetition(cells: Iterable[str]) -> float:
    """Return the share of the filled cells that repeat an earlier one."""
    filled = list(filter(None, cells))
    return 1 - len(set(filled)) / len(filled) if filled else 0.0


def has_inner_blanks(cells: Sequence[str]) -> bool:
    """Tell whether some empty cell comes before a filled one."""
    return "" in cells and any(cells[cells.index("") :])
