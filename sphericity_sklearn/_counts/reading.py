"""Reading a table of counts, and refusing what cannot be one."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from .._checks.matrix import Table
from .._checks.unprepared import warn_if_not_genes
from .._linalg.blocks import ALL, block_slices
from .._linalg.storage import stored
from .._messages import counted, few
from .._typing import BoolArray, FloatArray, Matrix


def check_counts(table: Table) -> Table:
    """Require counts in every sample; sparse ones come back by rows."""
    warn_if_not_genes(table.names.columns)
    values = table.values
    if sparse.issparse(values):
        # A copy, since SciPy merges repeated entries in place.
        values = sparse.csr_array(values, copy=True)
        values.sum_duplicates()
    if (lowest := values.min()) < 0:
        raise ValueError(
            f"Negative values in data passed as counts (down to {lowest:.3g}). "
            "Pass the raw counts. Values that are already logged or corrected need no "
            "CountNormalizer, and go straight to the scorer."
        )
    is_empty = values.sum(axis=1, dtype=np.float64) == 0
    if is_empty.any():
        raise ValueError(
            f"X has no counts in {sample_names(table, is_empty)}. Drop those samples "
            "from X, y and the covariates. If X has genes in rows, transpose it: X.T."
        )
    return Table(values, table.names)


def row_blocks(values: Matrix) -> Iterator[tuple[slice, FloatArray]]:
    """Yield a few samples at a time, so that sparse counts are never dense at once."""
    for rows in block_slices(*values.shape):
        yield rows, stored(values).block(rows, ALL)


def sample_totals(values: Matrix) -> FloatArray:
    """Return each sample's sum, with the same rounding for any layout of `values`."""
    return np.array([row.sum() for _, counts in row_blocks(values) for row in counts])


def sample_names(table: Table, chosen: BoolArray) -> str:
    """Return "2 samples ('a', 'b')", with row numbers where X has no names."""
    rows = np.arange(len(chosen)) if table.names.rows is None else table.names.rows
    return f"{counted(int(chosen.sum()), 'sample')} ({few(rows[chosen])})"
