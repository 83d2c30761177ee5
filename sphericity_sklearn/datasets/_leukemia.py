"""The bundled leukaemia study."""

from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import Bunch

#: The folder of the bundled files.
_FOLDER = files(__package__) / "data"


def load_leukemia(*, target: str = "lineage", return_X_y: bool = False) -> Any:
    """Load the expression of 12,625 probes in 128 adults with leukaemia.

    The data is from Chiaretti et al. (Blood 103, 2004), by way of the Bioconductor
    package ALL (© Xiaochun Li, Artistic-2.0). Values are on the log2 scale, rounded
    to three decimals. The gene symbols are from the Bioconductor packages annotate
    and org.Hs.eg.db (Artistic-2.0).

    Parameters
    ----------
    target : {"lineage", "bcr_abl", "relapse"}, default="lineage"
        The target to load, which also determines the samples.

        - "lineage": all samples, labelled "B" or "T".
        - "bcr_abl": the 79 samples of B lineage whose molecular type is "BCR/ABL" or
          "NEG", labelled with that type.
        - "relapse": the 88 patients who were followed after complete remission. The
          target is a structured array in the format of scikit-survival. Its fields are
          whether the patient had relapsed ("relapse") and the days to the last visit
          ("days").
    return_X_y : bool, default=False
        Whether to return only ``(data, target)``.

    Returns
    -------
    dataset : Bunch or tuple
        `data` (a data frame, samples × probes), `target` (a series, or the structured
        array), `samples` (a data frame of lineage, molecular_type, sex and age),
        `symbols` (a series from probe to gene symbol, missing where there is none),
        `feature_names`, `target_names` (the labels, or the fields) and `DESCR`.

    Examples
    --------
    >>> from sphericity_sklearn.datasets import load_leukemia
    >>> study = load_leukemia(target="bcr_abl")
    >>> study.data.shape
    (79, 12625)
    >>> study.symbols["1635_at"]
    'ABL1'
    """
    samples, y, target_names = _read_target(target)
    data = _read_expression().loc[samples.index]
    if return_X_y:
        return data, y
    symbols = _read_table("leukemia_symbols.csv", "probe")["symbol"]
    return Bunch(
        data=data,
        target=y,
        samples=samples,
        symbols=symbols.reindex(data.columns.rename("probe")),
        feature_names=data.columns.tolist(),
        target_names=target_names,
        DESCR=(_FOLDER / "leukemia.txt").read_text(encoding="utf-8"),
    )


def _read_target(target: str) -> tuple[pd.DataFrame, Any, list[str]]:
    """Return the samples that have this target, its values and their names."""
    samples = _read_table("leukemia_samples.csv", "sample")
    if target == "relapse":
        followed = _read_table("leukemia_relapse.csv", "sample")
        pairs = list(zip(followed["relapse"], followed["days"], strict=True))
        times = np.array(pairs, dtype=[("relapse", bool), ("days", np.float64)])
        return samples.loc[followed.index], times, ["relapse", "days"]
    if target == "bcr_abl":
        is_compared = samples["molecular_type"].isin(["BCR/ABL", "NEG"])
        samples = samples[is_compared & (samples["lineage"] == "B")]
    elif target != "lineage":
        raise ValueError(
            f"target must be 'lineage', 'bcr_abl' or 'relapse', not {target!r}."
        )
    labels = samples["lineage" if target == "lineage" else "molecular_type"].copy()
    return samples, labels, sorted(set(labels))


def _read_table(name: str, key: str) -> pd.DataFrame:
    with (_FOLDER / name).open("rb") as file:
        # Sample IDs have leading zeros.
        return pd.read_csv(file, dtype={key: str}).set_index(key)


def _read_expression() -> pd.DataFrame:
    with (_FOLDER / "leukemia_expression.npz").open("rb") as file:
        arrays = dict(np.load(file))
    samples = pd.Index(arrays["samples"].tolist(), name="sample")
    values = arrays["thousandths"] / 1000
    return pd.DataFrame(values, index=samples, columns=arrays["probes"].tolist())
