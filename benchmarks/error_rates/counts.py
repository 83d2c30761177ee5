"""False findings in simulated counts, by the way of normalizing and by the depth."""

import warnings

import numpy as np
from sklearn.pipeline import make_pipeline

from benchmarks.common.command_line import run_parts, show
from sphericity_sklearn import (
    AmbiguousInputWarning,
    CountNormalizer,
    EmptySelectionWarning,
    FamilyWiseSelector,
    ValidityWarning,
    summarize,
)

N_GENES, N_TAXA = 2000, 300
REMEDIES = ("no remedy", "`thin=True`", "covariate")


def make_selector(seed):
    return FamilyWiseSelector(n_permutations=199, random_state=seed)


def plant(y, n_columns, fold):
    """Return each count's factor, and the columns that change: the first 5%."""
    changes = (np.arange(n_columns) < n_columns // 20) & (fold != 1)
    return np.where(np.outer(y, changes), fold, 1), changes


def rna_seq(rng, y, fold, ratio):
    """Return negative binomial counts, with group 1 read `ratio` times as deeply."""
    factors, changes = plant(y, N_GENES, fold)
    base = rng.lognormal(3.5, 2, N_GENES)
    depths = rng.lognormal(0, 0.3, len(y)) * ratio ** (y - 0.5)
    means = np.outer(depths, base) * factors
    size = 1 / (0.05 + 1 / base)
    return rng.negative_binomial(size, size / (size + means)), changes


def microbiome(rng, y, fold, ratio):
    """Return about 10,000 reads a sample, which leave over a third of the taxa at 0."""
    factors, changes = plant(y, N_TAXA, fold)
    shares = rng.gamma(0.3, 1, factors.shape) * rng.lognormal(0, 2, N_TAXA) * factors
    shares /= shares.sum(axis=1, keepdims=True)
    totals = 10_000 * rng.lognormal(0, 0.3, len(y)) * ratio ** (y - 0.5)
    return rng.multinomial(totals.astype(int), shares), changes


def count_false_genes(seed, fold):
    """Return their number with `trim`, without it, and with division by the total."""
    y = np.repeat([0, 1], 10)
    counts, changes = rna_seq(np.random.default_rng(seed), y, fold, 1)
    normalizers = [CountNormalizer(trim=trim).fit(counts) for trim in (0.5, None)]
    tables = [(each.transform(counts), each.support_) for each in normalizers]
    kept, totals = normalizers[-1].support_, counts.sum(axis=1, keepdims=True)
    tables.append((np.log2(counts[:, kept] * totals.mean() / totals + 1), kept))
    return [
        (make_selector(seed).fit(X, y).get_support() & ~changes[genes]).sum()
        for X, genes in tables
    ]


def errors(runs):
    rows = []
    for name, fold in {"no gene changes": 1, "5% rise eightfold": 8}.items():
        false = np.array([count_false_genes(seed, fold) for seed in range(runs)])
        cells = [f"{(n > 0).mean():.1%} ({n.mean():.2f})" for n in false.T]
        rows.append([name, *cells])
    show(rows, ["study", "`trim=0.5`", "DESeq2's factors", "division by the total"])


def warns(analysis):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ValidityWarning)
        summarize(analysis)
    return any("sequencing depth" in str(each.message) for each in caught)


def try_remedies(seed, simulate, group_size, ratio, fold):
    """Return what each remedy finds, what has changed, and the analysis without one."""
    y = np.repeat([0, 1], group_size)
    counts, changes = simulate(np.random.default_rng(seed), y, fold, ratio)
    plain, thin = (CountNormalizer(trim=0.5, thin=each) for each in (False, True))
    logs = plain.fit_transform(counts)
    depths = plain.totals_ if simulate is microbiome else plain.size_factors_
    fits = [
        (plain, make_selector(seed).fit(logs, y)),
        (thin, make_selector(seed).fit(thin.fit_transform(counts), y)),
        (plain, make_selector(seed).fit(logs, y, np.log(depths))),
    ]
    found = np.zeros((len(fits), len(changes)), dtype=bool)
    for row, (normalizer, selector) in zip(found, fits, strict=True):
        row[normalizer.support_] = selector.get_support()
    return found, changes, make_pipeline(*fits[0])


def depth_cells(study, fold, runs):
    has_false, warned, power = [], [], []
    for seed in range(runs):
        found, _, analysis = try_remedies(seed, *study, fold=1)
        has_false.append(found.any(axis=1))
        warned.append(warns(analysis))
    for seed in range(runs, runs + max(1, runs // 20)):
        found, changes, _ = try_remedies(seed, *study, fold=fold)
        power.append(found[:, changes].mean(axis=1))
    rates = zip(np.mean(has_false, axis=0), np.mean(power, axis=0), strict=True)
    cells = [f"{error:.1%} ({share:.0%})" for error, share in rates]
    return [runs, f"{np.mean(warned):.0%}", *cells]


def depth(runs):
    # The model, group size and ratio of depths; the planted fold; the number of runs.
    studies = {
        "RNA-seq, 10 a group, 3 times": ((rna_seq, 10, 3), 3, runs * 2 // 5),
        "RNA-seq, 100 a group, 3 times": ((rna_seq, 100, 3), 1.3, runs * 3 // 20),
        "sparse, 20 a group, 3 times": ((microbiome, 20, 3), 30, runs * 2 // 5),
        "sparse, 20 a group, 10 times": ((microbiome, 20, 10), 30, runs * 2 // 5),
    }
    rows = [[name, *depth_cells(*settings)] for name, settings in studies.items()]
    show(rows, ["study, and ratio of depths", "runs", "warned", *REMEDIES])


if __name__ == "__main__":
    # Sparse counts leave few taxa for the size factors, and the normalizer says so.
    warnings.filterwarnings("ignore", "The size factors rest", AmbiguousInputWarning)
    warnings.simplefilter("ignore", EmptySelectionWarning)
    run_parts(__doc__, {"errors": errors, "depth": depth}, runs=1000)
