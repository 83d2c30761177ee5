"""Signs that X is still as a tool or a spreadsheet wrote it, in its names or scale."""

import re
from collections.abc import Collection

import numpy as np

from .._linalg.blocks import ALL, block_slices
from .._linalg.storage import stored
from .._messages import counted, few, warn_of_input
from .._typing import FloatArray, Matrix
from .labels import is_date

#: What a missing name becomes as text.
_NO_NAME = r"nan|None|NaT|NA|<NA>|#?N/A|[^\w\n]*"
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
#: The rows and columns that are read, evenly spaced over the table.
_SAMPLE_SHAPE = (25, 1000)
#: A table with fewer columns may well hold measurements in different units.
_FEWEST_COLUMNS = 50
#: Genotypes, ratings and counts of words in short texts are whole numbers up to this.
_LARGEST_SMALL = 20
#: Logged counts or intensities are no larger than this.
_LARGEST_LOGARITHM = 30
#: Values that end here may be percentages, which need no logarithm.
_LARGEST_PERCENTAGE = 100
#: Even in FPKM, more than this share of the genes are too large to be logarithms.
_SHARE_OF_ABUNDANT = 0.03
#: Values are skewed if the upper tail is this many times as long as the lower one.
_TAIL_RATIO = 3
#: The largest mean square of the steps between neighbours in a spectrum, as a share of
#: the variance. It is 2 for columns in random order.
_ROUGHEST = 0.6
#: The least by which a spectrum departs from its sorted values, as a share of the
#: variance. It is 2 for columns in random order.
_LEAST_DISORDER = 0.1
#: Logged counts step from zero to their next value by less than this.
_SMALLEST_GAP = 3
#: A value as low as this is a code for missing or the log of a tiny pseudocount.
_HIGHEST_CODE = -9


def warn_if_not_genes(columns: Collection[str] | None) -> None:
    """Warn of what tools write beside the genes, and of symbols turned into dates."""
    if columns is None:
        return
    if found := _matching(_NO_GENE, columns):
        warn_of_input(
            f"X has {counted(len(found), 'column')} that a tool added to the genes "
            f"({few(found, 5)}), such as read-count summaries, contaminants or row "
            "numbers. Remove them with X.drop(columns=[...])."
        )
    if _matching(_DATED_SYMBOL, columns) and (message := explain_dates(columns, "X")):
        warn_of_input(message)


def refuse_lost_names(columns: Collection[str], name: str) -> None:
    """Refuse empty names and dates, which merging columns or `astype` would hide."""
    if found := _matching(_NO_NAME, columns):
        raise ValueError(
            f"{name} has {counted(len(found), 'column')} without a name: it is missing "
            f"or empty ({few(dict.fromkeys(found))}). Name all genes by the table's "
            "column of IDs, or fill missing names from it, as in symbols.fillna(ids), "
            "or drop these genes. Grouping by name would silently drop or merge them."
        )
    if message := explain_dates(columns, name):
        raise ValueError(message)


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


def warn_if_wrong_scale(values: Matrix, *, needs_common_units: bool = True) -> None:
    """Warn of values that need a logarithm, and of numbers that stand for missing.

    NaN is ignored.
    """
    sample, neighbours = _sample(values)
    if sample.shape[1] < _FEWEST_COLUMNS:
        return
    if _is_unlogged(sample) and not _is_spectrum(sample, neighbours):
        remedy = (
            "standardize them" if needs_common_units else "they can stay as they are"
        )
        warn_of_input(
            "X looks like counts or intensities that are not logged: a few values are "
            "far above the rest. Differences in sequencing depth or sample loading "
            "will then look like changes in every gene. Put CountNormalizer() first "
            "for raw counts. Take numpy.log2(X + 1) of TPM or FPKM. Take "
            "numpy.log2(X.where(X > 0)) of intensities, and subtract each sample's "
            "median. Put TfidfTransformer() first for word counts. If the columns just "
            f"have different units, {remedy}."
        )
    elif _has_detached_floor(values, sample):
        warn_of_input(
            "In most samples of X, several values are equal and far below all "
            f"others (down to {np.nanmin(sample):.4g}), as when zeros stand for "
            "missing intensities. They hide real changes and distort the effects. Mark "
            "zeros or codes as missing before taking logarithms, as in X.replace([0, "
            "-999], numpy.nan). If they are true zeros, take numpy.log2(X + c), with c "
            "near the smallest value above zero."
        )


