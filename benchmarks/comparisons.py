"""Ten two-group comparisons from published studies.

Two are of the bundled data. The others need a folder with the .RData files of John
Ramey's R package datamicroarray, which are named after the studies' first authors.
"""

import warnings
from pathlib import Path

import numpy as np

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
