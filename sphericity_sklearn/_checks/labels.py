"""The forms in which labels are compared, from strict to loose.

Only `label_text`, `label_value` and `spaced` decide that two labels are the same. The
looser forms serve to recognize headings, and to notice mistakes.
"""

import re
from typing import Any

import numpy as np
import pandas as pd

#: Single precision has nine digits, a point and a sign.
_MOST_CHARACTERS = 11
#: A number with a decimal point, unlike an ID such as "007" or "1e5".
_DECIMAL = re.compile(r"-?\d{1,15}\.\d+")
#: The time that a date gets when it is stored as a timestamp.
_MIDNIGHT = re.compile(r"[ t]00:00:00$")
#: R's `make.names` puts an X before a name that does not start with a letter.
_R_PREFIX = re.compile(r"^x(?=[\d\W_])")
#: Characters without width, which come with text that is copied from a web page.
_INVISIBLE = re.compile("[\xad\u200b-\u200f\u2060\ufeff]")
#: A run of letters, or of digits without its leading zeros.
_WORD = re.compile(r"0*(\d+)|([^\W\d_]+)")
#: The start of a month's name, in English or German.
_MONTH = "(?:jan|feb|m[aä]r|mrz|apr|ma[yi]|jun|jul|aug|sep|o[ck]t|nov|de[cz])"
#: What spreadsheets make of symbols such as MARCH1 and SEPT2. It must match neither
#: Oct-4, which is a real alias, nor a chemical's CAS number such as 57-11-4.
_DATE = re.compile(
    rf"\d\d?[-./ ]+{_MONTH}[a-z]*\.?(?:[-./ ]+\d{{2,4}})?|{_MONTH}t?[-/ ]\d\d"
    r"|(?!\d+-\d\d-\d$)(?:\d{4}([-./])[01]?\d\1[0-3]?\d"
    r"|[0-3]?\d([-./])[0-3]?\d\2(?:\d\d){1,2})(?:[ T][\d:]+)?",
    re.IGNORECASE,
)


def label_text(label: Any) -> str:
    """Spell a label so that 7157, 7157.0 and "7157" are the same name."""
    if isinstance(label, float | np.floating):
        if float(label).is_integer():
            return str(int(label))
        # An index yields float32 as float64, with digits that it never had.
        if len(str(label)) > _MOST_CHARACTERS and float(np.float32(label)) == label:
            label = np.float32(label)
    return label.decode(errors="replace") if isinstance(label, bytes) else str(label)


def label_value(label: Any) -> str:
    """Spell a label so that "900.0" equals 900, and "902.10" equals 902.1.

    Fractions are rounded to single precision, in which wavelengths are often stored.
    """
    text = label_text(label)
    if _DECIMAL.fullmatch(text) is None:
        return text
    number = float(text)
    return label_text(number if number.is_integer() else np.float32(number))


def spaced(label: Any) -> str:
    """Ignore the kind and amount of white space: " T  cell" equals "T cell"."""
    return " ".join(_INVISIBLE.sub("", label_text(label)).split())


def folded(label: Any) -> str:
    """Ignore letter case and surrounding spaces: "Tp53 " equals "TP53"."""
    return label_text(label).strip().casefold()


def label_words(label: Any) -> tuple[Any, ...]:
    """Ignore letter case, punctuation and leading zeros: "X01.a" equals "1-A"."""
    return tuple(_WORD.findall(_R_PREFIX.sub("", _MIDNIGHT.sub("", folded(label)))))


def label_number(label: Any) -> tuple[Any, ...]:
    """Return `label_words`, in one notation for numbers: "1e+05" equals "100000.0"."""
    try:
        return label_words(float(label_text(label)))
    except ValueError:
        return label_words(label)


def is_blank(label: Any) -> bool:
    """Tell whether a label is missing, empty or only spaces."""
    if isinstance(label, str | bytes):
        return not label_text(label).strip()
    return bool(pd.api.types.is_scalar(label) and pd.isna(label))


def is_date(name: str) -> bool:
    """Tell whether a name is a date as spreadsheets write it."""
    return _DATE.fullmatch(name) is not None