def _sample(values: Matrix) -> tuple[FloatArray, FloatArray]:
    """Return a few rows of some columns that vary, and of the next column to each."""
    n_rows, n_columns = values.shape
    rows = slice(None, None, -(-n_rows // _SAMPLE_SHAPE[0]))
    step = -(-n_columns // _SAMPLE_SHAPE[1])
    sample = stored(values).block(rows, slice(0, -1, step))
    neighbours = stored(values).block(rows, slice(1, None, step))
    varies = np.fmax.reduce(sample) > np.fmin.reduce(sample)
    return sample[:, varies], neighbours[:, varies]


def _is_unlogged(sample: FloatArray) -> bool:
    """Tell whether values are skewed to the right, and too large for another scale."""
    present = sample[np.abs(sample) > 0]
    low, median, high = np.quantile(present, [0.01, 0.5, 0.99])
    largest = present.max()
    if (present % 1).any():
        share = np.mean(np.fmax.reduce(sample) > _LARGEST_LOGARITHM)
        is_large = largest > _LARGEST_PERCENTAGE and share > _SHARE_OF_ABUNDANT
    else:  # The counts of single cells are small, and rounded percentages end at 100.
        is_large = largest > _LARGEST_SMALL and largest != _LARGEST_PERCENTAGE
    return bool(is_large and high - median > _TAIL_RATIO * (median - low))


def _is_spectrum(sample: FloatArray, neighbours: FloatArray) -> bool:
    """Tell whether the rows are smooth curves, whose peaks need no logarithm."""
    # Square roots keep a pair of abundant genes from deciding.
    first, second = (np.sqrt(np.abs(part)) for part in (sample, neighbours))
    is_smooth = np.nanmean((first - second) ** 2) < _ROUGHEST * np.nanvar(first)
    # Genes that are sorted by abundance are smooth too, but have no peak.
    profile = np.nanmean(first, axis=0)
    disorder = min(np.var(profile[::step] - np.sort(profile)) for step in (1, -1))
    return bool(is_smooth and disorder > _LEAST_DISORDER * np.var(profile))


def _has_detached_floor(values: Matrix, sample: FloatArray) -> bool:
    """Tell whether the lowest value recurs, with a wide gap before the others begin."""
    if 2 * sum(map(_starts_with_a_gap, sample)) <= len(sample):
        return False
    gap = max(_SMALLEST_GAP, float(np.median(_heights(sample))) / 2)
    # A good pseudocount may leave a small step in one row alone, so all are read.
    return all(
        (_heights(stored(values).block(rows, ALL)) > gap).all()
        for rows in block_slices(*values.shape)
    )


def _starts_with_a_gap(row: FloatArray) -> bool:
    levels, counts = np.unique(row[~np.isnan(row)], return_counts=True)
    if len(levels) < 3 or counts[0] == 1 or levels[1] - levels[0] <= _SMALLEST_GAP:
        return False
    # Where the zeros are counts, the next value is a count of one, and recurs too.
    return bool(counts[1] == 1 or levels[0] <= _HIGHEST_CODE)


def _heights(block: FloatArray) -> FloatArray:
    """Return how far values are above their row's lowest, where that one recurs."""
    heights = block - np.fmin.reduce(block, axis=1, keepdims=True)
    heights = heights[np.count_nonzero(heights == 0, axis=1) > 1]
    return heights[heights > 0]
