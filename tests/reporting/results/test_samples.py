"""The picture shows what was tested: covariates, contrasts and subjects."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import stats

from sphericity_sklearn import GeneSetHeatmapDisplay, ScoreDisplay
from sphericity_sklearn import SphericityTestSelector as Selector

from .reading import boxes, flat, image, legend_entries, survival


def drawn(selector, X, y, **options):
    """Return each group's points and the notes, which both plots must agree on."""
    ax = ScoreDisplay.from_estimator(selector, X, y, **options).ax_
    points, notes = boxes(ax), flat(ax.get_ylabel()).removeprefix("Score")
    heatmap = GeneSetHeatmapDisplay.from_estimator(selector, X, y, **options).ax_
    assert list(image(heatmap).columns.unique()) == list(points)
    assert_allclose(image(heatmap).iloc[0], stats.zscore(np.hstack([*points.values()])))
    assert f"shown{notes} At a " in flat(heatmap.get_title("left"))
    return list(points.values()), notes


def test_covariates_are_removed_or_their_absence_is_stated(rng):
    y = np.repeat([0, 1], 20)
    batch = np.repeat(list("abab"), [16, 4, 4, 16])
    gene = pd.Series(rng.normal(size=40) + 5 * y - 30 * (batch == "b"))
    X = gene.to_numpy()[:, None]
    selector = Selector().fit(X, y, batch)
    points, notes = drawn(selector, X, y, covariates=batch)
    assert_allclose(np.hstack(points), gene - gene.groupby(batch).transform("mean"))
    assert notes == ", adjusted for covariates"
    points, notes = drawn(selector, X, y)
    assert_allclose(np.hstack(points), gene)
    assert notes == ", not adjusted for covariates"


def test_a_contrast_keeps_all_groups_and_is_no_covariate(rng):
    y = np.repeat(range(12), 2)
    X = (rng.normal(size=24) + 20 * y)[:, None]
    selector = Selector(design="groups", contrast=(1, 0)).fit(X, y)
    points, notes = drawn(selector, X, y)
    assert_allclose(points, X.reshape(12, 2))
    assert notes == ""


def test_a_third_group_in_one_batch_does_not_reverse_the_contrast(rng):
    y = np.repeat(list("abc"), 10)
    batch = np.repeat(list("121212"), [8, 2, 2, 8, 1, 9])
    gene = rng.normal(size=30) + 3 * (y == "b") + 50 * (y == "c") + 9 * (batch == "2")
    X = gene[:, None]
    selector = Selector(contrast=("b", "a")).fit(X, y, batch)
    (a, b, c), _ = drawn(selector, X, y, covariates=batch)
    table = pd.DataFrame({"gene": gene, "y": y, "batch": batch})
    fit = smf.ols("gene ~ y + batch", table).fit()
    expected = gene - fit.params["batch[T.2]"] * (batch == "2")
    assert_allclose(np.hstack([a, b, c]), expected - expected.mean())
    assert_allclose(b.mean() - a.mean(), selector.effects_[0])
    # New samples may all be of one group.
    (alone,), _ = drawn(selector, X[:10], y[:10], covariates=batch[:10])
    assert_allclose(alone, smf.ols("gene ~ batch", table[:10]).fit().resid)


@pytest.fixture
def repeated(rng):
    """Twelve subjects with one to three samples each, in no order."""
    subjects = rng.permutation(np.repeat(range(12), [1, 2, 3] * 4))
    y = subjects >= 5
    return (rng.normal(size=24) + 6 * y)[:, None], y, subjects


def test_subjects_means(repeated):
    X, y, subjects = repeated
    selector = Selector().fit(X, y, subjects=subjects)
    (first, second), notes = drawn(selector, X, y, subjects=subjects)
    means = [X[subjects == subject].mean() for subject in range(12)]
    assert_allclose(first, means[:5])
    assert_allclose(second, means[5:])
    assert notes == ", averaged by subject"
    assert drawn(selector, X, y)[1] == ", not averaged by subject"
    with pytest.raises(ValueError, match="y differs among"):
        drawn(selector, X, y, subjects=np.roll(subjects, 1))
    with pytest.raises(ValueError, match="Pass subjects to fit as well"):
        drawn(Selector().fit(X, y), X, y, subjects=subjects)


def test_subjects_means_with_covariates_are_those_of_the_test(repeated, rng):
    X, y, subjects = repeated
    covariates = pd.DataFrame({"dose": rng.normal(size=24), "run": list("ab") * 12})
    selector = Selector().fit(X, y, covariates, subjects)
    points, notes = drawn(selector, X, y, covariates=covariates, subjects=subjects)
    table = covariates.assign(gene=X, run=np.arange(24) % 2).groupby(subjects).mean()
    assert_allclose(np.hstack(points), smf.ols("gene ~ dose + run", table).fit().resid)
    assert_allclose(np.hstack(points), selector.design_.residuals(X).columns([0])[:, 0])
    assert notes == ", adjusted for covariates, averaged by subject"


def test_paired_samples(rng):
    y, subjects = np.repeat([0, 1], 8), np.tile(range(8), 2)
    X = (rng.normal(size=16) + 4 * y + 30 * subjects)[:, None]
    selector = Selector().fit(X, y, subjects=subjects)
    (before, after), notes = drawn(selector, X, y, subjects=subjects)
    halves = (X[8:, 0] - X[:8, 0]) / 2
    assert_allclose([before, after], [-halves, halves])
    assert notes == ", within subjects"
    assert drawn(selector, X, y)[1] == ", not adjusted for covariates"
    # Subjects with one sample each are no factor, which would absorb everything.
    assert_allclose(
        np.hstack(drawn(selector, X, y, subjects=np.arange(16))[0]), X[:, 0]
    )

    run = list("aaaabbbb" + "abbbaaab")
    points, _ = drawn(selector, X, y, subjects=subjects, covariates=run)
    table = pd.DataFrame({"gene": X[:, 0], "run": run, "subject": subjects})
    assert_allclose(
        np.hstack(points), smf.ols("gene ~ run + C(subject)", table).fit().resid
    )


def test_survival_counts_each_subject_once(repeated):
    _, _, subjects = repeated
    X, y = subjects[:, None] * 1.0, survival(subjects < 9, subjects + 1)
    selector = Selector().fit(X, y, subjects=subjects)
    ax = ScoreDisplay.from_estimator(selector, X, y, subjects=subjects).ax_
    assert legend_entries(ax) == ["Low (n = 6, 6 events)", "High (n = 6, 3 events)"]
    assert "averaged by subject" in flat(ax.get_legend().get_title())
