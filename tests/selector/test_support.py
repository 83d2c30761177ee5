"""The columns that a selector keeps, and what `transform` does with them."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from sphericity_sklearn import (
    EmptySelectionWarning,
    GeneSetScorer,
    SphericityTestSelector,
)

from .scores import Y, scores_with_effects


def test_empty_selection_warns_and_transforms():
    Z = scores_with_effects(0, 0, 5)
    message = r"stopped after 2 of 3 scores.*k \(now 2\).*min_features"
    with pytest.warns(EmptySelectionWarning, match=message):
        selector = SphericityTestSelector(k=2).fit(Z, Y)
    with pytest.warns(UserWarning, match="No features were selected"):
        assert selector.transform(Z).shape == (20, 0)


def test_support_is_the_genes_of_significant_sets(modules):
    selector = SphericityTestSelector(GeneSetScorer(), k=3)
    selector.fit(modules.data, modules.target)
    sets = np.array(list(selector.scorer_.gene_sets_.values()), dtype=object)
    assert set(selector.get_feature_names_out()) == set().union(
        *sets[selector.rejected_]
    )
    assert_array_equal(selector.get_support(), modules.active_genes)
