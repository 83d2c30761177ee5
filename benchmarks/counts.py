"""False findings in simulated RNA-seq studies, under three ways of normalizing."""

import warnings

import numpy as np
from command_line import run_parts, show

from sphericity_sklearn import (
    CountNormalizer,
    EmptySelectionWarning,
    SphericityTestSelector,
    VariableScorer,
)

N_GENES, GROUP_SIZE = 2000, 10
#: The fold change of the first 5% of the genes, and how much deeper that group is read.
STUDIES = {
    "no gene changes": (1, 1),
    "5% rise eightfold": (8, 1),
    "the same, read 3 times as deeply": (8, 3),
}


def simulate(rng, fold, depth):
    """Return negative binomial counts, the groups, and which genes change."""
    y = np.repeat([0, 1], GROUP_SIZE)
    changes = (np.arange(N_GENES) < N_GENES // 20) & (fold != 1)
    base = rng.lognormal(3.5, 2, N_GENES)
    depths = rng.lognormal(0, 0.3, len(y)) * depth ** (y - 0.5)
    means = np.outer(depths, base) * np.where(np.outer(y, changes), fold, 1)
    size = 1 / (0.05 + 1 / base)
    return rng.negative_binomial(size, size / (size + means)), y, changes


def count_false_genes(seed, fold, depth):
    """Return their number with `trim`, without it, and with division by the total."""
    counts, y, changes = simulate(np.random.default_rng(seed), fold, depth)
    normalizers = [CountNormalizer(trim=trim).fit(counts) for trim in (0.5, None)]
    tables = [(each.transform(counts), each.support_) for each in normalizers]
    kept, totals = normalizers[-1].support_, counts.sum(axis=1, keepdims=True)
    tables.append((np.log2(counts[:, kept] * totals.mean() / totals + 1), kept))
    selector = SphericityTestSelector(
        VariableScorer(),
        procedure="weighted_max_t",
        method="robust",
        n_permutations=199,
        random_state=seed,
    )
    return [
        (selector.fit(X, y).get_support() & ~changes[genes]).sum()
        for X, genes in tables
    ]


def errors(runs):
    rows = []
    for name, study in STUDIES.items():
        false = np.array([count_false_genes(seed, *study) for seed in range(runs)])
        cells = [f"{(n > 0).mean():.1%} ({n.mean():.2f})" for n in false.T]
        rows.append([name, *cells])
    show(rows, ["study", "`trim=0.5`", "DESeq2's factors", "division by the total"])


if __name__ == "__main__":
    warnings.simplefilter("ignore", EmptySelectionWarning)
    run_parts(__doc__, {"errors": errors}, runs=1000)
