"""The data and the large jobs of performance.py and scaling.py.

scaling.py starts this module with the name of a job, which it runs to print the time
and peak memory. Each job gets a process of its own, so that no other job's memory
counts. Linux only.
"""

import ctypes
import json
import re
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import anndata
import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.preprocessing import normalize

from sphericity_sklearn import (
    FalseDiscoverySelector,
    FamilyWiseSelector,
    GeneSetScorer,
    SphericalPCA,
    SphericityTestSelector,
    TrueDiscoveryBound,
    VariableScorer,
)
from sphericity_sklearn.datasets import make_correlated_modules


def expression(n_samples, n_features):
    """Return data in which two fifths of the genes lie in modules of 20."""
    simulated = make_correlated_modules(
        n_samples,
        n_features,
        n_modules=n_features // 50,
        correlation=0.7,
        random_state=0,
    )
    return np.ascontiguousarray(simulated.data)


def strongly_correlated():
    """Return 57 × 22,283 values with over 9 million pairs above the threshold."""
    rng = np.random.default_rng(0)
    loadings = np.zeros(22_283)
    loadings[:5200] = rng.uniform(1.1, 3, 5200)
    X = np.outer(rng.normal(size=57), rng.permutation(loadings))
    return X + rng.normal(size=X.shape)


