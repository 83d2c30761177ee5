"""The samples of whatever a pipeline takes: a table, documents, records or epochs."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from ..._checks.containers import collected, is_anndata
from ..._checks.matrix import AxisNames, Table
from ..._typing import TableLike


def rereadable(X: TableLike) -> TableLike:
    """Return X, or the items of an iterator, which would serve only once."""
    return list(X) if isinstance(X, Iterator) else X


def rows_of(X: TableLike) -> Table:
    """Return a table without content, to match y and the covariates to X."""
    X = collected(X)
    if isinstance(X, Mapping) and X and not hasattr(X, "shape"):
        return rows_of(next(iter(X.values())))
    shape: tuple[int, ...] = X.shape if hasattr(X, "shape") else (len(X),)
    names = X.index if isinstance(X, pd.Series | pd.DataFrame) else None
    # The width lets an error point out that X is transposed.
    blank = np.broadcast_to(0.0, (shape[0], shape[1] if len(shape) == 2 else 1))
    return Table(blank, AxisNames(None, X.obs_names if is_anndata(X) else names))
