"""Two-group comparisons whose genes have symbols, and the gene sets to test in them.

Four are of the bundled data. The others, and the sets, are read from the folder SETS,
which benchmarks/README.md describes.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from benchmarks.common.comparisons import Study, read_counts
from sphericity_sklearn import read_gmt
from sphericity_sklearn.datasets import load_leukemia

#: A set needs this many genes in X, and a sum of cells this many cells.
FEWEST_GENES, FEWEST_CELLS = 10, 3
#: Raw intensities below this count as not expressed.
FLOOR = 100


class SetStudy(NamedTuple):
    """A study, and one row for each set that marks its members."""

    study: Study
    sets: np.ndarray

    def subset(self, size, rng):
        """Draw `size` samples of each group or, of a paired study, `size` pairs."""
        study = self.study
        if study.block is None:
            return self._replace(study=study.subset(size, rng))
        rows = np.isin(study.block, rng.choice(np.unique(study.block), size, False))
        drawn = Study(study.kind, study.X[rows], study.y[rows], study.block[rows])
        return self._replace(study=drawn)

    def logs(self):
        """Return the values to test, and each set's positions in them."""
        values, is_kept = self.study.logs()
        return values, dict(enumerate(map(np.flatnonzero, self.sets[:, is_kept])))


def bundled():
    data = load_leukemia()
    X = data.data.T.groupby(data.symbols).mean().T
    is_b = (data.samples["lineage"] == "B").to_numpy()
    yield "all_lineage", "arrays", X, is_b, None
    kinds = data.samples["molecular_type"].to_numpy(str)
    for kind in ("BCR/ABL", "ALL1/AF4", "E2A/PBX1"):
        rows = is_b & np.isin(kinds, [kind, "NEG"])
        name = "all_" + kind.lower().replace("/", "_")
        yield name, "arrays", X[rows], kinds[rows] == kind, None


def airway(folder):
    study = read_counts(Path(folder, "counts"), "airway")
    ids = pd.read_csv(Path(folder, "counts", "airway.csv.gz"), index_col=0).index
    table = pd.read_csv(Path(folder, "ensembl_symbols.csv.gz"))
    symbols = table.groupby("ensembl")["symbol"].first()
    counts = pd.DataFrame(study.X.T, ids).groupby(symbols).sum().T
    yield "airway", "counts", counts, study.y, study.block


def leukemia(folder):
    path = Path(folder, "leukemia_symbols.tsv.gz")
    raw = pd.read_csv(path, sep="\t", index_col=0).iloc[:, 1:]
    logs = np.log2(raw[(raw > FLOOR).mean(axis=1) >= 0.25].clip(lower=FLOOR))
    X = logs.groupby(level=0).mean().T
    X = X.sub(X.median(axis=1), axis=0)
    yield "all_aml", "arrays", X, X.index.str.startswith("AML"), None


def kang(folder):
    import anndata

    cells = anndata.read_h5ad(Path(folder, "cells", "kang.h5ad"))
    for kind, rows in cells.obs.groupby("cell_type", observed=True).indices.items():
        obs, counts = cells.obs.iloc[rows], cells[rows].to_df().astype(np.int64)
        sizes = pd.crosstab(obs["donor"], obs["condition"]).min(axis=1)
        donors = sizes.index[sizes >= FEWEST_CELLS]
        if len(donors) >= 3:
            sums = counts.groupby([obs["donor"], obs["condition"]], observed=True).sum()
            sums = sums.loc[list(donors)]
            donor, condition = sums.index.to_frame().to_numpy(str).T
            yield f"kang {kind}", "counts", sums, condition != "ctrl", donor


def load_set_studies(folder):
    """Return each comparison by its name."""
    hallmarks = read_gmt(Path(folder, "hallmark_v7.gmt")).values()
    studies = {}
    for name, kind, X, y, block in (
        *bundled(),
        *leukemia(folder),
        *airway(folder),
        *kang(folder),
    ):
        sets = np.array([X.columns.isin(genes) for genes in hallmarks])
        study = Study(kind, np.ascontiguousarray(X), np.asarray(y), block)
        studies[name] = SetStudy(study, sets[sets.sum(axis=1) >= FEWEST_GENES])
    return studies
