"""Why a table that should hold numbers has text in it."""

import pandas as pd

from .._messages import counted, few

#: The columns that are read to find the cause.
_MOST_COLUMNS = 500


def explain_text(columns: pd.DataFrame, name: str) -> str:
    """Return the cause and the remedy, given the columns that are not numeric."""
    cells = columns.iloc[:, :_MOST_COLUMNS].to_numpy(object)
    numbers = pd.to_numeric(cells.ravel(), errors="coerce").reshape(cells.shape)
    is_number = pd.notna(numbers)
    is_word = pd.notna(cells) & ~is_number
    start = f"{name} must hold numbers only, but has text or other non-numeric values"
    where = f"in {counted(columns.shape[1], 'column')} ({few(columns.columns)})"
    words = list(dict.fromkeys(map(str, cells[is_word])))

    in_rows = is_word.sum(axis=1) > is_number.sum(axis=1)
    has_rows = in_rows.any() and 2 * in_rows.sum() < min(cells.shape)
    if has_rows and is_word[in_rows].sum() > is_word[~in_rows].sum():
        rows = few(columns.index[in_rows], 10)
        return (
            f"{start} in {counted(int(in_rows.sum()), 'row')} ({rows}), such as "
            f"{few(words[:2])}. Drop the annotations of the genes before transposing, "
            f"or now: {name}.drop(index=[{rows}]).astype(float)."
        )
    if words and is_number.any(axis=0).all() and len(words) < is_number.sum():
        return (
            f"{start} {where}: {few(words)}. If these stand for missing values, read "
            f"the file with na_values=[{few(words)}], or use "
            f"{name}.apply(pandas.to_numeric, errors='coerce'). If they are numbers "
            "with a comma, read it with decimal=',' or thousands=','."
        )
    return (
        f"{start} {where}, such as {few(words[:2] or cells[0, :1])}. Move identifiers "
        "to the index, drop annotations before transposing, and pass labels as y or "
        "covariates. Encode categories with OneHotEncoder. If these are numbers, "
        "convert them with astype(float), or read the file with decimal=','."
    )
