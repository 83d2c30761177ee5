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
from numpy.testing import assert_allclose

from sphericity_sklearn import ScoreDisplay, SphericityTestSelector, summarize
from sphericity_sklearn.datasets import make_correlated_modules

from ..oracles import all_scorers

FOLDER = Path(__file__).parent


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
    (FOLDER / f"{name}.pkl").write_bytes(pickle.dumps(stored, protocol=4))


# The files outlive many releases of scikit-learn; what is tested is our own state.
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
@pytest.mark.parametrize("name", ["format_1"])
def test_released_pickles(name):
    stored = pickle.loads((FOLDER / f"{name}.pkl").read_bytes())
    X, selector = pd.DataFrame(stored["X"]), stored["selector"]
    assert summarize(selector)[list(stored["table"])].to_dict("list") == stored["table"]
    assert_allclose(selector.transform(X), stored["selected"])
    for scorer, scores in zip(selector.scorer_, stored["scores"], strict=True):
        assert_allclose(scorer.transform(X), scores, atol=1e-12)
    assert selector.scorer_[4].coverage_["n_found"].tolist() == [4, 3, 1]
    assert selector.design_.df_error == 7
    assert_allclose(
        ScoreDisplay.from_estimator(selector, X, score=0).values,
        stored["scores"][0][:, 0],
    )


if __name__ == "__main__":
    record(sys.argv[1])
