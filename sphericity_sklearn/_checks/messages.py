"""What several errors and warnings share."""

from collections.abc import Iterable
from itertools import islice
from typing import Any

import numpy as np

from .._warning import warn
from ..exceptions import AmbiguousInputWarning


def warn_of_input(message: str) -> None:
    """Warn of input that can be used, but may not be what the user meant."""
    warn(message, AmbiguousInputWarning)


def few(items: Iterable[Any], limit: int = 4) -> str:
    """List the first few items."""
    head = [
        repr(item.item() if isinstance(item, np.generic) else item)
        for item in islice(items, limit + 1)
    ]
    return ", ".join(head[:limit]) + (", ..." if len(head) > limit else "")


def counted(count: int, noun: str) -> str:
    """Return "1 sample" or "2 samples"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
