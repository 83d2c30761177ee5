"""The peers, from R: limma with trend=TRUE for arrays, and voom for counts.

benchmarks/README.md names the R packages that they need. Subjects are limma's `block`.
To save time, duplicateCorrelation estimates their correlation from the last 30 genes
only.
"""

import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from joblib import Memory
from scipy import stats

SCRIPT = Path(__file__).with_suffix(".R")
PEERS = {"arrays": "limma", "counts": "voom"}
SET_PEERS = ["fry", "fry, unscaled", "mroast", "mroast, msq"]


class Model(NamedTuple):
    """Data and a linear model, for the peer to test."""

    X: np.ndarray
    design: np.ndarray
    #: One row a contrast, with a weight for each column of the design.
    contrasts: np.ndarray
    #: Whether one F test takes all contrasts together.
    jointly: bool = False
    subjects: np.ndarray | None = None
    has_counts: bool = False
    #: Above 0, the peer is limma's treat.
    min_effect: float = 0
    #: One row a gene set, which marks its members. The peers are then `SET_PEERS`.
    sets: np.ndarray | None = None

    def n_tests(self):
        """Return the number of P values for each gene."""
        return 1 if self.jointly else len(self.contrasts)

    def n_pvalues(self):
        """Return the number of P values that the peers give."""
        if self.sets is not None:
            return len(SET_PEERS) * len(self.sets)
        return self.n_tests() * self.X.shape[1]


def two_group_model(study):
    columns = [np.ones(len(study.y)), study.y]
    if study.block is not None:
        columns.append(pd.get_dummies(study.block, drop_first=True))
    design = np.column_stack(columns)
    contrasts = np.eye(design.shape[1])[[1]]
    return Model(study.X, design, contrasts, has_counts=study.kind == "counts")


def write_model(model, file):
    subjects = np.arange(len(model.X)) if model.subjects is None else model.subjects
    parts = [[model.has_counts, model.jointly, model.min_effect]]
    sets = np.empty((0, 0)) if model.sets is None else model.sets
    for matrix in (model.X, model.design, model.contrasts, subjects[None], sets):
        parts += [matrix.shape, matrix]
    for part in parts:
        np.asarray(part, dtype=float).tofile(file)


def run_script(script, models):
    """Return each model's P values, contrast by contrast; NaN for untested genes."""
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, name) for name in ("peers.R", "models", "pvalues")]
        paths[0].write_text(script)
        with paths[1].open("wb") as file:
            for model in models:
                write_model(model, file)
        subprocess.run(["Rscript", *paths], check=True)
        ends = np.cumsum([model.n_pvalues() for model in models])
        return np.split(np.fromfile(paths[2]), ends[:-1])


def holm_and_bh(pvalues, alpha):
    """Return which genes each of the two procedures finds."""
    found = np.zeros((2, len(pvalues)), dtype=bool)
    order = np.argsort(pvalues)[: np.isfinite(pvalues).sum()]
    passes = pvalues[order] <= alpha / np.arange(len(order), 0, -1)
    found[0, order] = np.logical_and.accumulate(passes)
    found[1, order] = stats.false_discovery_control(pvalues[order]) <= alpha
    return found


def model_pvalues(models, cache=None):
    """Return `run_script` of the peers' script, or its copy in the folder `cache`."""
    return Memory(cache, verbose=0).cache(run_script)(SCRIPT.read_text(), models)


def model_findings(models, alpha=0.05, cache=None):
    """Return `holm_and_bh` of each model, from one call of R or the folder `cache`."""
    return [holm_and_bh(each, alpha) for each in model_pvalues(models, cache)]


def peer_findings(studies, cache=None):
    """Return `model_findings` of two-group studies."""
    return model_findings([two_group_model(study) for study in studies], cache=cache)
