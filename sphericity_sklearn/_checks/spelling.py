"""Why names that the user gave are not among the columns of X."""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import pandas as pd

from .columns import KEEP_NUMERIC_IDS, MADE_UP_NAME, ColumnFinder
from .labels import folded


def _ignoring_case(name: Any) -> list[str]:
    return [folded(name)]


def _levels(name: str) -> list[str]:
    """Return the parts of a name that is the text of a tuple."""
    match = re.fullmatch(r"\((.*)\)", name)
    return [part.strip(" '\"") for part in match[1].split(",")] if match else [name]


def _without(pattern: str) -> Callable[[str], list[str]]:
    return lambda name: [re.sub(pattern, "", name)]


def _parts(name: str) -> list[str]:
    """Return the names in a field that holds several, such as "TP53 (7157)"."""
    # Short numbers are versions and weights, which unrelated names share.
    words = re.split(r"[\s,;:|/()]+|_(?=ENS)|(?<=\d{11})_", name)
    return [word for word in words if not re.fullmatch(r"[-+]?\d{0,2}(\.\d*)?", word)]


#: The ways in which two spellings of a gene can differ, and the remedies. Two names
#: differ in such a way if the function returns a common form for them. The more
#: specific come first, since the first of equally good explanations is given.
_DIFFERENCES = {
    _ignoring_case: (
        "They differ in letter case or spaces. Use one spelling on both sides, for "
        "example capitals: X.rename(columns=str.upper), and gene.upper() in the sets."
    ),
    _levels: (
        "The columns of X are a MultiIndex. Keep the level that holds these names: "
        "X.columns = X.columns.get_level_values(level)."
    ),
    _without(r"^.*__"): (
        "An earlier step has put its name before those of the columns. Pass "
        "verbose_feature_names_out=False to that ColumnTransformer or FeatureUnion."
    ),
    _without(r"\.\d+$"): (
        "They differ in a version or another number after a dot. Remove it on both "
        r"sides, for example X.columns.str.replace(r'\.\d+$', '', regex=True), and "
        "keep one column a gene."
    ),
    _without(r"[-._]"): (
        "They differ in punctuation, as when R turns HLA-A into HLA.A. Use one "
        "spelling on both sides."
    ),
    _without(r"(?<=\S)[\s:;|=(]+[-+]?(?:\d\d?|\d*\.\d+)\)?$"): (
        "A number follows the name in the same field. If it is a weight, write it as "
        "'GENE,weight'; otherwise remove it."
    ),
    _parts: (
        "On one side a field holds more than one name, such as a symbol and an ID or "
        "a list of genes. Split it, so that each field is one gene."
    ),
}


def likeliest_difference(
    absent: Sequence[str], finder: ColumnFinder
) -> tuple[int, str]:
    """Return how many names one difference in spelling explains, and its remedy."""
    counts = {forms: _n_alike(absent, finder.names, forms) for forms in _DIFFERENCES}
    best = max(counts, key=counts.__getitem__)
    return counts[best], _DIFFERENCES[best]


def explain_absence(absent: Sequence[str], finder: ColumnFinder, rows: Any) -> str:
    """Return the likeliest reason why X has none of the names, and its remedy."""
    if not finder.has_names:
        return (
            "X has no column names. Pass a data frame. An earlier pipeline step, such "
            "as CountNormalizer, passes the names on only if you call "
            "set_output(transform='pandas') on the pipeline."
        )
    n_explained, advice = likeliest_difference(absent, finder)
    if n_explained:
        return advice
    has_row_names = not isinstance(rows, pd.RangeIndex | None)
    if has_row_names and _n_alike(absent, rows, _ignoring_case):
        return "The genes are in the index, so X is transposed. Pass X.T."
    if finder.most_names_match(MADE_UP_NAME):
        return f"An earlier step seems to have renamed the columns. {KEEP_NUMERIC_IDS}"
    return (
        "They may be different kinds of ID (symbol, Entrez, Ensembl, probe). If so, "
        "translate one side into the other."
    )


def _n_alike(
    names: Iterable[str], labels: Iterable[str], forms: Callable[[str], Iterable[str]]
) -> int:
    """Count the names that have a form in common with some label."""
    known = {form for label in labels for form in forms(label)}
    return sum(not known.isdisjoint(forms(name)) for name in names)
