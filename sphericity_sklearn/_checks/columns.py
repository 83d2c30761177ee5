"""Finding the columns that users refer to, and explaining why some are not found."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from .._messages import few, warn_of_input
from .._typing import IntArray, NameArray
from .labels import folded, label_text, label_value, spaced

#: The position of a column that X does not have.
ABSENT = -1

#: An Ensembl or RefSeq ID, which names the same gene in every version.
_VERSIONED = re.compile(r"(ENS[A-Z]+\d{11}|[NX][MRP]_\d+)(?:\.\d+)?")
#: A numeric ID, perhaps behind the prefix that a ColumnTransformer adds.
_NUMERIC_ID = r"(?:.*__)?\d+"
#: What scikit-learn calls a column whose name it has dropped.
_MADE_UP_NAME = r"(?:.*__)?x\d+"
#: A name that is a number, as a wavelength is.
_NUMBER = r"\s*-?\d+(?:\.\d+)?\s*"
#: Nearly all IDs and wavelengths are at least this, unlike the numbers in symbols.
_SMALLEST_ID = 100
#: A number within a name that is large enough for an ID or a wavelength.
_NUMBER_IN_NAME = r"(?<![\d.])[1-9]\d{2,14}(?:\.\d+)?"

#: The remedy for numeric IDs that a pipeline has dropped.
KEEP_NUMERIC_IDS = (
    "scikit-learn's steps keep only names that are text, so convert numeric IDs first, "
    "with X.columns = X.columns.astype(str), and call set_output(transform='pandas') "
    "on the pipeline."
)
#: How to confirm that numbers are positions.
NAME_POSITIONS = "If you mean positions, write them as names: 'x0', 'x1' and so on."


class ColumnFinder:
    """Look up references to the columns of X.

    Text is a name; white space, the version of an Ensembl or RefSeq ID and the notation
    of a decimal need not agree. A whole number is a position, unless the names of X are
    whole numbers too, as numeric gene IDs are, or are numbers that include all those
    given, as wavelengths may be.

    Parameters
    ----------
    names : ndarray of str or None
        The column names. Columns without names answer to "x0", "x1" and so on.
    n_features : int
        The number of columns.
    """

    def __init__(self, names: NameArray | None, n_features: int) -> None:
        self.has_names = names is not None
        self.names = default_names(n_features) if names is None else names
        self._positions = dict(zip(self.names.tolist(), range(n_features), strict=True))

    def __contains__(self, name: Any) -> bool:
        return self._find_name(name) != ABSENT

    def find(self, references: Sequence[Any], *, by_position: bool = True) -> IntArray:
        """Return the position of each column, or `ABSENT` for an unknown name.

        With ``by_position=False`` every number is a name.
        """
        try:
            found = list(map(self._positions.get, references))
        except TypeError as error:
            raise ValueError(
                "A column is given by one name or position, not by a list of them. "
                "Flatten nested lists; in a table, use explode()."
            ) from error
        if None not in found:
            return np.array(found, dtype=np.intp)
        kinds = set(map(type, references))
        if kinds & {bool, np.bool_}:
            raise ValueError(
                "Columns are given by name or position, not as a boolean mask. "
                "Convert the mask with numpy.flatnonzero."
            )
        whole = {kind for kind in kinds if by_position and issubclass(kind, Integral)}
        if numbers := [item for item in references if type(item) in whole]:
            if self._are_names(numbers):
                whole = set()
            else:
                self._check_positions(numbers)
        for index, item in enumerate(references):
            if found[index] is None:
                found[index] = item if type(item) in whole else self._find_name(item)
        return np.array(found, dtype=np.intp)

    def likeliest_difference(self, absent: Sequence[str]) -> tuple[int, str]:
        """Return the most names that one difference explains, and its remedy."""
        counts = {forms: _n_alike(absent, self.names, forms) for forms in _DIFFERENCES}
        best = max(counts, key=counts.__getitem__)
        return counts[best], _DIFFERENCES[best]

    def explain_absence(self, absent: Sequence[str], rows: Any) -> str:
        """Return the likeliest reason why X has none of the names, and its remedy."""
        if not self.has_names:
            return (
                "X has no column names. Pass a data frame. An earlier pipeline step, "
                "such as CountNormalizer, passes the names on only if you call "
                "set_output(transform='pandas') on the pipeline."
            )
        n_explained, advice = self.likeliest_difference(absent)
        if n_explained:
            return advice
        has_row_names = not isinstance(rows, pd.RangeIndex | None)
        if has_row_names and _n_alike(absent, rows, _ignoring_case):
            return "The genes are in the index, so X is transposed. Pass X.T."
        if self._most_names_match(_MADE_UP_NAME):
            cause = "An earlier step seems to have renamed the columns."
            return f"{cause} {KEEP_NUMERIC_IDS}"
        return (
            "They may be different kinds of ID (symbol, Entrez, Ensembl, probe). If "
            "so, translate them to one kind of ID."
        )

    def _most_names_match(self, pattern: str) -> bool:
        """Tell whether over half of the column names have some form."""
        matches = filter(re.compile(pattern).fullmatch, self._positions)
        return 2 * len(list(matches)) > len(self.names)

    def _find_name(self, name: Any) -> int:
        text = label_text(name)
        if text in self._positions:
            return self._positions[text]
        return self._by_stable_name.get(_stable_name(text), ABSENT)

    @cached_property
    def _by_stable_name(self) -> dict[str, int]:
        """The column of each name of which X has just one version or notation."""
        names = list(map(_stable_name, self._positions))
        counts = Counter(names)
        return {name: i for i, name in enumerate(names) if counts[name] == 1}

    def twins(self, columns: IntArray) -> list[str]:
        """Return the names in `columns` that differ from others only in spaces."""
        joined = "".join(self._positions)
        if spaced(joined).replace(" ", "") == joined:
            return []  # No name has white space, which one pass shows.
        forms = list(map(spaced, self._positions))
        counts = Counter(forms)
        return [self.names[i] for i in columns.tolist() if counts[forms[i]] > 1]

    def _are_names(self, numbers: list[int]) -> bool:
        """Tell whether whole numbers are evidently IDs or wavelengths."""
        if self._most_names_match(_NUMERIC_ID):
            return True
        return self._most_names_match(_NUMBER) and all(n in self for n in numbers)

    def may_be_names(self, numbers: list[int]) -> bool:
        """Tell whether whole numbers could be meant as IDs or wavelengths."""
        given = set(numbers)
        if self._most_names_match(_MADE_UP_NAME):
            return True  # The true names are unknown.
        if all(n in self for n in given):
            return any(self._find_name(n) != n for n in given)
        if self._most_names_match(_NUMBER):
            known = [float(n) for n in self._positions if re.fullmatch(_NUMBER, n)]
            # Shares and chemical shifts also lie around the first few positions.
            return any(max(min(known), _SMALLEST_ID) <= n <= max(known) for n in given)
        # Names such as "TP53 (7157)" and "900.2 nm", unless they count the columns.
        texts = re.findall(_NUMBER_IN_NAME, " ".join(self._positions))
        ids, n_features = {round(float(text)) for text in texts}, len(self.names)
        are_ids = 2 * len(ids) > n_features and max(ids) > n_features
        return are_ids and 3 * len(given & ids) >= len(given)

    def _check_positions(self, numbers: list[int]) -> None:
        """Refuse numbers that are no positions, and warn if they may be names."""
        for number in (max(numbers), min(numbers)):
            if not 0 <= number < len(self.names):
                raise ValueError(
                    f"{number} is not a column position: X has {len(self.names)} "
                    "columns. If it is a gene ID or a wavelength, give it as text, "
                    f"and X as a data frame with such names. {KEEP_NUMERIC_IDS}"
                )
        if self.has_names and self.may_be_names(numbers):
            is_renamed = self._most_names_match(_MADE_UP_NAME)
            warn_of_input(
                f"The numbers {few(numbers)} were read as the positions of the columns "
                f"{few(self.names[numbers[:5]])}, but they may be gene IDs or "
                "wavelengths. Give the names of the columns that you mean, as text."
                + (f" {KEEP_NUMERIC_IDS}" if is_renamed else "")
            )


def warn_if_positions_are_large(smallest: int) -> None:
    """Warn if the sets' positions in X without names all look like IDs."""
    if smallest >= _SMALLEST_ID:
        warn_of_input(
            "X has no column names, so the numbers in the sets were read as positions. "
            f"None is below {_SMALLEST_ID}, so they may be gene IDs or wavelengths. "
            f"{KEEP_NUMERIC_IDS} {NAME_POSITIONS}"
        )


def _stable_name(name: str) -> str:
    name = spaced(name)
    match = _VERSIONED.fullmatch(name)
    return match[1] if match else label_value(name)


def default_names(n_features: int) -> NameArray:
    """Return scikit-learn's names for columns that have none."""
    return np.array([f"x{i}" for i in range(n_features)], dtype=object)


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
        "An earlier step has added its own name as a prefix to the column names. Pass "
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
        "In X or in the sets, a field holds more than one name, such as a symbol and "
        "an ID or a list of genes. Split it, so that each field is one gene."
    ),
}


def _n_alike(
    names: Iterable[str], labels: Iterable[str], forms: Callable[[str], Iterable[str]]
) -> int:
    """Count the names that have a form in common with some label."""
    known = {form for label in labels for form in forms(label)}
    return sum(not known.isdisjoint(forms(name)) for name in names)