def single_cells(n_cells=20_000, n_genes=20_000):
    """Return log counts of ten cell types, at a density of 5%, as CSR."""
    rng = np.random.default_rng(0)
    rates = rng.lognormal(size=n_genes) * rng.lognormal(sigma=0.5, size=(10, n_genes))
    rates *= 0.056 / rates.mean()
    parts = [
        sparse.csr_array(rng.poisson(rates[part % 10], size=(500, n_genes))).log1p()
        for part in range(n_cells // 500)
    ]
    return sparse.vstack(parts, format="csr")


def square_cells():
    """Return 10,000 × 10,000 log counts of `single_cells` in float32."""
    return single_cells(10_000, 10_000).astype(np.float32)


def random_sets(genes, n_sets=2000):
    rng = np.random.default_rng(0)
    genes = np.asarray(genes)
    return {
        f"set{i}": rng.choice(genes, rng.integers(15, 201), replace=False).tolist()
        for i in range(n_sets)
    }


def sparse_noise():
    """Return 6,000 × 8,000 uniform float32 values at a density of 5%, as CSR."""
    rng = np.random.default_rng(0)
    values = rng.random((6000, 8000), dtype=np.float32)
    return sparse.csr_array(
        values * (rng.random(values.shape, dtype=np.float32) < 0.05)
    )


def cohort(n_samples, n_features, X=None):
    """Return float32 noise and two groups, which differ in one column of a hundred."""
    rng, y = np.random.default_rng(0), np.arange(n_samples) % 2
    X = np.empty((n_samples, n_features), dtype=np.float32) if X is None else X
    rng.standard_normal(dtype=np.float32, out=X)
    X[y == 1, ::100] += 10 / n_samples**0.5
    return X, y


def mapped_cohort(*shape, has_missing=False):
    """Return a `cohort` whose X is a read-only memory map of a temporary file."""
    with tempfile.TemporaryFile() as file:
        X, y = cohort(*shape, np.memmap(file, dtype=np.float32, shape=shape))
    if has_missing:
        X[0, 0] = np.nan
    X.flags.writeable = False
    return X, y


def bare_product(X, n_draws=9999):
    """Return a function that multiplies X with so many vectors in float32, no more."""
    rows = np.ascontiguousarray(X.T, dtype=np.float32)
    draws = np.random.default_rng(0).random((n_draws, len(X)), dtype=np.float32)

    def multiply():
        for start in range(0, n_draws, 512):
            for first in range(0, len(rows), 1024):
                rows[first : first + 1024] @ draws[start : start + 512].T

    return multiply


def bare_sparse_product(X, y, n_draws=9999):
    """Return a function that permutes two groups and multiplies sparse X with them."""
    rows, labels = sparse.csr_array(X.T, dtype=np.float32), np.float32(y == y.iloc[0])

    def multiply():
        rng = np.random.default_rng(0)
        for start in range(0, n_draws, 512):
            draws = np.tile(labels, (min(512, n_draws - start), 1))
            rows @ rng.permuted(draws, axis=1, out=draws).T

    return multiply


def logged_cells(path):
    """Return the logs of counts per 10,000, and the cell types."""
    adata = anndata.read_h5ad(path)
    X = 10_000 * normalize(adata.X.astype(np.float32), "l1")
    return X.log1p(), adata.obs["cell_type"]


def word_counts(path):
    adata = anndata.read_h5ad(path)
    return adata.X, adata.obs["spam"]


def select(X, scorer, covariates=None):
    selector = SphericityTestSelector(scorer, procedure="weighted_holm", min_features=1)
    return X, lambda: selector.fit(X, np.arange(X.shape[0]) % 2, covariates)


def search(X):
    return X, lambda: GeneSetScorer().fit(X)


def tall():
    rng = np.random.default_rng(0)
    covariates = pd.DataFrame(
        {"age": rng.normal(size=100_000), "site": rng.choice(list("abcde"), 100_000)}
    )
    return select(rng.normal(size=(100_000, 100)), SphericalPCA(10), covariates)


def methylation(estimator):
    X, y = mapped_cohort(1000, 450_000)
    return X, partial(estimator.set_params(verbose=True).fit, X, y)


def mapped_selection(*, has_missing):
    X, y = mapped_cohort(400, 50_000, has_missing=has_missing)
    return X, partial(FamilyWiseSelector(n_permutations=999).fit, X, y)


def cell_study(n_cells, label, *, by_donor=False, **options):
    """Return cells of 20 donors, and a test of their treatment or of their type."""
    X, cells = single_cells(n_cells, 2000).astype(np.float32), np.arange(n_cells)
    donors = cells % 20
    y = {"treatment": donors % 2, "type": (cells // 500 % 10).clip(max=2)}[label]
    selector = FamilyWiseSelector(
        n_permutations=999, min_features=1, n_jobs=2, **options
    )
    return X, partial(selector.fit, X, y, subjects=donors if by_donor else None)


#: For each case, what returns its input and its job.
MEMORY_CASES = {
    "`FamilyWiseSelector`, 400 × 50,000, float32 memory map": partial(
        mapped_selection, has_missing=False
    ),
    "the same with one NaN": partial(mapped_selection, has_missing=True),
    "found sets, 100 × 200,000": lambda: search(expression(100, 200_000)),
    "found sets, 57 × 22,283, strongly correlated": lambda: search(
        strongly_correlated()
    ),
    "PCA(10), 100,000 × 100, covariates": tall,
    "PCA(10), 500 × 200,000, float32 memory map": lambda: select(
        mapped_cohort(500, 200_000)[0], SphericalPCA(10)
    ),
    "PCA(30), sparse, float32": lambda: select(
        single_cells().astype(np.float32), SphericalPCA(30)
    ),
    "selector alone, sparse": lambda: select(single_cells(), None),
    "single genes in order, sparse": lambda: select(single_cells(), VariableScorer()),
    "2,000 named sets, sparse": lambda: select(
        single_cells(), GeneSetScorer(random_sets(range(20_000)))
    ),
}
CELL_CASES = {
    "two groups": partial(cell_study, label="treatment"),
    "markers of three types": partial(cell_study, label="type", contrast="one_vs_rest"),
    "two groups of `subjects`": partial(cell_study, label="treatment", by_donor=True),
    "markers within `subjects`": partial(
        cell_study, label="type", by_donor=True, contrast="one_vs_rest"
    ),
    "any difference within `subjects`": partial(
        cell_study, label="type", by_donor=True
    ),
}
METHYLATION_CASES = {
    f"`{estimator}`": partial(methylation, estimator)
    for estimator in (
        FamilyWiseSelector(),
        FalseDiscoverySelector(),
        TrueDiscoveryBound(n_permutations=999),
    )
}


def resident_megabytes(field):
    status = Path("/proc/self/status").read_text()
    return int(re.search(rf"{field}:\s+(\d+)", status).group(1)) * 1024 / 1e6


def stored_megabytes(value):
    """Return the size of an array, or of all the arrays in a fitted estimator."""
    if isinstance(value, np.ndarray):
        return value.nbytes / 1e6
    return sum(map(stored_megabytes, getattr(value, "__dict__", {}).values()))


def measure(name, *sizes):
    X, job = (MEMORY_CASES | METHYLATION_CASES | CELL_CASES)[name](*map(int, sizes))
    # Hand back what making the data left free, and reset the high-water mark.
    ctypes.CDLL("libc.so.6").malloc_trim(0)
    Path("/proc/self/clear_refs").write_text("5")
    before = resident_megabytes("VmRSS")
    start, fitted = time.perf_counter(), job()
    return {
        "seconds": time.perf_counter() - start,
        "peak": resident_megabytes("VmHWM") - before,
        "input": stored_megabytes(X),
        "result": stored_megabytes(fitted),
    }


if __name__ == "__main__":
    print(json.dumps(measure(*sys.argv[1:])))
