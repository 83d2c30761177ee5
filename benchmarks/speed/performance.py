"""Speed beside bare products and other tools, as Markdown tables for the manual.

--cells is kang.h5ad, --texts is sms.h5ad, and --counts is the folder COUNTS, of which
only bottomly is read. benchmarks/README.md describes them. Rows whose data is not given
are left out.
"""

import time
import warnings
from functools import partial

import numpy as np
import pandas as pd
from joblib import cpu_count
from sklearn.decomposition import PCA
from sklearn.feature_selection import SelectFwe
from sklearn.pipeline import make_pipeline
from threadpoolctl import threadpool_limits

from benchmarks.common.command_line import run_parts, show
from benchmarks.speed import _workloads
from benchmarks.speed._timing import best_seconds, print_machine, rounded
from sphericity_sklearn import (
    AmbiguousInputWarning,
    CountNormalizer,
    EmptySelectionWarning,
    FalseDiscoverySelector,
    FamilyWiseSelector,
    GeneSetScorer,
    SphericalPCA,
    SphericityTestSelector,
    ValidityWarning,
    null_error_rate,
    top_table,
)
from sphericity_sklearn.datasets import load_leukemia


def bundled():
    """Return the bundled data as an array, and its lineage as 0 and 1."""
    frame, labels = load_leukemia(return_X_y=True)
    return np.ascontiguousarray(frame), (labels == "T").to_numpy(int)


def work_races(cells):
    """Yield each job's name and function, and those of what it is compared with."""

    def fit(selector, data, n_permutations=999, **options):
        return partial(selector(n_permutations=n_permutations, **options).fit, *data)

    def groups(n_groups, size, n_features):
        X, _ = _workloads.cohort(n_groups * size, n_features)
        return X, (np.arange(len(X)) % n_groups).astype(str)

    data = _workloads.cohort(40, 400_000)
    name, job = (
        "`FalseDiscoverySelector`, 40 × 400,000",
        fit(FalseDiscoverySelector, data),
    )
    yield name, job, "the product", _workloads.bare_product(data[0], 999)

    X, y = load_leukemia(target="bcr_abl", return_X_y=True)
    data = np.ascontiguousarray(X), y.to_numpy(str)
    name, job = "`FamilyWiseSelector`, 79 × 12,625", fit(FamilyWiseSelector, data)
    yield name, job, "`SelectFwe`", partial(SelectFwe().fit, *data)

    run = partial(fit, FamilyWiseSelector, groups(16, 8, 2000), 199)
    name = '`"pairwise"`, 16 groups of 8 × 2,000, 199 permutations'
    yield name, run(contrast="pairwise"), "one contrast", run(contrast=("1", "0"))

    if cells:
        X, y = data = _workloads.logged_cells(cells)
        job = fit(FalseDiscoverySelector, data, contrast="one_vs_rest")
        bare = _workloads.bare_sparse_product(X, y, 999 * y.nunique())
        yield (
            "markers of the cells, false discovery",
            job,
            "a product for each type",
            bare,
        )

    run = partial(fit, FamilyWiseSelector, groups(150, 4, 500), 199)
    name = "choosing the test, 150 groups of 4 × 500, 199 permutations"
    yield name, run(), '`method="moderated"`', run(method="moderated")


def report_work(cells, **_):
    """Compare processor times on one thread."""
    with threadpool_limits(1):
        rows = [
            race({name: job}, peer, run_peer, 5, time.process_time)[0]
            for name, job, peer, run_peer in work_races(cells)
        ]
    show(rows, RACE_COLUMNS)


def report_products(cells, texts, **_):
    def fit(data, **options):
        return partial(FamilyWiseSelector(n_jobs=2, **options).fit, *data)

    def dense(name, data, repeats):
        return (
            {name: fit(data)},
            "the product",
            _workloads.bare_product(data[0]),
            repeats,
        )

    races = [
        dense("128 × 12,625", bundled(), 9),
        dense("2,000 × 20,000", _workloads.cohort(2000, 20_000), 2),
    ]
    if cells:
        X, y = data = _workloads.logged_cells(cells)
        jobs = {'cells, `"one_vs_rest"`': fit(data, contrast="one_vs_rest")}
        bare = _workloads.bare_product(X.toarray(), 9999 * y.nunique())
        races.append((jobs, "a product for each group", bare, 1))
    if texts:
        data = _workloads.word_counts(texts)
        bare, welch = _workloads.bare_sparse_product(*data), fit(data, equal_var=False)
        races.append(({"texts": fit(data)}, "drawing and the sparse product", bare, 3))
        races.append(({"texts, `equal_var=False`": welch}, "`True`", fit(data), 2))
    show([row for each in races for row in race(*each)], RACE_COLUMNS)


