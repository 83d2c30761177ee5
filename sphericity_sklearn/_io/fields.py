"""What a field of a file, or a cell of a table, holds: a gene or something else."""

import re
from collections import Counter
from collections.abc import Container, Iterable
from functools import cached_property
from typing import Any

from pandas.api.types import is_scalar

from .._checks.labels import is_blank
from .._checks.names import is_date
from .text import Line

_PLACEHOLDER = re.compile(
    r"|[-.?]+|#?n/?a|nan|null|none|(?:https?://|ftp://|www\.).*", re.IGNORECASE
)
_NUMBER = r"[-+−]?(?:\d+[.,]?\d*|\.\d+)(?:e[-+]?\d+)?"
_WEIGHTED = re.compile(rf"(.+?)\s*,\s*({_NUMBER}|[-+]?inf|nan?)", re.IGNORECASE)


def filled(cells: Iterable[Any]) -> list[Any]:
    """Return the cells that are not blank."""
    return [cell for cell in cells if not is_blank(cell)]


def is_placeholder(field: str) -> bool:
    """Tell whether a field is empty, "na" or a link, as most descriptions are."""
    return _PLACEHOLDER.fullmatch(field) is not None


def has_description(fields: Iterable[str]) -> bool:
    """Tell whether some field is clearly a description: a placeholder or a phrase."""
    return any(is_placeholder(field) or " " in field for field in fields)


def split_weight(field: Any) -> tuple[Any, str | None]:
    """Split a field such as "TP53,-0.5" into the gene and the text of its weight."""
    match = isinstance(field, str) and "," in field and _WEIGHTED.fullmatch(field)
    return (match[1], match[2]) if match else (field, None)


def is_measured(cell: Any, measured: Container[Any]) -> bool:
    """Tell whether a cell, with or without a weight, names a column of X."""
    return cell in measured or split_weight(cell)[0] in measured


def count_measured(cells: Iterable[Any], measured: Container[Any]) -> int:
    """Count the distinct cells that name a column of X."""
    return sum(is_measured(cell, measured) for cell in set(filter(is_scalar, cells)))


class Vocabulary:
    """Recognizes genes, from X and from the fields of `lines` after the first `skip`.

    The default skips a name and a description, which leaves genes only.
    """

    def __init__(self, lines: list[Line], measured: Container[str], skip: int = 2):
        self.measured = measured
        self.listed = {field for line in lines for field in line.fields[skip:]} - {""}

    @cached_property
    def _styles(self) -> set[tuple[object, ...]]:
        return set(map(_style, self.listed))

    @cached_property
    def _common_prefixes(self) -> set[str]:
        counts = Counter(map(_id_prefix, self.listed))
        return {p for p, count in counts.items() if p and 2 * count > len(self.listed)}

    def is_gene(self, field: str) -> bool:
        """Tell whether a field is in X, is listed, or has the genes' kind of ID."""
        if is_measured(field, self.measured) or field in self.listed:
            return True
        if split_weight(field)[1] and _style(field) in self._styles:
            return True
        return _id_prefix(field) in self._common_prefixes

    def may_be_gene(self, field: str) -> bool:
        """Tell whether a field is a gene, or is written in the style of one."""
        if is_placeholder(field) or is_date(field):
            return False
        return self.is_gene(field) or _style(field) in self._styles


def _id_prefix(field: str) -> str | None:
    """Return the text before the number of an ID, such as "ENSG"."""
    match = re.fullmatch(r"(\D+)\d[\d.]*", split_weight(field)[0])
    return match[1] if match else None


def _style(field: str) -> tuple[object, ...]:
    """Return a field's letter case and punctuation, and whether it has a weight."""
    gene, weight = split_weight(field)
    # HLA-A and C1orf43 have the style of ordinary symbols.
    gene = re.sub(r"[-.]|(?<=\d)orf", "", gene)
    marks = frozenset(re.findall(r"[\W_]", gene))
    is_word = gene.islower() and gene.isalpha()
    return gene.isupper(), gene.islower(), gene.isdigit(), is_word, marks, not weight
