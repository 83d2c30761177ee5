"""Telling the genes in a file from its names, descriptions and damage."""

import re
from collections import Counter
from collections.abc import Collection, Iterable
from functools import cached_property

_PLACEHOLDER = re.compile(
    r"|[-.?]+|#?n/?a|nan|null|none|(?:https?://|ftp://|www\.).*", re.IGNORECASE
)
_MONTH = "(?:jan|feb|m[aä]r|mrz|apr|ma[yi]|jun|jul|aug|sep|o[ck]t|nov|de[cz])"
#: What spreadsheets make of symbols such as MARCH1 and SEPT2. Oct-4 is a real alias,
#: and 57-11-4 has the form of a chemical's CAS number.
_DATE = re.compile(
    rf"\d\d?[-./ ]+{_MONTH}[a-z]*\.?(?:[-./ ]+\d{{2,4}})?|{_MONTH}t?[-/ ]\d\d"
    r"|(?!\d+-\d\d-\d$)(?:\d{4}([-./])[01]?\d\1[0-3]?\d"
    r"|[0-3]?\d([-./])[0-3]?\d\2(?:\d\d){1,2})(?:[ T][\d:]+)?",
    re.IGNORECASE,
)
_NUMBER = r"[-+−]?(?:\d+[.,]?\d*|\.\d+)(?:e[-+]?\d+)?"
_WEIGHTED = re.compile(rf"(.+?)\s*,\s*({_NUMBER}|[-+]?inf|nan?)", re.IGNORECASE)
_SERIAL = re.compile(r"(\D+)\d[\d.]*")


def is_placeholder(field: str) -> bool:
    """Tell whether a field is empty, "na" or a link, as most descriptions are."""
    return _PLACEHOLDER.fullmatch(field) is not None


def is_date(field: str) -> bool:
    """Tell whether a field is a date as spreadsheets write it."""
    return _DATE.fullmatch(field) is not None


def split_weight(field: str) -> tuple[str, str | None]:
    """Split a field such as "TP53,-0.5" into the gene and the text of its weight."""
    match = _WEIGHTED.fullmatch(field) if "," in field else None
    return (match[1], match[2]) if match else (field, None)


class Vocabulary:
    """What the genes of a file look like.

    Parameters
    ----------
    fields : iterable of str
        Fields that are genes however the file is read.
    measured : collection of str
        The genes of the data, or nothing if they are not known.
    """

    def __init__(self, fields: Iterable[str], measured: Collection[str]) -> None:
        self.measured = measured
        self._listed = set(fields) - {""}

    @cached_property
    def _shapes(self) -> set[tuple[object, ...]]:
        return set(map(_shape, self._listed))

    @cached_property
    def _prefix(self) -> str | None:
        """What most genes have before a serial number, as ENSG, if anything."""
        counts = Counter(map(_serial_prefix, self._listed))
        return next((p for p, n in counts.items() if 2 * n > len(self._listed)), None)

    @property
    def are_codes(self) -> bool:
        """Whether most genes have a digit or are in capitals, unlike plain words."""
        codes = [g for g in self._listed if g.isupper() or re.search(r"\d", g)]
        return 2 * len(codes) > len(self._listed)

    def is_measured(self, field: str) -> bool:
        """Tell whether the data have this gene."""
        return field in self.measured or split_weight(field)[0] in self.measured

    def knows(self, field: str) -> bool:
        """Tell whether a field is measured, listed, or numbered or weighted alike."""
        if self.is_measured(field) or field in self._listed:
            return True
        if split_weight(field)[1] and _shape(field) in self._shapes:
            return True
        prefix = _serial_prefix(field)
        return prefix is not None and prefix == self._prefix

    def resembles(self, field: str) -> bool:
        """Tell whether a field is known, or is written as some gene of the file is."""
        if is_placeholder(field) or is_date(field):
            return False
        return self.knows(field) or _shape(field) in self._shapes


def _serial_prefix(field: str) -> str | None:
    match = _SERIAL.fullmatch(split_weight(field)[0])
    return match[1] if match else None


def _shape(field: str) -> tuple[object, ...]:
    """Return the letter case and the punctuation of a field."""
    gene, weight = split_weight(field)
    # Symbols such as HLA-A and C1orf43 belong with the plain ones.
    gene = re.sub(r"[-.]|(?<=\d)orf", "", gene)
    marks = frozenset(re.findall(r"[\W_]", gene))
    is_word = gene.islower() and gene.isalpha()
    return gene.isupper(), gene.islower(), gene.isdigit(), is_word, marks, not weight
