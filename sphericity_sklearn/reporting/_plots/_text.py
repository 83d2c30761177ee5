"""The words on the plots, and breaking them into lines."""

import re
from typing import Any

from ..._selector.base import rests_on_model
from ...inference._null_law import METHODS
from .._analysis import Analysis

#: Lines are never broken shorter than this many characters.
_SHORTEST_LINE = 8


def wrap(label: Any, width: int, max_lines: int) -> str:
    """Break a long name into lines; of one that is too long, leave out the middle."""
    text, lines = str(label), [""]
    for word in re.findall(
        rf"\([^(]{{0,{width}}}\)$|[^_ ]{{1,{width}}}[_ ]?|[_ ]", text
    ):
        if lines[-1] and len(lines[-1] + word.rstrip()) > width:
            lines.append("")
        lines[-1] += word
    if len(lines) > max_lines:
        rest, half = "".join(lines[max_lines - 1 :]), width // 2
        # Cut in the middle, "(12 genes)" could read as "…2 genes)".
        if note := re.search(r" ?\([\d, of]+ genes\)$", text):
            return wrap(text[: note.start()], width, max_lines)
        lines[max_lines - 1 :] = [f"{rest[:half]}…{rest[-half:]}"]
    # Matplotlib would read the text between two dollar signs as mathematics.
    return "\n".join(line.rstrip() for line in lines).replace("$", r"\$")


def fit(label: Any, points: float, font_size: float, max_lines: int) -> str:
    """Return :func:`wrap` of `label`, with lines that are at most `points` long."""
    width = len(str(label))
    while True:
        text = wrap(label, max(width, _SHORTEST_LINE), max_lines)
        length = text_length(text, font_size)
        if length <= points or width <= _SHORTEST_LINE:
            return text
        width = min(width - 1, int(1.1 * width * points / length))


def text_length(text: str, font_size: float) -> float:
    """Return the length of the longest line of `text`, in points."""
    from matplotlib.font_manager import FontProperties
    from matplotlib.textpath import text_to_path

    font = FontProperties(size=font_size)
    measure = text_to_path.get_text_width_height_descent
    return max(measure(line, font, ismath=False)[0] for line in text.split("\n"))


def at_level(error_rate: str, alpha: float | None, note: str = "") -> str:
    """Say which error rate is kept, as in "at a false discovery rate of 0.05"."""
    level = "" if alpha is None else f"at a {error_rate} of {alpha:g}"
    return f"{level} ({note})".lstrip() if note else level


def note_on(analysis: Analysis) -> str:
    """Name the contrast if it is one of several, and say if a model gave the P values.

    Whoever passes ``method="beta"`` to the general selector has chosen the model.
    """
    selector, notes = analysis.selector, [analysis.contrast]
    was_chosen = hasattr(selector, "method_") or METHODS[selector.method].moderation
    if was_chosen and rests_on_model(selector):
        notes.append("model-based")
    return "; ".join(filter(None, notes))


def sentence(text: str) -> str:
    """Capitalize the first letter, and leave the names in `text` as they are."""
    return text[:1].upper() + text[1:]


def with_size(name: str, members: list[str]) -> str:
    """Add the number of its genes to the name of a set."""
    return name + (f" ({len(members):,} genes)" if len(members) > 1 else "")


def short_labels(analysis: Analysis, positions: list[int]) -> dict[int, str]:
    """Name some scores, with the size of a set that could be taken for one gene."""
    names, labels = analysis.names, {}
    for position in positions:
        column, name = analysis.columns[position], names[position]
        is_gene_name = column.name.endswith(tuple(column.members))
        labels[position] = with_size(name, column.members) if is_gene_name else name
    return labels
