"""What works in R's model formulas, and means something else here."""

import numpy as np
import pytest

from sphericity_sklearn import AmbiguousInputWarning, beta_test

Y = np.arange(18) % 2


def test_a_design_matrix_as_y(rng):
    design = np.column_stack([np.ones(18), Y, np.arange(18) < 6])
    with pytest.warns(AmbiguousInputWarning, match="design matrix"):
        beta_test(rng.normal(size=18), design)
