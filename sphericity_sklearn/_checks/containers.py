"""Reading the containers of polars and AnnData, without importing either."""

from typing import Any

import pandas as pd

from .._typing import TableLike
from .messages import few


def is_polars(data: TableLike) -> bool:
    """Tell whether `data` is a polars object."""
    return type(data).__module__.partition(".")[0] == "polars"


def is_anndata(data: TableLike) -> bool:
    """Tell whether `data` is an AnnData object."""
    return hasattr(type(data), "obs_names") and hasattr(type(data), "var_names")


def collected(data: TableLike) -> TableLike:
    """Return the result of a polars LazyFrame, and anything else as it is."""
    return data.collect() if is_polars(data) and hasattr(data, "collect") else data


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


def anndata_values(adata: Any, name: str) -> TableLike:
    """Return the matrix of an AnnData object: its X, or else its only layer."""
    values = adata.X
    if values is not None:
        return values
    layers = list(adata.layers)
    if len(layers) == 1:
        return adata.layers[layers[0]]
    if not layers:
        raise ValueError(
            f"{name} is an AnnData object with neither X nor layers. Pass one that "
            "holds the expression values."
        )
    raise ValueError(
        f"{name} is an AnnData object without X, and with the layers {few(layers)}. "
        f"Choose one: adata.X = adata.layers[{layers[0]!r}]."
    )
