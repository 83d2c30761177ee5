"""The warning that a subject's visits are not exchangeable."""

import pytest

from sphericity_sklearn import FamilyWiseSelector, ValidityWarning, beta_test

from ..design.test_changes import course
from ..outcomes import QUICK, general, outcome


@pytest.mark.parametrize("design", ["correlation", "groups"])
def test_serial_correlation_is_named_with_the_call_that_works(rng, design):
    X, subject, visit = course(rng, 10, 5, 300)
    with pytest.warns(ValidityWarning, match="not exchangeable.*FamilyWiseSelector"):
        general(design=design).fit(X, visit, None, subject)
    with pytest.warns(ValidityWarning, match="not exchangeable"):
        beta_test(X, visit, design=design, subjects=subject)
    assert not any(
        outcome(FamilyWiseSelector(design=design, **QUICK), X, visit, None, subject)
    )
    exchangeable = rng.normal(size=X.shape) + 3 * rng.normal(size=(10, 300))[subject]
    assert not outcome(general(design=design), exchangeable, visit, None, subject)[1]
