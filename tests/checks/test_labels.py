"""Each form of a label ignores what the stricter ones do, and one thing more."""

import numpy as np
import pandas as pd
import pytest

from sphericity_sklearn._checks.labels import (
    folded,
    is_blank,
    label_number,
    label_text,
    label_words,
)

FORMS = [label_text, folded, label_words, label_number]


@pytest.mark.parametrize(
    ("first", "second", "strictest"),
    [
        (7157.0, "7157", label_text),
        (float(np.float32(902.1)), "902.1", label_text),
        (b"TP53", "TP53", label_text),
        (" Tp53", "TP53", folded),
        ("X01.a", "1-A", label_words),
        (pd.Timestamp("2020-03-01"), "2020.3.1", label_words),
        ("1e+05", 100000, label_number),
        ("S1", "S10", None),
    ],
)
def test_forms_run_from_strict_to_loose(first, second, strictest):
    agreeing = [form for form in FORMS if form(first) == form(second)]
    assert agreeing == (FORMS[FORMS.index(strictest) :] if strictest else [])


def test_blank_labels():
    assert all(map(is_blank, ["", " \t", b" ", None, np.nan, pd.NA, pd.NaT]))
    assert not any(map(is_blank, [0, False, "nan", "-", ["A"]]))
