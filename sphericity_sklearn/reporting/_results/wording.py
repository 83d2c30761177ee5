"""The words on the plots."""

import re
from typing import Any

from .._pipelines.analysis import Analysis

#: Lines are never broken shorter than this many characters.
_SHORTEST_LINE = 12


def wrap(label: Any, width: int, max_lines: int) -> str:
    """Break a label into lines of `width` characters, at spaces and underscores.

    A label that needs more than `max_lines` loses its middle.
    """
    text, lines, width = str(label), [""], max(width, _SHORTEST_LINE)
    for word in re.findall(
        rf"\([^(]{{0,{width}}}\)$|[^_ ]{{1,{width}}}[_ ]?|[_ ]", text
    ):
        if lines[-1] and len(lines[-1] + word.rstrip()) > width:
            lines.append("")
        lines[-1] += word
    if len(lines) > max_lines:
        rest, half = "".join(lines[max_lines - 1 :]), width // 2
        # Cut in the middle, "(12 members)" could read as "…2 members)".
        if note := re.search(r" ?\([\d, of]+ members\)$", text):
            return wrap(text[: note.start()], width, max_lines)
        lines[max_lines - 1 :] = [f"{rest[:half]}…{rest[-half:]}"]
    # Matplotlib would read the text between two dollar signs as mathematics.
    return "\n".join(line.rstrip() for line in lines).replace("$", r"\$")


def error_control(analysis: Analysis) -> dict[str, Any]:
    """Return the arguments `error_rate`, `alpha` and `note` of a display.

    The note names the contrast if it is one of several, and says if a model gave the P
    values. The general selector's default, the paper's beta test, gets no such note.
    """
    settings, notes = analysis.result.settings, [analysis.result.contrast]
    is_notable = hasattr(analysis.selector, "method_") or settings.method.has_prior
    if is_notable and settings.method.assumes_normality:
        notes.append("model-based")
    note = "; ".join(filter(None, notes))
    return {"error_rate": settings.error_rate, "alpha": settings.alpha, "note": note}


def at_level(error_rate: str, alpha: float | None, note: str) -> str:
    """Say which error rate is kept, as in "at a false discovery rate of 0.05"."""
    level = "" if alpha is None else f"at a {error_rate} of {alpha:g}"
    return f"{level} ({note})".lstrip() if note else level


def sentence(text: str) -> str:
    """Capitalize the first letter, and leave the names in `text` as they are."""
    return text[:1].upper() + text[1:]


def with_size(name: str, members: list[str]) -> str:
    """Add the number of its members to the name of a set."""
    return name + (f" ({len(members):,} members)" if len(members) > 1 else "")
