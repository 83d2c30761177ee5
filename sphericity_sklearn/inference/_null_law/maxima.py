"""One step-down over the scores of several contrasts.

Each contrast keeps its own arrangements, which hold however far off the other groups
are. The maximum is taken as if these were drawn independently, which errs on the safe
side for two-sided tests (Šidák 1967).
"""

from typing import NamedTuple

import numpy as np

from ..._typing import FloatArray, IntArray

#: Contrasts are compared in multiples of this quantile of their own maxima. It is in
#: the tail, and yet known well from few arrangements.
_UNIT_QUANTILE = 0.8
#: A score counts as perfect from this share of the limit on.
_NEARLY_PERFECT = 1 - 1e-12


class Maxima(NamedTuple):
    """The step-down of one contrast under one kind of arrangement."""

    #: The divided deviates, their adjusted P values, and each arrangement's largest.
    observed: FloatArray
    adjusted: FloatArray
    rearranged: FloatArray
    #: The divided deviate of a perfect score, if there is a limit.
    ceiling: float | None
    #: What the observed arrangement adds to each adjusted P value.
    own_share: float

    def on_common_scale(self) -> "Maxima":
        """Stretch the values like normal deviates, and divide them by their unit."""
        observed, rearranged = map(self._stretch, (self.observed, self.rearranged))
        unit = np.quantile(rearranged, _UNIT_QUANTILE) or 1
        return self._replace(observed=observed / unit, rearranged=rearranged / unit)

    def _stretch(self, values: FloatArray) -> FloatArray:
        if self.ceiling is None:
            return values
        shares = np.minimum(values / self.ceiling, _NEARLY_PERFECT)
        return np.sqrt(-np.log1p(-(shares**2)))

    def chances(self, bars: FloatArray) -> FloatArray:
        """Bound the chance that a score below one of the sorted `bars` reaches it.

        The maximum over all scores gives one bound, and the adjusted P value of the
        next score below the bar another.
        """
        order = np.argsort(self.observed)
        own = np.append(0, self.adjusted[order] - self.own_share).clip(0)
        of_next = _steps(own, bars.searchsorted(self.observed[order]), len(bars))
        edges = bars.searchsorted(np.sort(self.rearranged), "right")
        below = np.arange(len(edges) + 1) / len(edges)
        return np.minimum(of_next, _steps(1 - below, edges, len(bars)))


def _steps(values: FloatArray, edges: IntArray, length: int) -> FloatArray:
    """Return a step function that takes its next value at each of the `edges`."""
    return np.repeat(values, np.diff(edges, prepend=0, append=length))


def join(contrasts: list[list[Maxima]]) -> list[FloatArray]:
    """Return each contrast's adjusted P values within the whole family.

    A contrast may have several kinds of arrangement, and a finding must pass all.
    """
    joined = [
        _join([kinds[min(number, len(kinds) - 1)] for kinds in contrasts])
        for number in range(max(map(len, contrasts)))
    ]
    edges = np.cumsum([len(kinds[0].observed) for kinds in contrasts])
    return np.split(np.max(joined, axis=0), edges[:-1])


def _join(contrasts: list[Maxima]) -> FloatArray:
    contrasts = [each.on_common_scale() for each in contrasts]
    bars = np.concatenate([each.observed for each in contrasts])
    order = np.argsort(-bars, kind="stable")[::-1]
    bars, places = bars[order], np.argsort(order)
    passes, start = np.ones(len(bars)), 0
    for each in contrasts:
        chances = each.chances(bars)
        chances[places[start : start + len(each.adjusted)]] = each.adjusted
        passes *= 1 - chances
        start += len(each.adjusted)
    # No score can be significant unless all stronger ones are.
    return 1 - np.minimum.accumulate(passes[::-1])[::-1][places]
