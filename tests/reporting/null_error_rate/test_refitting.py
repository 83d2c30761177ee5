import numpy as np
import pytest
from sklearn import config_context
from sklearn.feature_selection import SelectKBest, VarianceThreshold
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, GroupKFold, TunedThresholdClassifierCV
from sklearn.pipeline import make_pipeline

from sphericity_sklearn import (
    AmbiguousInputWarning,
    CountNormalizer,
    SphericalPCA,
    SphericityTestSelector,
    null_error_rate,
    summarize,
)

SUBJECT = np.arange(48) // 2
Y = SUBJECT % 2


@pytest.mark.parametrize("routing", [True, False])
def test_a_search_splits_by_subject(rng, routing):
    X, selector = rng.normal(size=(48, 3)), SphericityTestSelector(alpha=0.5)
    settings = {"subjects": SUBJECT, "n_shuffles": 6, "random_state": 0}
    expected = null_error_rate(selector, X, Y, **settings)
    model = make_pipeline(selector.set_params(min_features=1), LogisticRegression())
    search = GridSearchCV(model, {"logisticregression__tol": [1]}, cv=GroupKFold(2))
    with config_context(enable_metadata_routing=routing):
        assert null_error_rate(search, X, Y, **settings) == expected
        outer = make_pipeline(VarianceThreshold(), search)
        assert null_error_rate(outer, X, Y, **settings) == expected


def test_a_frozen_filter_is_not_cleared_silently(rng):
    X = rng.normal(size=(48, 50))
    frozen = FrozenEstimator(SelectKBest().fit(X, Y))
    with pytest.warns(AmbiguousInputWarning, match="frozen SelectKBest"):
        null_error_rate(
            make_pipeline(frozen, SphericityTestSelector()), X, Y, n_shuffles=2
        )


@pytest.mark.parametrize("step", [SphericalPCA(3), CountNormalizer()])
def test_a_frozen_first_step(rng, step):
    reference, X = rng.poisson(50, (2, 40, 30))
    frozen = FrozenEstimator(step.fit(reference))
    model = make_pipeline(frozen, SphericityTestSelector(alpha=0.5))
    settings = {"y": np.arange(40) % 2, "n_shuffles": 20, "random_state": 0}
    expected = null_error_rate(model[-1], frozen.transform(X), **settings)
    assert null_error_rate(model, X, **settings) == expected


def test_estimators_that_refit(rng):
    y = np.arange(40) % 2
    X = rng.normal(size=(40, 5)) + 2 * y[:, None]
    model = make_pipeline(SphericityTestSelector(min_features=1), LogisticRegression())
    tuned = TunedThresholdClassifierCV(model, cv=2).fit(X, y)
    assert summarize(tuned).equals(summarize(model.fit(X, y)))
    assert null_error_rate(tuned, X, y, n_shuffles=3, random_state=0).rate < 1
    search = GridSearchCV(model, {"logisticregression__C": [1, 2]}, cv=2, refit=False)
    with pytest.raises(ValueError, match="refit=True"):
        null_error_rate(search, X, y)
