"""What works in R's model formulas, and means something else here."""

import numpy as np
import pandas as pd
import pytest

from sphericity_sklearn import AmbiguousInputWarning, beta_test

Y = np.arange(18) % 2


@pytest.mark.parametrize(
    "name", ["batch", "Plate_ID", "seq run", "seqBatch", "site_code"]
)
def test_numbered_batches(rng, name):
    z, batch = rng.normal(size=18), pd.Series(np.arange(18) // 6, name=name)
    with pytest.warns(AmbiguousInputWarning, match="3 batches.*linear trend"):
        assert beta_test(z, Y, covariates=batch).df_error == 15
    assert beta_test(z, Y, covariates=batch.astype("category")).df_error == 14
    assert beta_test(z, Y, covariates=batch % 2).df_error == 15
    assert beta_test(z, Y, covariates=batch.rename("dose")).df_error == 15


def test_a_design_matrix_as_y(rng):
    design = np.column_stack([np.ones(18), Y, np.arange(18) < 6])
    with pytest.warns(AmbiguousInputWarning, match="design matrix"):
        beta_test(rng.normal(size=18), design)
