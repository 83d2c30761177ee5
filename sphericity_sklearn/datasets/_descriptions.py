"""Whether the field after a set's name is its description or its first gene."""

import re
from collections.abc import Collection
from pathlib import Path

from ..exceptions import AmbiguousInputWarning, warn
from ._fields import Line
from ._layout import share, vocabulary_of
from ._vocabulary import Vocabulary, is_placeholder

#: The share of known genes above which second fields that look like genes are genes.
#: It is low because the data, and the other sets, may lack most of them.
_KNOWN_SHARE = 0.25


def undescribed_sets(
    lines: list[Line], measured: Collection[str], path: Path
) -> set[int]:
    """Return the numbers of the lines whose second field is a gene.

    No content proves it, since a regulator's symbol can describe its targets. So
    there is a warning whenever such a field is, or might be, taken for a gene.
    """
    if all(is_placeholder(line.field(1)) for line in lines):
        return set()
    genes = vocabulary_of(lines, measured)
    # A field that is repeated among the set's genes means the same either way.
    lines = [x for x in lines if not x.field(1) or x.field(1) not in x.fields[2:]]
    is_label = len(lines) > 1 and len({line.field(1) for line in lines}) == 1
    suspects = [line for line in lines if _may_be_gene(line, genes, is_label)]
    if taken := _likely_genes(suspects, lines, genes):
        _warn(path, taken, "as a gene, because it looks like one")
    elif doubtful := [s for s in suspects if _matters(s.field(1), genes)]:
        _warn(path, doubtful, "as a description, though it may be a gene")
    return {line.number for line in taken}


def _may_be_gene(line: Line, genes: Vocabulary, is_label: bool) -> bool:
    field = line.field(1)
    if not genes.resembles(field):
        return False
    return genes.knows(field) or not (is_label or _is_in_name(line))


def _is_in_name(line: Line) -> bool:
    """Tell whether the set is named after its second field, as TP53_TARGETS may be."""
    word = rf"(?<![a-z\d]){re.escape(line.field(1))}(?![a-z\d])"
    return re.search(word, line.fields[0], re.IGNORECASE) is not None


def _likely_genes(
    suspects: list[Line], lines: list[Line], genes: Vocabulary
) -> list[Line]:
    fields = [line.field(1) for line in suspects]
    if share(genes.knows, fields) < _KNOWN_SHARE:
        return []
    if 2 * sum(map(_is_in_name, suspects)) > len(suspects):
        return []
    numbers = {line.number for line in suspects}
    others = [line.field(1) for line in lines if line.number not in numbers]
    if all(map(is_placeholder, others)):
        return suspects
    # A few odd symbols do not make a column of descriptions.
    is_text = any(is_placeholder(field) or " " in field for field in others)
    return lines if len(others) < len(suspects) and not is_text else []


def _matters(field: str, genes: Vocabulary) -> bool:
    """Tell whether losing this field could change a score."""
    return not genes.measured or genes.knows(field)


def _warn(path: Path, lines: list[Line], reading: str) -> None:
    first = lines[0]
    more = f" and {len(lines) - 1:,} more" if len(lines) > 1 else ""
    warn(
        f"{path}: in the set {first.fields[0]!r}{more}, the field after the name "
        f"({first.field(1)!r}) was read {reading}. Say what it is with "
        "read_gmt(path, descriptions=False) if no set has a description, or "
        "descriptions=True if all have; if only some have, give the others 'na'. If "
        "each set is a column, also pass sets_in='columns'.",
        AmbiguousInputWarning,
    )
