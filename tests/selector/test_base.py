"""What all selectors do with their scorer, and after a fit that fails."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.exceptions import NotFittedError

from sphericity_sklearn import (
    FunctionScorer,
    SphericalPCA,
    SphericityTestSelector,
    beta_test,
)

from ..oracles import allow_empty
from .scores import Y, scores_with_effects


def test_scorer_gets_the_selectors_projection(rng):
    X = rng.normal(1, size=(15, 30))
    selector = SphericityTestSelector(SphericalPCA(2), design="one_group").fit(X)
    scores = SphericalPCA(2, center=False).fit_transform(X)
    assert_allclose(selector.pvalues_, beta_test(scores, design="one_group").pvalue)
    assert selector.scorer.center
    assert not selector.scorer_.center


@allow_empty
@pytest.mark.parametrize("error", [KeyboardInterrupt, RuntimeError])
@pytest.mark.parametrize("nested", [False, True])
def test_failed_fit_leaves_nothing_fitted(error, nested, modules):
    def fail(W):
        raise error

    scorer = FunctionScorer(np.diag)
    estimator = SphericityTestSelector(scorer) if nested else scorer
    estimator.fit(modules.data, modules.target)
    scorer.func = fail
    with pytest.raises(error):
        estimator.fit(modules.data, modules.target)
    with pytest.raises(NotFittedError):
        estimator.transform(modules.data)


def test_a_score_without_weights_has_no_effect():
    scorer = FunctionScorer(lambda W: np.diag([2.0, 0]))
    selector = SphericityTestSelector(scorer).fit(scores_with_effects(5, 3), Y)
    assert_allclose(selector.effects_, [5, 0])
