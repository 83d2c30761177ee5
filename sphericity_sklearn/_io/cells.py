"""What a cell holds: a gene or something else."""

import re
from collections import Counter
from collections.abc import Container, Iterable
from functools import cached_property
from typing import Any

from pandas.api.types import is_scalar

from .._checks.labels import is_date
from .grid import Line

#: A cell that stands in for a description.
_PLACEHOLDER = re.compile(
    r"|[-.?]+|#?n/?a|nan|null|none|(?:https?://|ftp://|www\.).*", re.IGNORECASE
)
#: A cell that fills up a short list of genes.
_PADDING = re.compile(r"\W*|NA|#?N/A|NaN")
#: A number, with a decimal point or comma.
_NUMBER = r"[-+−]?(?:\d+[.,]?\d*|\.\d+)(?:e[-+]?\d+)?"
#: A gene and its weight in one cell, as in "TP53,-0.5".
_WEIGHTED = re.compile(rf"(.+?)\s*,\s*({_NUMBER}|[-+]?inf|nan?)", re.IGNORECASE)
#: A plus or a minus, however it is typeset.
_SIGN = "([-+−⁺⁻\u2010-\u2014])"
#: A sign after a gene or before it, as in "CD19-", "CD19 (-)" and "+CD3D".
_SIGNED = re.compile(rf"(.*\w)\s*\(?{_SIGN}\)?|{_SIGN}\s*([^\W\d].*)")
#: An entry of a database, such as R-HSA-109581 or hsa04210. Symbols have no such long
#: numbers, but WikiPathways, MSigDB and MetaCyc have short ones too.
_ACCESSION = re.compile(r"(\D+(?=\d{5})|0|WP|M|PWY-)\d+(?:\.\d+)?")
#: Hardly any symbol has more letters than this and no digit.
_LONGEST_SYMBOL = 7


def is_placeholder(cell: str) -> bool:
    """Tell whether a cell is empty, "na" or a link, as most descriptions are."""
    return _PLACEHOLDER.fullmatch(cell) is not None


def is_padding(cell: str) -> bool:
    """Tell whether a cell is a missing value. In lower case, "na" is a fly gene."""
    return _PADDING.fullmatch(cell) is not None


def is_prose(cell: str) -> bool:
    """Tell whether a cell is a phrase or an ordinary word, rather than a symbol."""
    is_word = cell.isalpha() and (cell.islower() or len(cell) > _LONGEST_SYMBOL)
    return is_word or " " in cell


def split_weight(cell: Any) -> tuple[Any, str | None]:
    """Split a cell such as "TP53,-0.5" into the gene and the text of its weight."""
    match = isinstance(cell, str) and "," in cell and _WEIGHTED.fullmatch(cell)
    return (match[1], match[2]) if match else (cell, None)


def split_sign(cell: Any) -> tuple[Any, int | None]:
    """Split a cell such as "CD19-" into the gene and 1 or −1."""
    match = isinstance(cell, str) and _SIGNED.fullmatch(cell.strip())
    if not match:
        return cell, None
    return match[1] or match[4], 1 if (match[2] or match[3]) in "+⁺" else -1


def is_measured(cell: Any, measured: Container[Any]) -> bool:
    """Tell whether a cell, with or without a weight or sign, names a column of X."""
    if cell in measured:
        return True
    parts = split_weight(cell), split_sign(cell)
    return any(weight and gene in measured for gene, weight in parts)


def count_measured(cells: Iterable[Any], measured: Container[Any]) -> int:
    """Count the distinct cells that name a column of X."""
    return sum(is_measured(cell, measured) for cell in set(filter(is_scalar, cells)))


class Vocabulary:
    """Recognizes genes, from X and from the cells of `lines` after the first `skip`.

    The default skips a name and a description, which leaves genes only.
    """

    def __init__(self, lines: list[Line], measured: Container[str], skip: int = 2):
        self.measured = measured
        self.listed = {cell for line in lines for cell in line.cells[skip:]} - {""}

    @cached_property
    def _styles(self) -> set[tuple[object, ...]]:
        return set(map(_style, self.listed))

    @cached_property
    def _common_prefixes(self) -> set[str]:
        counts = Counter(map(_id_prefix, self.listed))
        return {p for p, count in counts.items() if p and 2 * count > len(self.listed)}

    def is_gene(self, cell: str) -> bool:
        """Tell whether a cell is in X, is listed, or has the genes' kind of ID."""
        if cell in self.listed or is_measured(cell, self.measured):
            return True
        if split_weight(cell)[1] and _style(cell) in self._styles:
            return True
        return _id_prefix(cell) in self._common_prefixes

    def may_be_gene(self, cell: str) -> bool:
        """Tell whether a cell is a gene, or is written in the style of one."""
        if is_placeholder(cell) or is_date(cell):
            return False
        return self.is_gene(cell) or _style(cell) in self._styles


def _id_prefix(cell: str) -> str | None:
    """Return the text before the number of an ID, such as "ENSG"."""
    match = re.fullmatch(r"(\D+)\d[\d.]*", split_weight(cell)[0])
    return match[1] if match else None


def _style(cell: str) -> tuple[object, ...]:
    """Return a cell's letter case, punctuation and database, and if it is weighted."""
    gene, weight = split_weight(cell)
    database = match[1] if (match := _ACCESSION.fullmatch(gene)) else None
    # HLA-A and C1orf43 have the style of ordinary symbols.
    gene = re.sub(r"[-.]|(?<=\d)orf", "", gene)
    marks = frozenset(re.findall(r"[\W_]", gene))
    letters = gene.isupper(), gene.islower(), gene.isdigit(), is_prose(gene)
    return letters, marks, database, not weight
