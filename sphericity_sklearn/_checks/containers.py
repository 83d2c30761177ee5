"""Reading the containers of polars, pyarrow, Dask and AnnData, without imports."""

from typing import Any

import numpy as np
import pandas as pd

from .._messages import few
from .._typing import TableLike


def is_polars(data: TableLike) -> bool:
    """Tell whether `data` is a polars object."""
    return _package(data) == "polars"


def is_arrow(data: TableLike) -> bool:
    """Tell whether `data` is a table or an array of pyarrow."""
    return _package(data) == "pyarrow" and hasattr(data, "to_pandas")


def _is_dask(data: TableLike) -> bool:
    return hasattr(type(data), "__dask_graph__")


def _package(data: TableLike) -> str:
    return type(data).__module__.partition(".")[0]


def is_anndata(data: TableLike) -> bool:
    """Tell whether `data` is an AnnData object."""
    return hasattr(type(data), "obs_names") and hasattr(type(data), "var_names")


def collected(data: TableLike) -> TableLike:
    """Compute what is lazy, and turn pyarrow into pandas; leave the rest as it is."""
    if is_arrow(data):
        return data.to_pandas()
    data = loaded_annotation(data)
    if _is_dask(data):
        return data.compute()
    return data.collect() if is_polars(data) and hasattr(data, "collect") else data


def loaded_annotation(data: TableLike) -> TableLike:
    """Turn the `obs` of a lazy AnnData object, or a column of it, into pandas."""
    if _package(data) == "xarray" and getattr(data, "ndim", 0) == 1:
        # Unlike `to_series`, this keeps the order of categories.
        return data.to_dataframe(data.name or 0).iloc[:, -1]
    is_table = hasattr(type(data), "iloc") and hasattr(type(data), "to_memory")
    return data.to_memory() if is_table else data


def in_memory(data: TableLike) -> TableLike:
    """Compute what is lazy, and read from open files, which workers cannot share."""
    if is_anndata(data):
        if not data.isbacked and not _is_dask(data.X):
            return data
        # Its own `to_memory` would close the user's file.
        parts = {part: dict(getattr(data, part)) for part in ("layers", "obsm", "varm")}
        parts["layers"].pop(None, None)  # From anndata 0.13 on, this layer is X.
        parts |= {part: collected(getattr(data, part)) for part in ("obs", "var")}
        return type(data)(matrix_of(data, "X"), **parts)
    if _package(data) == "h5py":
        return np.asarray(data)
    if hasattr(data, "to_memory"):  # A backed sparse matrix.
        return data.to_memory()
    return collected(data)


def polars_to_pandas(data: Any) -> pd.DataFrame:
    """Convert a polars frame or series; its own `to_pandas` would need pyarrow."""
    data = collected(data)
    columns = data.get_columns() if hasattr(data, "get_columns") else [data]
    return pd.DataFrame({column.name: _polars_column(column) for column in columns})


def _polars_column(column: Any) -> Any:
    kind = str(column.dtype.base_type())
    if kind == "Enum":
        return pd.Categorical(column.to_list(), column.dtype.categories.to_list())
    if kind == "Categorical":
        return pd.Categorical(column.to_list())
    if column.dtype.is_float() or kind in ("Date", "Datetime", "Duration"):
        return column.to_numpy()
    return column.to_list()


def matrix_of(data: TableLike, name: str) -> TableLike:
    """Return a matrix in memory; of an AnnData object, its X or its only layer."""
    if not is_anndata(data):
        return in_memory(data)
    values = data.X
    if values is not None:
        return in_memory(values)
    layers = list(data.layers)
    if len(layers) == 1:
        return in_memory(data.layers[layers[0]])
    if not layers:
        raise ValueError(
            f"{name} is an AnnData object with neither X nor layers. Pass one that "
            "holds the expression values."
        )
    raise ValueError(
        f"{name} is an AnnData object without X, and with the layers {few(layers)}. "
        f"Choose one: adata.X = adata.layers[{layers[0]!r}]."
    )
