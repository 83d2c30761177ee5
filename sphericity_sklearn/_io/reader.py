"""Reading a grid with one set in each row or column, and refusing anything else."""

import re

from .._checks.labels import is_date
from .cells import count_measured, is_measured, is_padding
from .grid import Grid, Line, columns_of, repetition
from .layout import has_sets_in_columns, lines_without_description, set_lines

#: A whole number with its thousands set apart, in whichever country's way.
_GROUPED = r"[1-9]\d{0,2}([\s,.'`\u2018\u2019\u02bc\u00b4])(?:\d{2,3}\1)*\d{3}"
#: No numeric ID is written so. The last form is that of full-width digits.
_NO_ID = re.compile(rf"{_GROUPED}|-\d+|[-+]?\d*[.,]\d+([eE][-+]?\d+)?|[\uff10-\uff19]+")
#: "7157,-1" is an ID with a weight, whereas "7157,1" could have a decimal comma.
_WEIGHTED_ID = re.compile(r"\d+,(?:-\d+|-?\d*\.\d+)")


def read_grid(
    grid: Grid, *, descriptions: bool | None = None, sets_in: str | None = None
) -> dict[str, list[str]]:
    """Return the genes of each set. The options are those of :func:`read_gmt`."""
    if sets_in is None:
        _check_shape(grid)
    in_columns = sets_in == "columns" if sets_in else has_sets_in_columns(grid)
    lines = set_lines(grid, in_columns=in_columns)
    unit = "column" if in_columns else "line"
    _check_lines(lines, unit, 1 if grid.is_table or descriptions is False else 2, grid)

    undescribed = [] if descriptions else lines
    if descriptions is None:
        undescribed = lines_without_description(lines, grid)
    starts = {line.number: 1 for line in undescribed}
    sets: dict[str, list[str]] = {}
    for number, cells in lines:
        listed = dict.fromkeys(cells[starts.get(number, 2) :])
        genes = [x for x in listed if x in grid.measured or not is_padding(x)]
        if set(sets.setdefault(cells[0], genes)) != set(genes):
            raise ValueError(
                f"{grid.name}, {unit} {number}: the name {cells[0]!r} already belongs "
                "to a different set. Rename one of the two."
            )
    return sets


def _check_shape(grid: Grid) -> None:
    """Refuse a grid that evidently has no set in each row or column."""
    top, *body = grid.rows
    if all(row.width < 2 for row in grid.rows):
        unknown = (x.cell(0) for x in body if not is_measured(x.cell(0), grid.measured))
        if marks := set("\t;,").intersection(top.cell(0), "".join(unknown)):
            raise grid.refusal(f"line {top.number} was not split at {min(marks)!r}")
    columns = columns_of(body)
    if grid.is_table:
        has_genes = [count_measured(cells, grid.measured) for _, cells in columns]
        # The first column may name the rows. If none has a gene, matching says why.
        has_names = not any(has_genes[:1]) and (any(has_genes) or len(body) < 2)
        for number, cells in columns:
            if all(cells) and (repetition(cells) >= 0.5 or (has_names and number == 1)):
                raise grid.refusal(f"column {top.cell(number - 1)!r} lists no genes")
    elif len(body) > 1 and _is_table_of_counts(top, columns):
        raise grid.refusal("it is a table of counts")


def _is_table_of_counts(top: Line, columns: list[Line]) -> bool:
    """Tell whether headings stand above a rectangle of whole numbers."""
    are_whole = [all(map(str.isdigit, column.cells)) for column in columns[2:]]
    has_headings = top.width > 2 and not any(map(str.isdigit, top.cells[2:]))
    if not (has_headings and are_whole and all(are_whole)):
        return False
    # Sets of numeric IDs in columns have no row names, no zero and no repeats.
    has_row_names = not all(map(str.isdigit, filter(None, columns[0].cells)))
    return has_row_names or any("0" in x or repetition(x) for _, x in columns)


def _check_lines(lines: list[Line], unit: str, first: int, grid: Grid) -> None:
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
    for gene in filter(is_date, places):
        # A table's dates draw a warning when its genes are matched.
        if not grid.is_table and gene not in grid.measured:
            raise ValueError(
                f"{grid.name}, {places[gene]}: the gene {gene!r} is a date. A "
                "spreadsheet has converted a symbol such as MARCH1 or SEPT2. Use the "
                "original file, or restore the symbol in a column formatted as text."
            )
    refuse_numbers(places, grid)


def refuse_numbers(places: dict[str, str], grid: Grid) -> None:
    """Refuse genes that are numbers but no IDs, unless X has such names too."""
    numbers = list(filter(_NO_ID.fullmatch, places))
    plain = (number for number in numbers if not re.fullmatch(_GROUPED, number))
    if any(map(_WEIGHTED_ID.fullmatch, places)) or count_measured(plain, grid.measured):
        numbers = [number for number in numbers if number.count(",") != 1]
    if numbers and not any(number in grid.measured for number in numbers):
        raise grid.refusal(
            f"{places[numbers[0]]} has the number {numbers[0]} where a gene should be "
            "(a numeric ID is plain digits, without a thousands separator)"
        )
