"""The sign and the words that a reader takes from a finding."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sphericity_sklearn import SphericityTestSelector

#: It sums to zero within each pair of samples, so it moves no effect below.
NOISE = np.tile([0.1, -0.1], 6)[:, None]
#: Two findings, and two effects that are too small to be any.
EFFECTS = np.array([3, -2, 0.01, -0.02])


def fit(Z, y=None, **params):
    return SphericityTestSelector(random_state=0, **params).fit(Z, y)


def words(selector):
    assert selector.rejected_.tolist() == [True, True, False, False]
    meaning = dict(zip((-1, 1), selector.design_.directions, strict=True))
    return [meaning[sign] for sign in selector.signs_]


@pytest.mark.parametrize("method", ["beta", "permutation", "robust"])
@pytest.mark.parametrize("labels", ["ab", "ba"])
def test_two_groups_whichever_comes_first(labels, method):
    y = np.repeat(list(labels), 6)
    selector = fit(NOISE + np.outer(y == "b", EFFECTS), y, method=method)
    assert_allclose(selector.effects_, EFFECTS)
    assert words(selector) == ["higher in b", "higher in a"] * 2


@pytest.mark.parametrize("step", [1, -1])
def test_slopes_whichever_way_the_target_runs(step):
    dose = np.repeat(np.arange(6) + 0.5, 2)[::step]
    selector = fit(NOISE + np.outer(dose, EFFECTS / 2), dose)
    assert_allclose(selector.effects_, EFFECTS / 2)
    assert words(selector) == ["positive", "negative"] * 2


def test_means_of_one_group():
    selector = fit(NOISE + EFFECTS, design="one_group")
    assert_allclose(selector.effects_, EFFECTS)
    assert words(selector) == ["positive", "negative"] * 2


@pytest.mark.parametrize("design", ["groups", "correlation"])
def test_several_differences_have_no_direction(design):
    group = np.repeat(range(3), 4)
    y = group if design == "groups" else np.c_[group, group**2]
    selector = fit(NOISE + np.outer(group, EFFECTS), y, design=design)
    assert selector.rejected_[0]
    assert selector.design_.directions == ()
    assert_array_equal(selector.signs_, 0)
    assert_array_equal(selector.effects_, np.nan)


def test_equal_means_have_no_direction(rng):
    half = rng.normal(5, size=(9, 50))
    Z = np.vstack([half, rng.permutation(half)])
    selector = SphericityTestSelector(min_features=1).fit(Z, np.arange(18) < 9)
    assert not selector.signs_.any()
