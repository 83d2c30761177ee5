"""The plots find the scores and their genes wherever the scorer stands."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse, stats
from sklearn.compose import ColumnTransformer
from sklearn.feature_selection import VarianceThreshold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from sphericity_sklearn import (
    GeneSetHeatmapDisplay,
    GeneSetScorer,
    ScoreDisplay,
    SequenceDisplay,
    SphericalPCA,
    SphericityTestSelector,
)
from sphericity_sklearn.reporting import VolcanoDisplay

from .reading import boxes, image, names, two_groups


@pytest.mark.parametrize("place", ["nested", "list", "step", "branch"])
def test_every_plot(place, modules):
    X, y = modules.data, modules.target
    scorer = GeneSetScorer().fit(X)
    scores = dict(
        zip(scorer.get_feature_names_out(), scorer.transform(X).T, strict=True)
    )
    genes, first = list(X), VarianceThreshold()
    selector = SphericityTestSelector(procedure="weighted_holm")
    if place == "nested":
        steps = [first, selector.set_params(scorer=GeneSetScorer())]
    elif place == "list":
        steps = [first, selector.set_params(scorer=[SphericalPCA(1), GeneSetScorer()])]
    elif place == "step":
        steps = [first, GeneSetScorer(), selector]
    else:
        X, parts = X.assign(site="north"), [("sets", GeneSetScorer(), genes)]
        steps = [ColumnTransformer(parts, verbose_feature_names_out=False), selector]
    X = X.assign(constant=0.0).iloc[:, np.roll(range(X.shape[1] + 1), 1)]
    fitted = make_pipeline(*steps).fit(X, y)

    active = modules.modules["module0"]
    (name,) = set(scores) & set(active)
    points = boxes(ScoreDisplay.from_estimator(fitted, X, y, score=name).ax_)
    assert_allclose([*points.values()], [scores[name][y == 0], scores[name][y == 1]])

    drawn = image(GeneSetHeatmapDisplay.from_estimator(fitted, X, y, max_genes=8).ax_)
    assert set(drawn.index) == set(active)
    expected = stats.zscore(X[drawn.index].to_numpy())[np.argsort(y, kind="stable")]
    assert_allclose(drawn, expected.T)

    panel = np.ravel(SequenceDisplay.from_estimator(fitted).ax_)[-1]
    assert [label for label, _ in names(panel)] == [f"{name} (8 members)"]

    effect, _ = dict(names(VolcanoDisplay.from_estimator(fitted).ax_))[
        f"{name} (8 members)"
    ]
    differences = X[active][y == 1].mean() - X[active][y == 0].mean()
    assert differences.min() < effect < differences.max()


def test_sparse_data():
    X, y = two_groups()
    values = sparse.csr_array(X)
    selector = SphericityTestSelector().fit(values, y)
    assert_allclose(
        ScoreDisplay.from_estimator(selector, values, score=2).values, X["up"]
    )


def test_heat_map_follows_genes_past_made_up_names(modules):
    X, y = modules.data.copy(), modules.target
    X.insert(0, "constant", 1.0)
    named = StandardScaler(with_std=False).set_output(transform="pandas")
    selector = SphericityTestSelector(GeneSetScorer(), k=3)
    model = make_pipeline(VarianceThreshold(), named, selector).fit(X, y)
    display = GeneSetHeatmapDisplay.from_estimator(model, X, y)
    expected = X[display.genes].to_numpy()[np.argsort(y, kind="stable")]
    assert_allclose(display.values.T, StandardScaler().fit_transform(expected))