def report_markers(cells, **_):
    """Time marker genes, and count those of shuffled labels, which are all false."""
    if not cells:
        return
    import scanpy

    X, y = _workloads.logged_cells(cells)

    def ours(labels, n_permutations):
        options = {"contrast": "one_vs_rest", "n_permutations": n_permutations}
        selector = FalseDiscoverySelector(n_jobs=2, **options).fit(X, labels)
        return selector.rejected_ & (selector.effects_ > 0)

    def theirs(labels, method):
        adata = scanpy.AnnData(X, pd.DataFrame({"type": labels}, y.index))
        scanpy.tl.rank_genes_groups(adata, "type", method=method)
        table = scanpy.get.rank_genes_groups_df(adata, None)
        return (table["pvals_adj"] <= 0.05) & (table["scores"] > 0)

    jobs = {
        "`FalseDiscoverySelector`, 999 permutations": partial(ours, n_permutations=999),
        "scanpy's t-test": partial(theirs, method="t-test"),
        "scanpy's Wilcoxon test": partial(theirs, method="wilcoxon"),
    }
    shuffles = [y.sample(frac=1, random_state=seed).array for seed in range(3)]
    rows = []
    for name, job in jobs.items():
        false = ", ".join(str(job(labels).sum()) for labels in shuffles)
        start, n_found = time.perf_counter(), job(y.array).sum()
        rows.append(
            [name, *rounded(time.perf_counter() - start), f"{n_found:,}", false]
        )
    show(rows, ["test", "s", "markers", "with shuffled labels"])


def count_jobs(folder):
    """Return the ways from bottomly's counts to a table: ours, and PyDESeq2's."""
    from pydeseq2.dds import DeseqDataSet
    from pydeseq2.ds import DeseqStats

    counts = pd.read_csv(folder / "bottomly.csv.gz", index_col=0).T
    samples = pd.read_csv(folder / "bottomly_samples.csv", index_col=0)
    samples = samples.loc[counts.index]

    def ours(selector):
        logs = (normalizer := CountNormalizer(trim=0.5)).fit_transform(counts)
        selector.fit(logs, samples["group"], covariates=samples["block"])
        return top_table(make_pipeline(normalizer, selector))

    def theirs():
        options = {"quiet": True, "n_cpus": cpu_count()}
        data = DeseqDataSet(
            counts=counts, metadata=samples, design="~block + group", **options
        )
        data.deseq2()
        DeseqStats(data, ["group", *samples["group"].unique()], **options).summary()

    selectors = FamilyWiseSelector(), FalseDiscoverySelector()
    return {f"counts to table, `{s}`": partial(ours, s) for s in selectors}, theirs


def race(jobs, peer, run_peer, repeats, clock=time.perf_counter):
    """Return a row for each of `jobs`, which maps names to functions."""
    *ours, theirs = best_seconds([*jobs.values(), run_peer], repeats, clock)
    return [
        [name, *rounded(seconds), peer, *rounded(theirs, seconds / theirs)]
        for name, seconds in zip(jobs, ours, strict=True)
    ]


RACE_COLUMNS = ["job", "s", "against", "its s", "times as long"]


def report_peers(counts, **_):
    from nilearn.mass_univariate import permuted_ols

    X, y = bundled()
    selectors = FamilyWiseSelector(), FalseDiscoverySelector()
    jobs = {f"`{selector}`": partial(selector.fit, X, y) for selector in selectors}
    peer = partial(permuted_ols, y[:, None].astype(float), X, n_perm=9999, verbose=0)
    rows = race(jobs, "nilearn's `permuted_ols`", peer, 2)
    if counts:
        jobs, peer = count_jobs(counts)
        rows += race(jobs, "PyDESeq2", peer, 2)
    matrices = {"noise": _workloads.sparse_noise(), "counts": _workloads.square_cells()}
    for name, X in matrices.items():
        jobs = {f"`SphericalPCA(30)`, sparse {name}": partial(SphericalPCA(30).fit, X)}
        peer = partial(PCA(30, svd_solver="arpack", random_state=0).fit, X)
        rows += race(jobs, "`PCA` with ARPACK", peer, 3)
    show(rows, RACE_COLUMNS)


def report_others(**_):
    import decoupler

    (X, y), frame = bundled(), load_leukemia().data
    sets = _workloads.random_sets(frame.columns)
    net = pd.DataFrame(
        [(name, gene) for name, genes in sets.items() for gene in genes],
        columns=["source", "target"],
    )
    selector = SphericityTestSelector(GeneSetScorer(), procedure="weighted_holm")
    races = {
        ("`SphericityTestSelector()`", "`SelectFwe`", 9): (
            partial(SphericityTestSelector().fit, X, y),
            partial(SelectFwe().fit, X, y),
        ),
        ("`SphericalPCA(10)`", "`PCA(10)`", 9): (
            partial(SphericalPCA(10).fit_transform, X),
            partial(PCA(10).fit_transform, X),
        ),
        ("found sets", "`numpy.corrcoef`", 3): (
            partial(GeneSetScorer().fit, X),
            partial(np.corrcoef, X.T),
        ),
        ("2,000 named sets", "decoupler's `zscore`", 3): (
            partial(GeneSetScorer(sets).fit_transform, frame),
            partial(decoupler.mt.zscore, frame, net),
        ),
        ("`null_error_rate` of found sets, 200 shuffles", "one fit", 2): (
            partial(null_error_rate, selector, X, y, n_shuffles=200, random_state=0),
            partial(selector.fit, X, y),
        ),
    }
    rows = []
    for (name, peer, repeats), (ours, theirs) in races.items():
        rows += race({name: ours}, peer, theirs, repeats)
    show(rows, RACE_COLUMNS)


if __name__ == "__main__":
    for category in AmbiguousInputWarning, EmptySelectionWarning, ValidityWarning:
        warnings.simplefilter("ignore", category)
    print_machine("nilearn", "pydeseq2", "decoupler", "scanpy")
    parts = {
        "work": report_work,
        "products": report_products,
        "markers": report_markers,
        "peers": report_peers,
        "others": report_others,
    }
    run_parts(__doc__, parts, cells=None, texts=None, counts=None)
