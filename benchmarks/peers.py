"""The peers, from R: limma with trend=TRUE for arrays, and voom for counts.

It needs Rscript with the Bioconductor packages limma and edgeR.
"""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Memory
from scipy import stats

SCRIPT = Path(__file__).with_suffix(".R")
PEERS = {"arrays": "limma", "counts": "voom"}


def design_matrix(study):
    columns = [np.ones(len(study.y)), study.y]
    if study.block is not None:
        columns.append(pd.get_dummies(study.block, drop_first=True))
    return np.column_stack(columns)


def run_script(script, studies):
    """Return each study's P values, with NaN for the genes that were filtered out."""
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, name) for name in ("peers.R", "studies", "pvalues")]
        paths[0].write_text(script)
        with paths[1].open("wb") as file:
            for study in studies:
                design = design_matrix(study)
                header = [study.kind == "counts", *study.X.shape, design.shape[1]]
                for part in (header, study.X, design):
                    np.asarray(part, dtype=float).tofile(file)
        subprocess.run(["Rscript", *paths], check=True)
        ends = np.cumsum([study.X.shape[1] for study in studies])
        return np.split(np.fromfile(paths[2]), ends[:-1])


def holm_and_bh(pvalues, alpha):
    """Return which genes each of the two procedures finds."""
    found = np.zeros((2, len(pvalues)), dtype=bool)
    order = np.argsort(pvalues)[: np.isfinite(pvalues).sum()]
    passes = pvalues[order] <= alpha / np.arange(len(order), 0, -1)
    found[0, order] = np.logical_and.accumulate(passes)
    found[1, order] = stats.false_discovery_control(pvalues[order]) <= alpha
    return found


def peer_findings(studies, alpha=0.05, cache=None):
    """Return `holm_and_bh` of each study, from one call of R or the folder `cache`."""
    run = Memory(cache, verbose=0).cache(run_script)
    return [holm_and_bh(each, alpha) for each in run(SCRIPT.read_text(), studies)]
