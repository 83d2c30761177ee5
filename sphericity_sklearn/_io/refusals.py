"""Refusing grids that hold something other than gene sets."""

import re
from collections.abc import Container

from .._checks.names import is_date
from .cells import count_measured, is_measured, is_padding, repetition
from .grid import Grid, Line, columns_of

#: A whole number with its thousands set apart, in whichever country's way.
_GROUPED = re.compile(
    r"[1-9]\d{0,2}([\s,.'`\u2018\u2019\u02bc\u00b4])(?:\d{2,3}\1)*\d{3}"
)
#: No numeric ID is written so. The last form is that of full-width digits.
_NO_ID = re.compile(
    rf"{_GROUPED.pattern}|-\d+|[-+]?\d*[.,]\d+(?:[eE][-+]?\d+)?|[\uff10-\uff19]+"
)
#: "7157,-1" is an ID with a weight, whereas "7157,1" could have a decimal comma.
_WEIGHTED_ID = re.compile(r"\d+,(?:-\d+|-?\d*\.\d+)")


def check_shape(grid: Grid, measured: Container[str]) -> None:
    """Refuse a grid that evidently has no set in each row or column."""
    top, *body = grid.rows
    if "columns" not in grid.layouts:
        raise grid.refusal("its rows have names")
    if all(row.width < 2 for row in grid.rows):
        unknown = (x.cell(0) for x in body if not is_measured(x.cell(0), measured))
        if marks := set("\t;,").intersection(top.cell(0), "".join(unknown)):
            raise grid.refusal(f"line {top.number} was not split at {min(marks)!r}")
    if not grid.has_headings:
        if len(body) > 1 and _is_table_of_counts(top, columns_of(body)):
            raise grid.refusal("it is a table of counts")
        return
    columns = columns_of(body)
    has_genes = [count_measured(column.cells, measured) > 0 for column in columns]
    # The first column may name the rows. If no column has a gene, matching says why.
    has_names = not any(has_genes[:1]) and (any(has_genes) or len(body) < 2)
    for number, cells in columns:
        if all(cells) and (repetition(cells) >= 0.5 or (has_names and number == 1)):
            raise grid.refusal(f"its column {top.cell(number - 1)!r} lists no genes")


def _is_table_of_counts(top: Line, columns: list[Line]) -> bool:
    """Tell whether headings stand above a rectangle of whole numbers."""
    are_whole = [all(map(str.isdigit, column.cells)) for column in columns]
    has_headings = top.width > 2 and not any(map(str.isdigit, top.cells[2:]))
    # Sets of numeric IDs in columns have no row names, no zero and no repeats.
    are_ids = not any("0" in cells or repetition(cells) for _, cells in columns)
    has_row_names = not all(map(str.isdigit, filter(None, columns[0].cells)))
    is_rectangle = len(columns) > 2 and all(are_whole[2:])
    return has_headings and is_rectangle and (has_row_names or not are_ids)


def check_lines(
    lines: list[Line], unit: str, first: int, grid: Grid, measured: Container[str]
) -> None:
    """Require a name for each set, and genes in the cells from `first` on."""
    places: dict[str, str] = {}
    for number, cells in lines:
        if not cells[0] or (len(cells) < 2 and unit == "line"):
            lacks = "tab" if cells[0] else "name"
            raise grid.refusal(f"{unit} {number} ({cells[0][:40]!r}) has no {lacks}")
        places |= dict.fromkeys(cells[first:], f"{unit} {number}")
    # Rows of (set, gene, 1) would pass for sets whose only gene is "1".
    if all(map(is_padding, places.keys() - {"1"})):
        raise grid.refusal("it lists no gene")
    if re.search("[\udc80-\udcff]", "".join([*places, *(x.cell(0) for x in lines)])):
        raise ValueError(
            f"{grid.name} has names that are neither UTF-8 nor Windows-1252. Save it "
            "as UTF-8, or pass its code page, as in read_gmt(path, encoding='cp1251')."
        )
    check_genes(places, grid, measured)


def check_genes(places: dict[str, str], grid: Grid, measured: Container[str]) -> None:
    """Refuse dates and numbers among the genes, unless X has such names too."""
    # A table's dates draw a warning when its genes are matched.
    for gene in filter(is_date, () if grid.has_headings else places):
        if gene not in measured:
            raise ValueError(
                f"{grid.name}, {places[gene]}: the gene {gene!r} is a date. A "
                "spreadsheet has converted a symbol such as MARCH1 or SEPT2. Fetch "
                "the original file, or restore the symbol in a column of text."
            )
    numbers = list(filter(_NO_ID.fullmatch, places))
    ungrouped = (number for number in numbers if not _GROUPED.fullmatch(number))
    if any(map(_WEIGHTED_ID.fullmatch, places)) or count_measured(ungrouped, measured):
        numbers = [number for number in numbers if number.count(",") != 1]
    if numbers and not any(number in measured for number in numbers):
        raise grid.refusal(
            f"{places[numbers[0]]} has the number {numbers[0]} where a gene should be "
            "(a numeric ID is plain digits, without a separator of thousands)"
        )
