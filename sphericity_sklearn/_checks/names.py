"""Column names that a tool has written, or a spreadsheet has spoiled."""

import re
from collections.abc import Collection

from .._messages import counted, few, warn_of_input

_NO_NAME = r"nan|None|NaT|NA|<NA>|#?N/A|[^\w\n]*"
_MONTH = "(?:jan|feb|m[aä]r|mrz|apr|ma[yi]|jun|jul|aug|sep|o[ck]t|nov|de[cz])"
#: What spreadsheets make of symbols such as MARCH1 and SEPT2. It must match neither
#: Oct-4, which is a real alias, nor a chemical's CAS number such as 57-11-4.
_DATE = re.compile(
    rf"\d\d?[-./ ]+{_MONTH}[a-z]*\.?(?:[-./ ]+\d{{2,4}})?|{_MONTH}t?[-/ ]\d\d"
    r"|(?!\d+-\d\d-\d$)(?:\d{4}([-./])[01]?\d\1[0-3]?\d"
    r"|[0-3]?\d([-./])[0-3]?\d\2(?:\d\d){1,2})(?:[ T][\d:]+)?",
    re.IGNORECASE,
)
#: A quick first filter for dates. R puts an X before a name that starts with a digit.
_MAY_BE_DATE = r"X?\d+[-./ ].+|\w{3,4}[-/ ]\d\d"
#: The dates that the symbols MARCH1, SEPT2 and DEC1 turn into, and no phrase does.
_DATED_SYMBOL = r"X?\d\d?[-.] ?(?:Mar|Mrz|Sep|De[cz])|(?:Mar|Sep|Dec)-\d\d"
#: Names that tools reserve. None is a word, a taxon or a likely name of a measurement.
_NO_GENE = (
    r"X?__(?:no_feature|ambiguous|too_low_aQual|not_aligned|alignment_not_unique)"
    r"|too_low_aQual|alignment_not_unique"  # HTSeq
    r"|N_(?:unmapped|multimapping|noFeature|ambiguous)"  # STAR
    r"|Unassigned_(?:Unmapped|MultiMapping|NoFeatures|Ambiguity)"  # featureCounts
    r"|(?:CON|REV)__.+"  # MaxQuant's contaminants and decoys
    r"|!series_matrix_table_end"  # GEO
    r"|Unnamed: \d+"  # What pandas calls a column without a heading.
)


def warn_if_not_genes(columns: Collection[str] | None) -> None:
    """Warn of what tools write beside the genes, and of symbols turned into dates."""
    if columns is None:
        return
    if found := _matching(_NO_GENE, columns):
        warn_of_input(
            f"X has {counted(len(found), 'column')} that a tool wrote beside the genes "
            f"({few(found, 5)}), such as a counter's summary, a contaminant or the "
            "row numbers. Remove them with X.drop(columns=[...])."
        )
    if _matching(_DATED_SYMBOL, columns) and (message := explain_dates(columns, "X")):
        warn_of_input(message)


def refuse_lost_names(columns: Collection[str], name: str) -> None:
    """Refuse empty names and dates, which merging columns or `astype` would hide."""
    if found := _matching(_NO_NAME, columns):
        raise ValueError(
            f"{name} has {counted(len(found), 'column')} without a name: it is missing "
            f"or empty ({few(dict.fromkeys(found))}). Name all genes by the table's "
            "column of IDs, or fill the gaps from it, as in symbols.fillna(ids), or "
            "drop these genes. Grouping by name would drop or merge them in silence."
        )
    if message := explain_dates(columns, name):
        raise ValueError(message)


def is_date(name: str) -> bool:
    """Tell whether a name is a date as spreadsheets write it."""
    return _DATE.fullmatch(name) is not None


def explain_dates(genes: Collection[str], name: str) -> str | None:
    """Return a message if a spreadsheet has turned some of the genes into dates."""
    dates = [g for g in _matching(_MAY_BE_DATE, genes) if is_date(g.removeprefix("X"))]
    # If most names are dates, that is intended.
    if not dates or 2 * len(dates) > len(genes):
        return None
    return (
        f"{name} has dates among its genes ({few(dates)}). A spreadsheet has converted "
        "symbols such as MARCH1 or SEPT2, which now match no gene. Restore them as "
        "text from the original file or the gene IDs: '1-Mar' may be MARCH1 or MARC1."
    )


def _matching(pattern: str, names: Collection[str]) -> list[str]:
    # One search through all names is several times as fast as one for each.
    return re.findall(rf"\n({pattern})(?=\n)", "\n".join(["", *names, ""]))
