"""Words and numbers that sample sheets write for a missing value."""

import re
from typing import Any

import numpy as np

from .._typing import FloatArray
from .._warning import warn
from ..exceptions import AmbiguousInputWarning
from .labels import label_text
from .messages import few

_WORD = re.compile(
    r"(.*:)?\s*("  # GEO puts the name of the field first.
    r"[-.?'_]*|#\w+[!?]|\[[a-z ]{7,}\]"  # Punctuation, Excel's errors, TCGA's brackets.
    r"|\W*(nan|nat|n\W?a|n[./]d|null|missing|unk|unknown|unspecified|no[ _]data"
    r"|not[\W_]?(available|applicable|reported|evaluated|assessed|known|done"
    r"|specified|collected|provided|determined|recorded|allowed.*))\W*)",
    re.IGNORECASE,
)
_CODES = (9, 99, 999, 9999, 99999)
#: A code is at least this many times as large as any real value.
_CODE_RATIO = 3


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
        warn(
            f"The label {few(found)} in {name} is treated as a group. If it stands "
            "for a missing value, drop those samples. If it is a group, rename it.",
            AmbiguousInputWarning,
        )


def warn_if_missing_codes(values: FloatArray, name: str) -> None:
    """Warn of a number such as 999 or -9 that is far from all the others."""
    is_code = np.isin(np.abs(values), _CODES)
    others = values[~is_code]
    if len(np.unique(others)) < 2:
        return
    for code in np.unique(values[is_code]):
        if code < 0 <= others.min() or abs(code) > _CODE_RATIO * np.abs(others).max():
            warn(
                f"The value {code:g} in {name} is far from the others, which run from "
                f"{others.min():g} to {others.max():g}, and is used as it is. If it "
                "stands for a missing value, drop those samples.",
                AmbiguousInputWarning,
            )
