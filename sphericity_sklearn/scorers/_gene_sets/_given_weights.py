"""The weights that come with the user's genes."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._io.pairs import GeneSets
from ..._messages import few, warn_of_input
from ..._typing import FloatArray, IntArray

#: Beyond this size, or its inverse, a weight's square is near the end of float64.
_LARGEST = 1e100


def _as_number(weight: Any) -> float:
    """Return a weight as a float, or NaN if it is not a number."""
    if isinstance(weight, str):
        weight = weight.replace("True", "1").replace("False", "0")
        weight = weight.replace(",", ".").replace("−", "-")
    try:
        return float(weight)
    except (TypeError, ValueError):
        return np.nan


def check_weights(entries: GeneSets, keys: IntArray) -> FloatArray:
    """Return a finite weight for each entry; equal `keys` mark a gene's repeats."""
    given, owners = entries.weights, entries.owners

    def describe(entry: int) -> str:
        name = entries.names[owners[entry]]
        return f"The gene {few([entries.genes[entry]])} of the set {name!r}"

    if all(weight is None for weight in given):
        raise ValueError(
            "weighting='given' needs weights, and gene_sets has none. Pass a mapping "
            "such as {'set': {'UP_GENE': 1, 'DOWN_GENE': -1}}, a long table with a "
            "column 'weight' or 'mor', or a GMT file with fields 'GENE,weight'."
        )
    weights = np.fromiter(map(_as_number, given), np.float64)
    for entry in np.flatnonzero(~np.isfinite(weights))[:1]:
        has = f"the weight {few([given[entry]])}"
        if given[entry] is None:
            has = "no weight"
        raise ValueError(
            f"{describe(entry)} has {has}. With weighting='given', each gene needs a "
            "finite number, such as 1 for up and -1 for down. Give it one, or drop it."
        )
    if not weights.any():
        raise ValueError("All weights in gene_sets are zero, so no set has a member.")
    largest = np.zeros(owners[-1] + 1)
    np.maximum.at(largest, owners, abs(weights))
    is_extreme = (largest[owners] > _LARGEST) | (largest[owners] < 1 / _LARGEST)
    for entry in np.flatnonzero(is_extreme & (weights != 0))[:1]:
        raise ValueError(
            f"{describe(entry)} has the weight {weights[entry]:g}, in a set whose "
            "weights are too large or too small to square. Rescale them."
        )
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    earlier = weights[first[inverse]]
    for entry in np.flatnonzero(weights != earlier)[:1]:
        raise ValueError(
            f"{describe(entry)} has two weights, {earlier[entry]:g} and "
            f"{weights[entry]:g}. Keep one of them, or their mean."
        )
    return weights


def warn_if_weights_differ(given: Sequence[Any], owners: IntArray) -> None:
    """Warn of weights that are not used, unless they would change no score."""
    numbers = np.fromiter(map(_as_number, given), np.float64)
    kinds = {
        # Signs may also be spelled, as "+" and "-" or "up" and "down".
        (owner, weight if np.isnan(number) else number)
        for owner, weight, number in zip(owners.tolist(), given, numbers, strict=True)
        if isinstance(weight, str) or not np.isnan(number)
    }
    if (numbers < 0).any() or len(kinds) > len(dict(kinds)):
        warn_of_input(
            "The weights in gene_sets are not used, so genes that move in opposite "
            "directions may cancel. Give them as numbers and pass weighting='given', "
            "or give the genes without weights. If they are the numbers of modules, "
            "pass a table with the columns 'set' and 'gene'."
        )
