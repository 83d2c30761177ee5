"""Estimators pickled by a released version still load, transform and report.

To record a new format, run ``python -m tests.pickles.test_pickles NAME`` under the
oldest supported NumPy, whose pickles every later one reads. Never replace a file.
"""

import pickle
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from sklearn import clone

from sphericity_sklearn import (
    CountNormalizer,
    GeneSetScorer,
    ScoreDisplay,
    SequenceDisplay,
    SphericityTestSelector,
    member_table,
    summarize,
    top_table,
)
from sphericity_sklearn.datasets import make_correlated_modules

from ..oracles import all_scorers
from . import studies

FOLDER = Path(__file__).parent
FORMAT_3 = studies.studies(studies.make_data())


def newer_selectors(X):
    """Return fitted selectors with what format 2 added."""
    position = np.arange(len(X))
    signed = GeneSetScorer({"up": {"gene0": 2, "gene1": -1}}, weighting="given")
    settings = {"method": "robust", "alpha": 0.5, "min_features": 1, "random_state": 0}
    return {
        "contrast": SphericityTestSelector(
            signed,
            procedure="weighted_bh",
            contrast=(0, 2),
            equal_var=False,
            **settings,
        ).fit(X, position // 4, subjects=position // 2),
        "survival": SphericityTestSelector(
            procedure="weighted_max_t", weight_decay=1, design="survival", **settings
        ).fit(X, np.column_stack([position % 3 > 0, position])),
    }


def table_of(fitted):
    selector = fitted[-1] if hasattr(fitted, "steps") else fitted
    has_sign = selector.contrasts_ or selector.design_.directions
    return summarize(fitted, confidence=0.9 if has_sign else None)


def attributes_of(design):
    """Return the public attributes, as arrays and plain values."""
    names = [name for name in dir(design) if name[0] != "_" and name != "projection"]
    values = {name: getattr(design, name) for name in names}
    return {
        name: value.toarray() if hasattr(value, "toarray") else value
        for name, value in values.items()
        if not callable(value)
    }


def record_studies():
    X = studies.make_data()
    stored = {"X": X.to_dict("list")}
    for key, (selector, arguments) in studies.studies(X).items():
        table = table_of(selector.fit(*arguments)).to_dict("list")
        design = selector.design_[-1] if selector.contrasts_ else selector.design_
        stored[key] = selector, table, attributes_of(design)
    for key, (selector, arguments) in studies.later_studies(X).items():
        table = top_table(selector.fit(*arguments)).reset_index()
        stored[key] = selector, table.to_dict("list")
    for key, (selector, arguments) in studies.scorer_studies(X).items():
        table = top_table(selector.fit(*arguments)).reset_index()
        members = member_table(selector)
        stored[key] = selector, table.to_dict("list"), members.to_dict("list")
    stored["bounds"] = [
        (bound, bound.summarize_sets(studies.SETS).to_dict("list"))
        for bound in studies.bounds(X)
    ]
    model = studies.thinned(X)
    logs = model[0].transform(studies.make_counts(X))
    stored["thinned"] = model, table_of(model).to_dict("list"), logs
    return stored


def load(name):
    return pickle.loads((FOLDER / f"{name}.pkl").read_bytes())


def record(name):
    X, y = make_correlated_modules(
        12,
        12,
        n_modules=2,
        module_size=4,
        n_active=1,
        effect=4,
        random_state=0,
        return_X_y=True,
    )
    covariates = pd.DataFrame({"age": np.sqrt(np.arange(12)), "site": list("abc") * 4})
    selector = SphericityTestSelector(all_scorers(), min_features=1).fit(
        X, y, covariates
    )
    stored = {
        "X": X.to_dict("list"),
        "selector": selector,
        "table": summarize(selector).to_dict("list"),
        "scores": [scorer.transform(X) for scorer in selector.scorer_],
        "selected": selector.transform(X),
    }
    stored["designs"] = {
        key: (fitted, summarize(fitted).to_dict("list"))
        for key, fitted in newer_selectors(X).items()
    }
    counts = (2**X).round() + 5
    normalizer = CountNormalizer().fit(counts)
    stored["counts"] = normalizer, counts.to_dict("list"), normalizer.transform(counts)
    stored["studies"] = record_studies()
    (FOLDER / f"{name}.pkl").write_bytes(pickle.dumps(stored, protocol=4))


# The files outlive many releases of scikit-learn; what is tested is our own state.
pytestmark = pytest.mark.filterwarnings(
    "ignore::sklearn.exceptions.InconsistentVersionWarning"
)


@pytest.mark.parametrize("name", [f"format_{n}" for n in range(1, 6)])
def test_released_pickles(name):
    stored = load(name)
    X, selector = pd.DataFrame(stored["X"]), stored["selector"]
    assert summarize(selector).to_dict("list") == stored["table"]
    assert_allclose(selector.transform(X), stored["selected"])
    for scorer, scores in zip(selector.scorer_, stored["scores"], strict=True):
        assert_allclose(scorer.transform(X), scores, atol=1e-12)
    assert selector.scorer_[4].coverage_["n_found"].tolist() == [4, 3, 1]
    assert selector.design_.df_error == 7
    assert_array_equal(
        top_table(selector)["pvalue"], selector.pvalues_[selector.evidence_order()]
    )
    assert_allclose(
        ScoreDisplay.from_estimator(selector, X, score=0).values,
        stored["scores"][0][:, 0],
    )


def test_format_1_gets_the_defaults_of_later_arguments():
    stored = load("format_1")
    X, selector = pd.DataFrame(stored["X"]), stored["selector"]
    fresh = SphericityTestSelector(all_scorers(), min_features=1)
    assert repr(selector.get_params()) == repr(fresh.get_params())
    for old, new in zip(selector.scorer_, fresh.scorer, strict=True):
        assert old.get_params() == new.get_params()
    assert (selector.error_rate_, selector.effects_) == ("family-wise error rate", None)
    assert selector.design_.has_covariates
    assert_allclose(SequenceDisplay.from_estimator(selector).pvalues, selector.pvalues_)

    refitted = clone(selector).set_params(design=selector.design_).fit(X)
    assert_allclose(refitted.pvalues_, selector.pvalues_)


def test_what_format_2_added():
    stored = load("format_2")
    for key, fresh in newer_selectors(pd.DataFrame(stored["X"])).items():
        selector, table = stored["designs"][key]
        assert summarize(selector).to_dict("list") == table
        assert_allclose(selector.adjusted_pvalues_, fresh.adjusted_pvalues_)
    normalizer, counts, normalized = stored["counts"]
    assert_allclose(normalizer.transform(pd.DataFrame(counts)), normalized)


@pytest.mark.parametrize("key", FORMAT_3)
@pytest.mark.parametrize("format_", ["format_3", "format_4", "format_5"])
@pytest.mark.filterwarnings("ignore:A few subjects dominate")
def test_selectors_from_format_3_on(format_, key):
    stored = load(format_)["studies"]
    selector, table, attributes = stored[key]
    fresh, (X, y, *others) = studies.studies(pd.DataFrame(stored["X"]))[key]
    assert_frame_equal(table_of(selector), pd.DataFrame(table), check_dtype=False)
    assert_array_equal(selector.transform(X), X.loc[:, selector.support_])
    assert repr(selector.get_params()) == repr(fresh.get_params())

    design = selector.design_[-1] if selector.contrasts_ else selector.design_
    # One group against the rest was stored as an interaction, which it is not.
    corrected = {"is_interaction": False} if key == "markers" else {}
    for name, value in (attributes | corrected).items():
        np.testing.assert_equal(attributes_of(design)[name], value, name)
    contrast = 0 if selector.contrasts_ else None
    given = dict(zip(["covariates", "subjects"], others, strict=False))
    shown = ScoreDisplay.from_estimator(selector, X, y, contrast=contrast, **given)
    assert shown.adjusted_pvalue in table["adjusted_pvalue"]

    # A stored design still says what is tested, and how it is resampled.
    if not selector.contrasts_:
        expected = clone(fresh).fit(X, y, *others).adjusted_pvalues_
        fresh.set_params(design=design, contrast=None)
        assert_allclose(fresh.fit(X).adjusted_pvalues_, expected)


@pytest.mark.parametrize("key", ["min_effect", "guarded", "partly"])
@pytest.mark.parametrize("format_", ["format_4", "format_5"])
def test_what_format_4_added(format_, key):
    stored = load(format_)["studies"]
    selector, table = stored[key]
    fresh, (X, *others) = studies.later_studies(pd.DataFrame(stored["X"]))[key]
    expected = pd.DataFrame(table).set_index("name")
    assert_frame_equal(
        top_table(selector), expected, check_index_type=False, check_dtype=False
    )
    assert selector.get_params() == fresh.get_params()
    assert (selector.design_.second is None) == (key == "min_effect")
    refitted = clone(fresh).set_params(design=selector.design_).fit(X)
    assert_allclose(refitted.pvalues_, fresh.fit(X, *others).pvalues_)


@pytest.mark.parametrize("key", ["named", "threshold", "modules", "components"])
def test_what_format_5_added(key):
    stored = load("format_5")["studies"]
    selector, table, members = stored[key]
    fresh, (X, y) = studies.scorer_studies(pd.DataFrame(stored["X"]))[key]
    for fitted in selector, fresh.fit(X, y):
        shown = top_table(fitted).reset_index()
        assert_frame_equal(shown, pd.DataFrame(table), check_dtype=False)
        assert_frame_equal(
            member_table(fitted), pd.DataFrame(members), check_dtype=False
        )
    assert_array_equal(selector.transform(X), fresh.transform(X))
    assert repr(selector.get_params()) == repr(fresh.get_params())


@pytest.mark.parametrize("name", ["format_3", "format_4", "format_5"])
def test_bounds_and_thinning(name):
    stored = load(name)["studies"]
    for bound, table in stored["bounds"]:
        assert bound.summarize_sets(studies.SETS).to_dict("list") == table
        assert bound.at_least(studies.SETS["first"]) > 0
    model, table, logs = stored["thinned"]
    assert_frame_equal(table_of(model), pd.DataFrame(table), check_dtype=False)
    counts = studies.make_counts(pd.DataFrame(stored["X"]))
    assert_allclose(model[0].transform(counts), logs)


if __name__ == "__main__":
    record(sys.argv[1])
