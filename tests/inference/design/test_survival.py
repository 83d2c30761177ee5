import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sksurv.linear_model import CoxPHSurvivalAnalysis
from sksurv.util import Surv
from statsmodels.duration.hazard_regression import PHReg

from sphericity_sklearn import (
    AmbiguousInputWarning,
    SphericalPCA,
    SphericityTestSelector,
    beta_test,
)


@pytest.fixture
def study(rng):
    """Genes, events and tied times; the first gene raises the hazard."""
    X = rng.normal(size=(150, 6))
    death, end = rng.exponential(np.exp(-0.7 * X[:, 0])), rng.exponential(2, 150)
    return X, death < end, np.minimum(death, end).round(1)


def slow_log_rank_scores(event, time):
    hazard = [
        sum(1 / np.sum(time >= t) for t in time[event] if t <= own) for own in time
    ]
    return event - np.array(hazard)


def test_equals_pearson_on_log_rank_scores(study):
    X, event, time = study
    expected = [stats.linregress(slow_log_rank_scores(event, time), z) for z in X.T]
    selector = SphericityTestSelector().fit(X, Surv.from_arrays(event, time))
    assert_allclose(selector.pvalues_, [line.pvalue for line in expected])
    assert_allclose(selector.effects_, [line.slope for line in expected])
    assert selector.signs_[0] == 1
    assert selector.design_.directions[1] == "higher hazard"
    for y in (pd.DataFrame({"dead": event, "days": time}), np.c_[event, time]):
        assert_allclose(beta_test(X, y, design="survival").pvalue, selector.pvalues_)


def test_agrees_with_the_score_test_of_cox(study):
    X, event, time = study
    cox = []
    for z in X.T:
        model = PHReg(time, z[:, None], status=event)
        cox.append(model.score([0.0])[0] / np.sqrt(-model.hessian([0.0])[0, 0]))
    ours = stats.norm.isf(beta_test(X, Surv.from_arrays(event, time)).pvalue / 2)
    assert_allclose(ours, np.abs(cox), rtol=0.1)


def test_each_level_of_a_factor_has_its_own_risk_sets(study):
    X, event, time = study
    site, scores = np.arange(150) % 3, np.empty(150)
    for level in range(3):
        scores[site == level] = slow_log_rank_scores(
            event[site == level], time[site == level]
        )
    ours = beta_test(X, Surv.from_arrays(event, time), covariates=site.astype(str))
    assert_allclose(
        ours.pvalue, beta_test(X, scores, covariates=site.astype(str)).pvalue
    )


def test_a_subject_is_at_risk_once(study):
    X, event, time = study
    y, rows = Surv.from_arrays(event, time), np.r_[0:150, 0:40]
    repeated = beta_test(X[rows], y[rows], subjects=rows)
    assert_allclose(repeated.pvalue, beta_test(X, y).pvalue)
    with pytest.raises(ValueError, match="one y for each subject"):
        beta_test(X, y, subjects=np.arange(150) // 2)


def test_with_a_survival_model_as_the_last_step(study):
    X, event, time = study
    X = np.column_stack([3 * X[:, 0], X[:, 1:]])
    selector = SphericityTestSelector(min_features=1)
    model = make_pipeline(SphericalPCA(), selector, CoxPHSurvivalAnalysis())
    assert cross_val_score(model, X, Surv.from_arrays(event, time), cv=3).mean() > 0.55


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda y: y.assign(time=y.time - 0.05), "negative time"),
        (lambda y: y.assign(event=False), "no events"),
        (lambda y: y[["time", "event"]], "swapped"),
        (lambda y: y[["time", "event"]].to_records(index=False), "swapped"),
        (lambda y: y.assign(event=y.event + 1), "marks an event"),
        (lambda y: y.assign(time=pd.to_timedelta(y.time, "D")), "convert it"),
        (lambda y: y["time"], "y has 1 column"),
        (lambda y: y.assign(time=1.5, event=True), "do not rank"),
    ],
)
def test_bad_input(study, change, message):
    X, event, time = study
    y = change(pd.DataFrame({"event": event, "time": time}))
    with pytest.raises(ValueError, match=message):
        beta_test(X, y, design="auto" if isinstance(y, np.ndarray) else "survival")


def test_is_not_taken_for_two_numbers_silently(study):
    X, event, time = study
    with pytest.warns(AmbiguousInputWarning, match="design='survival'"):
        beta_test(X, pd.DataFrame({"time": time, "event": event}))
    with pytest.raises(ValueError, match="design='survival'"):
        beta_test(X, Surv.from_arrays(event, time), design="correlation")
    assert beta_test(X, np.c_[event, time - 1]).df_hypothesis == 2


def test_a_record_array_may_mark_events_with_numbers(study):
    X, event, time = study
    y = np.rec.fromarrays([event.astype(int), time])
    assert_allclose(beta_test(X, y), beta_test(X, Surv.from_arrays(event, time)))
