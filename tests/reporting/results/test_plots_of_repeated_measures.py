"""With the subject as the unit, the picture shows the effect of the table."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

from sphericity_sklearn import (
    AmbiguousInputWarning,
    FamilyWiseSelector,
    ScoreDisplay,
    VolcanoDisplay,
)

from .test_samples import drawn


@pytest.fixture
def trial(rng):
    """Two arms of eight subjects at three visits. The treated rise by 5 a visit."""
    subject, visit = np.repeat(range(16), 3), np.tile(range(3), 16)
    arm = np.where(subject < 8, "c", "t")
    gene = rng.normal(size=48) + 5 * visit * (arm == "t") + rng.normal(size=16)[subject]
    table = pd.DataFrame({"gene": gene, "subject": subject, "visit": visit, "arm": arm})
    return table.assign(cell=table["arm"] + table["visit"].astype(str))


def fit_and_draw(table, target="cell", covariates=None, **options):
    """Return the selector, the mean of each group's points, their sizes, the notes."""
    X, y = table[["gene"]], table[target]
    given = {"subjects": table["subject"], "covariates": covariates}
    selector = FamilyWiseSelector(n_permutations=199, **options).fit(X, y, **given)
    points, notes = drawn(selector, X, y, **given)
    return selector, np.array([*map(np.mean, points)]), [*map(len, points)], notes


def test_pairs(trial):
    selector, means, sizes, notes = fit_and_draw(trial.query("cell in ('t0', 't2')"))
    assert_allclose(np.diff(means), selector.effects_)
    assert (sizes, notes) == ([8, 8], ", within subjects")


def test_a_subject_with_many_samples_cannot_reverse_the_picture(rng):
    subject = np.append(np.repeat(range(20), 2), np.full(200, 20))
    after = np.arange(240) % 2
    gene = rng.normal(size=240) / 10 + after * np.where(subject < 20, 1, -1)
    table = pd.DataFrame({"gene": gene, "subject": subject, "cell": after})
    assert np.diff(table.groupby("cell")["gene"].mean()) < 0
    selector, means, sizes, notes = fit_and_draw(table)
    assert_allclose(np.diff(means), selector.effects_)
    assert (sizes, notes) == ([21, 21], ", within subjects, averaged by subject")


def test_subjects_that_lack_a_compared_visit_are_left_out(trial):
    table = trial.query("arm == 't'").drop([24, 29])
    table = table.assign(gene=table["gene"] + 30 * table["subject"])
    with pytest.warns(AmbiguousInputWarning, match="leaves out 2 subjects"):
        selector, means, sizes, _ = fit_and_draw(table, contrast=("t2", "t0"))
    assert_allclose(means[2] - means[0], selector.effects_)
    assert sizes == [6, 6, 6]


def test_partly_paired_samples_are_all_drawn_as_they_are(trial):
    table = trial.query("arm == 't' and visit != 1").drop([24, 29, 30, 35])
    _, means, sizes, notes = fit_and_draw(table)
    assert_allclose(means, table.groupby("cell")["gene"].mean())
    assert (sizes, notes) == ([6, 6], "")


def test_a_trend_is_drawn_within_subjects(trial):
    # The subjects with the later visits have far lower values.
    table = trial.query("arm == 't'")
    time, subjects = table["visit"] + table["subject"], table["subject"]
    X = table[["gene"]].sub(30 * subjects, axis=0)
    assert np.polyfit(time, X["gene"], 1)[0] < 0
    selector = FamilyWiseSelector(design="correlation").fit(X, time, subjects=subjects)
    display = ScoreDisplay.from_estimator(selector, X, time, subjects=subjects)
    within = time - time.groupby(subjects).transform("mean")
    assert_allclose(np.polyfit(within, display.values, 1)[0], selector.effects_)
    assert np.diff(display.ax_.lines[0].get_ydata()) > 0
    assert display.ylabel == "Score, within subjects"


@pytest.mark.parametrize("dropped", [[], [0, 26, 47]])
@pytest.mark.filterwarnings("ignore:The test is made within subjects")
def test_group_by_time(trial, dropped):
    contrast = {"t2": 1, "t0": -1, "c2": -1, "c0": 1}
    selector, means, _, notes = fit_and_draw(trial.drop(dropped), contrast=contrast)
    assert_allclose(means @ [1, 0, -1, -1, 0, 1], selector.effects_)
    assert notes == ", within subjects"


def test_arms_at_one_visit_keep_their_levels(trial):
    selector, means, _, notes = fit_and_draw(trial, contrast=("t2", "c2"))
    assert_allclose(means, trial.groupby("cell")["gene"].mean())
    assert_allclose(means[5] - means[2], selector.effects_)
    assert notes == ""
    assert VolcanoDisplay.from_estimator(selector).xlabel == "Effect: t2 − c2"


def test_covariates_are_fitted_to_the_compared_visit(trial, rng):
    dose = rng.normal(size=16)[trial["subject"]] + (trial["arm"] == "t")
    table = trial.assign(
        dose=dose, gene=trial["gene"] + 9 * dose * (1 - trial["visit"])
    )
    selector, means, sizes, notes = fit_and_draw(
        table, covariates=table[["dose"]], contrast=("t2", "c2")
    )
    fit = smf.ols("gene ~ arm + dose", table.query("visit == 2")).fit()
    assert_allclose([*np.diff(means), *selector.effects_], fit.params["arm[T.t]"])
    assert (sizes, notes) == ([8, 8], ", adjusted for covariates")
    X, y, subjects = table[["gene"]], table["cell"], table["subject"]
    assert (
        drawn(selector, X, y, subjects=subjects)[1] == ", not adjusted for covariates"
    )


def test_flips_of_whole_subjects(trial):
    table = trial.query("arm == 't'")
    selector, means, _, notes = fit_and_draw(table)
    assert selector.design_.flips_subjects
    expected = table.groupby("cell")["gene"].mean()
    assert_allclose(means, expected - expected.mean())
    assert notes == ", within subjects"


def test_covariates_that_the_plot_lacks_are_noted(trial, rng):
    table = trial.query("cell in ('t0', 't2')")
    selector, *_ = fit_and_draw(table, covariates=rng.normal(size=16))
    X, y, subjects = table[["gene"]], table["cell"], table["subject"]
    notes = drawn(selector, X, y, subjects=subjects)[1]
    assert notes == ", not adjusted for covariates, within subjects"
