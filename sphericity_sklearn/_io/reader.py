"""The one reader of grids."""

from collections.abc import Container

from .cells import is_padding
from .descriptions import lines_without_description
from .grid import Grid
from .layout import has_sets_in_columns, set_lines, without_titles
from .pairs import read_pairs
from .refusals import check_genes, check_lines, check_shape
from .sets import Members


def read_grid(
    grid: Grid,
    measured: Container[str],
    *,
    descriptions: bool | None = None,
    sets_in: str | None = None,
) -> dict[str, Members]:
    """Return the sets of a grid. The options are those of :func:`read_gmt`."""
    if not grid.rows:
        raise grid.refusal("it lists no gene")
    grid = without_titles(grid, measured)
    if "pairs" in grid.layouts and (sets := read_pairs(grid, measured)):
        genes = [gene for members in sets.values() for gene in members.genes]
        check_genes(dict.fromkeys(genes, "a row"), grid, measured)
        return sets
    if sets_in is None:
        check_shape(grid, measured)
        sets_in = "columns" if has_sets_in_columns(grid, measured) else "rows"
    lines = set_lines(grid, measured, in_columns=sets_in == "columns")
    unit = "column" if sets_in == "columns" else "line"
    first = 1 if grid.has_headings or descriptions is False else 2
    check_lines(lines, unit, first, grid, measured)

    undescribed = [] if descriptions else lines
    if descriptions is None:
        undescribed = lines_without_description(lines, grid, measured)
    starts = {line.number: 1 for line in undescribed}
    sets = {}
    for number, cells in lines:
        listed = dict.fromkeys(cells[starts.get(number, 2) :])
        genes = [cell for cell in listed if cell in measured or not is_padding(cell)]
        if set(sets.setdefault(cells[0], Members(genes)).genes) != set(genes):
            raise ValueError(
                f"{grid.name}, {unit} {number}: the name {cells[0]!r} already belongs "
                "to a different set. Rename one of the two."
            )
    return sets
