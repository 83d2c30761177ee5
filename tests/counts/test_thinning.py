import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, stats
from sklearn import clone

from sphericity_sklearn import AmbiguousInputWarning, CountNormalizer

from ..pickles.test_pickles import load
from ..scorers.test_base import Unreadable


@pytest.fixture
def counts(rng):
    return rng.poisson(np.outer(np.geomspace(1, 4, 40), rng.lognormal(2, 2, 200)))


def thinned_counts(normalizer, X):
    """Undo the logarithm and the size factors of the training samples."""
    return (2 ** normalizer.fit_transform(X) - 1) * normalizer.size_factors_[:, None]


def test_reads_are_kept_by_the_binomial_distribution():
    X = np.repeat([[30], [120]], 5000, axis=1)
    normalizer = CountNormalizer(min_count=0, thin=True)
    shallow, deep = thinned_counts(normalizer, X)
    assert normalizer.depth_ == 150_000
    assert_allclose(normalizer.totals_, [150_000, deep.sum()])
    assert_allclose(shallow, 30)
    assert_allclose(deep, deep.round())
    values = np.arange(121)
    shares = (deep.round()[:, None] <= values).mean(axis=0)
    distance = np.abs(shares - stats.binom.cdf(values, 120, 1 / 4)).max()
    assert distance < stats.kstwo.isf(0.01, 5000)


@pytest.mark.filterwarnings("ignore:.*far more zeros")  # Constants are no counts.
def test_estimated_counts_keep_their_mean():
    X = np.repeat([[0.4, 50.5], [1.2, 151.5]], 5000, axis=1)
    kept = thinned_counts(CountNormalizer(min_count=0, thin=True), X)
    assert_allclose(kept, kept.round(), atol=1e-9)
    # The standard errors are at most 0.01 and 0.09.
    assert_allclose(kept[:, :5000].mean(axis=1), 0.4, atol=0.03)
    assert_allclose(kept[:, 5000:].mean(axis=1), 50.5, atol=0.27)


@pytest.mark.parametrize("scale", [1, 0.987])
def test_a_sample_depends_on_neither_its_neighbours_nor_the_order(counts, scale):
    X = counts * scale
    normalizer = CountNormalizer(thin=True).fit(X, Unreadable())
    together = normalizer.transform(X)
    assert_array_equal(normalizer.transform(X[[30]]), together[[30]])
    assert_allclose(clone(normalizer).fit_transform(X[::-1]), together[::-1])
    assert_array_equal(X, counts * scale)


@pytest.mark.parametrize(
    "form",
    [
        sparse.csr_array,
        sparse.csc_matrix,
        pd.DataFrame,
        np.asfortranarray,
        np.float32,
        lambda X: np.where(X == 0, -0.0, X),
    ],
)
def test_the_container_does_not_matter(rng, form):
    X = rng.poisson(rng.uniform(2, 6, (40, 1)), (40, 9000))  # Several blocks.
    normalizer = CountNormalizer(thin=True)
    assert_allclose(normalizer.fit_transform(form(X)), normalizer.fit_transform(X))


def test_a_shallower_new_sample_keeps_its_reads(counts):
    normalizer = CountNormalizer(thin=True).fit(counts[10:])
    ratios = (2 ** normalizer.transform(counts[:1])[0] - 1) / np.maximum(
        counts[0, normalizer.support_], 1
    )
    assert_allclose(ratios[counts[0, normalizer.support_] > 0], ratios.max())


@pytest.mark.parametrize("seed", [None, 1, np.random.default_rng(1)])
def test_the_seed_is_fixed_by_fit(counts, seed):
    normalizer = CountNormalizer(thin=True, random_state=seed)
    logs = normalizer.fit_transform(counts)
    assert_array_equal(pickle.loads(pickle.dumps(normalizer)).transform(counts), logs)
    assert (normalizer.totals_ != CountNormalizer(thin=True).fit(counts).totals_).any()


def test_a_very_shallow_sample_is_named(counts):
    X = pd.DataFrame(counts).rename(index="s{}".format)
    X.loc["s3"] //= 10
    with pytest.warns(AmbiguousInputWarning, match=r"1 sample \('s3'\).*thin=False"):
        CountNormalizer(thin=True).fit(X)
    CountNormalizer(thin=True).fit(X.drop("s3"))
    CountNormalizer().fit(X)


def test_a_failed_library_does_not_empty_the_others(counts):
    counts[3] = counts[0] == counts[0].max()
    with pytest.warns(AmbiguousInputWarning) as caught:
        normalizer = CountNormalizer(thin=True).fit(counts)
    assert "about 100 counts" in str(caught[0].message)
    assert np.delete(normalizer.totals_, 3).min() > 60


def test_thin_must_be_a_flag(counts):
    with pytest.raises(ValueError, match="thin must be True or False"):
        CountNormalizer(thin=1000).fit(counts)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
def test_a_released_pickle_gets_the_defaults():
    normalizer, counts, normalized = load("format_2")["counts"]
    assert normalizer.get_params() == CountNormalizer().get_params()
    assert_allclose(clone(normalizer).fit_transform(pd.DataFrame(counts)), normalized)
