"""Entries of a sample sheet that stand for a missing value, or for another label."""

import re
from typing import Any

import numpy as np

from .._messages import few, warn_of_input
from .._typing import FloatArray
from .labels import folded, label_text

_WORD = re.compile(
    r"(.*:)?\s*("  # GEO puts the name of the field first.
    r"[-.?'_]*|#\w+[!?]|\[discrepancy\]"  # Punctuation, Excel's errors, and TCGA's.
    r"|\W*((?-i:NaT|NA|na|NULL)"  # NAT is a tissue, Na sodium, null a mutant.
    r"|nan|n[./][ad]|missing|unk|unknown|unspecified|no[ _]data"
    r"|not[\W_]?(available|applicable|reported|evaluated|assessed|known|done"
    r"|specified|collected|provided|determined|recorded|allowed.*))\W*)",
    re.IGNORECASE,
)
#: A plain 9 is as often a class, a dose or a day.
_CODES = (-99999, -9999, -999, -99, -9, 99, 999, 9999, 99999)
#: A code is at least this many times as large as any real value.
_CODE_RATIO = 3


def warn_if_spelled_twice(levels: list[Any], name: str) -> None:
    """Warn of labels that are one word in two cases, or differ in outer spaces."""
    spellings: dict[str, list[Any]] = {}
    for level in levels:
        spellings.setdefault(folded(level), []).append(level)
    for alike in spellings.values():
        texts = {label_text(level).strip() for level in alike}
        if len(texts) < len(alike) or (len(texts) > 1 and all(map(_is_word, texts))):
            warn_of_input(
                f"The labels {few(alike)} in {name} differ only in case or spaces, "
                "and are treated as different groups. If they are one group, spell "
                f"them alike, as in .replace({alike[1]!r}, {alike[0]!r}). If they are "
                "not, rename one."
            )


def _is_word(text: str) -> bool:
    """Tell words from genotypes, such as Aa, AaBbCc and Rht/rht, where case counts."""
    has_letters = len(set(filter(str.isalpha, text.casefold()))) > 2
    return has_letters and re.search(r"[a-z][A-Z]|/", text) is None


def warn_if_missing_words(levels: list[Any], name: str) -> None:
    """Warn of labels that mean "no value"."""
    texts = list(map(label_text, levels))
    # Beside "+", a "-" means negative.
    has_signs = any("+" in text for text in texts)
    if found := [
        text
        for text in texts
        if _WORD.fullmatch(text.strip()) and not (has_signs and text.endswith("-"))
    ]:
        warn_of_input(
            f"The label {few(found)} in {name} is treated as a group. If it stands "
            "for a missing value, drop those samples. If it is a group, rename it."
        )


def warn_if_missing_codes(values: FloatArray, name: str) -> None:
    """Warn of a number such as 999 or -9 that is far from all the others."""
    is_code = np.isin(values, _CODES)
    others = values[~is_code]
    if len(np.unique(others)) < 2:
        return
    for code in np.unique(values[is_code]):
        if code < 0 <= others.min() or abs(code) > _CODE_RATIO * np.abs(others).max():
            warn_of_input(
                f"The value {code:g} in {name} is far from the others, which run from "
                f"{others.min():g} to {others.max():g}, and is used as it is. If it "
                "stands for a missing value, drop those samples. If it is meant, pass "
                "groups as text, or a measurement in other units."
            )
