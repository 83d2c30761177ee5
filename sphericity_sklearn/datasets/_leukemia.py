"""The bundled leukaemia study."""

from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import Bunch


def load_leukemia(*, target: str = "lineage", return_X_y: bool = False) -> Any:
    """Load the expression of 12,625 probes in 128 adults with leukaemia.

    The data is from Chiaretti et al. (Blood 103, 2004), by way of the Bioconductor
    package ALL (© Xiaochun Li, Artistic-2.0). Values are on the log2 scale, rounded
    to three decimals.

    Parameters
    ----------
    target : {"lineage", "bcr_abl"}, default="lineage"
        "lineage" labels all samples "B" or "T". "bcr_abl" keeps the 79 samples of B
        lineage whose molecular type is "BCR/ABL" or "NEG", and labels them so.
    return_X_y : bool, default=False
        Whether to return only ``(data, target)``.

    Returns
    -------
    dataset : Bunch or tuple
        `data` (a data frame, samples × probes), `target` (a series), `samples` (a
        data frame of lineage, molecular_type, sex and age), `feature_names`,
        `target_names` and `DESCR`.

    Examples
    --------
    >>> from sphericity_sklearn.datasets import load_leukemia
    >>> load_leukemia(target="bcr_abl").data.shape
    (79, 12625)
    """
    if target not in ("lineage", "bcr_abl"):
        raise ValueError(f"target must be 'lineage' or 'bcr_abl', not {target!r}.")
    folder = files(__package__) / "data"
    with (folder / "leukemia_samples.csv").open("rb") as file:
        samples = pd.read_csv(file, dtype={"sample": str}).set_index("sample")
    with (
        (folder / "leukemia_expression.npz").open("rb") as file,
        np.load(file) as arrays,
    ):
        data = pd.DataFrame(
            arrays["thousandths"] / 1000,
            index=pd.Index(arrays["samples"].tolist(), name="sample"),
            columns=arrays["probes"].tolist(),
        )
    if target == "bcr_abl":
        is_compared = samples["molecular_type"].isin(["BCR/ABL", "NEG"])
        samples = samples[is_compared & (samples["lineage"] == "B")]
    data = data.loc[samples.index]
    labels = samples["lineage" if target == "lineage" else "molecular_type"].copy()
    if return_X_y:
        return data, labels
    return Bunch(
        data=data,
        target=labels,
        samples=samples,
        feature_names=data.columns.tolist(),
        target_names=sorted(set(labels)),
        DESCR=(folder / "leukemia.txt").read_text(encoding="utf-8"),
    )
