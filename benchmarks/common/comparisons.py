"""Two-group comparisons from published studies: ten of arrays and five of counts.

Two are of the bundled data. The others are read from the folders ARRAYS and COUNTS,
which benchmarks/README.md describes.
"""

import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from sphericity_sklearn import CountNormalizer
from sphericity_sklearn.datasets import load_leukemia

#: The floor of raw intensities (None for a log scale), and the groups compared: both
#: of the study's, one against the rest, or one against another.
STUDIES = {
    "alon": (1, ()),
    "christensen": (None, ("placenta",)),
    "gordon": (10, ()),
    "gravier": (None, ()),
    "khan": (None, ("NB",)),
    "nakayama": (
        10,
        ("dedifferentiated liposarcoma", "malignant fibrous histiocytoma"),
    ),
    "shipp": (20, ()),
    "singh": (5, ()),
}


def read_study(path, floor, groups):
    import rdata

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # The files do not declare an encoding.
        (study,) = rdata.read_rda(path).values()
    X, labels = np.asarray(study["x"], dtype=float), np.asarray(study["y"], dtype=str)
    if floor is not None:
        X = np.log2(np.maximum(X[:, (floor < X).mean(axis=0) >= 0.25], floor))
        X -= X.mean(axis=1, keepdims=True)
    kept = np.isin(labels, groups) if len(groups) == 2 else slice(None)
    return X[kept], labels[kept] == (groups or labels)[0]


def load_comparisons(folder=None):
    """Return each comparison's name, with its X and its boolean y."""
    comparisons = {
        name: read_study(Path(folder, f"{name}.RData"), *settings)
        for name, settings in (STUDIES if folder else {}).items()
    }
    bundled = load_leukemia()
    is_b = (bundled.samples["lineage"] == "B").to_numpy()
    X = bundled.data.to_numpy()[is_b]
    kinds = bundled.samples["molecular_type"].to_numpy(str)[is_b]
    kept = np.isin(kinds, ["BCR/ABL", "NEG"])
    comparisons["all_bcr_abl"] = X[kept], kinds[kept] == "BCR/ABL"
    comparisons["all_af4"] = X, kinds == "ALL1/AF4"
    return {name: (np.ascontiguousarray(X), y) for name, (X, y) in comparisons.items()}


class Study(NamedTuple):
    """Log intensities or raw counts, with a boolean y and the labels of any blocks."""

    kind: str
    X: np.ndarray
    y: np.ndarray
    block: np.ndarray | None = None

    def logs(self):
        """Return the values to test, and which genes they are of."""
        if self.kind == "arrays":
            return self.X, np.ones(self.X.shape[1], dtype=bool)
        normalizer = CountNormalizer(trim=0.5)
        return normalizer.fit_transform(self.X), normalizer.support_

    def smaller_group(self):
        """Return its number of samples."""
        return min(self.y.sum(), (~self.y).sum())

    def subset(self, size, rng):
        """Draw `size` samples of each group, and forget their blocks."""
        groups = np.flatnonzero(self.y), np.flatnonzero(~self.y)
        rows = np.concatenate([rng.choice(group, size, False) for group in groups])
        return Study(self.kind, self.X[rows], self.y[rows])

    def some_genes(self, count, rng):
        """Draw `count` genes, or all if there are no more."""
        return self._replace(X=self.X[:, rng.permutation(self.X.shape[1])[:count]])


def read_counts(folder, name):
    samples = pd.read_csv(Path(folder, f"{name}_samples.csv"), index_col="sample")
    counts = pd.read_csv(Path(folder, f"{name}.csv.gz"), index_col=0)[samples.index]
    groups = samples["group"].to_numpy(str)
    block = samples["block"].to_numpy(str) if "block" in samples else None
    return Study("counts", counts.to_numpy().T.copy(), groups == groups[0], block)


def load_studies(arrays=None, counts=None):
    """Return the studies of the two folders by name, with the bundled comparisons."""
    studies = {
        name: Study("arrays", *data) for name, data in load_comparisons(arrays).items()
    }
    for path in sorted(Path(counts).glob("*_samples.csv")) if counts else []:
        name = path.name.removesuffix("_samples.csv")
        studies[name] = read_counts(counts, name)
    return studies
