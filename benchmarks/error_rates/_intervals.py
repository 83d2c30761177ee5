"""The coverage of FamilyWiseSelector's intervals, for calibration.py."""

import numpy as np

from benchmarks.common.command_line import generator, percent, show
from sphericity_sklearn import FamilyWiseSelector, summarize


def coverage(rng, size):
    """Return the share of intervals that cover, of all genes and the noisiest tenth."""
    y, deviations = np.arange(2 * size) < size, np.sort(rng.lognormal(0, 0.5, 2000))
    effects = rng.normal(0, 2, 2000) * (rng.random(2000) < 0.1)
    X = rng.normal(size=(len(y), 2000)) * deviations + np.outer(y, effects)
    selector = FamilyWiseSelector(n_permutations=99, min_features=1).fit(X, y)
    table = summarize(selector, confidence=0.95)
    covers = (table["effect_low"] <= effects) & (effects <= table["effect_high"])
    return covers.mean(), covers.tail(200).mean()


def report_intervals(runs, **_):
    rows, runs = [], 2 + runs // 20
    for size in (3, 10):
        rng = generator("intervals", size)
        shares = np.array([coverage(rng, size) for _ in range(runs)])
        rows.append([size, *map(percent, shares.T)])
    title = f"Coverage of 95% intervals, in {runs} studies of 2,000 genes"
    show(rows, ["samples a group", "all genes", "the noisiest tenth"], title=title)
