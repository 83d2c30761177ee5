"""Values that need a logarithm, and numbers that stand for missing."""

import tracemalloc

import numpy as np
import pytest
from scipy import sparse, stats
from sklearn import datasets
from sklearn.feature_extraction.text import TfidfTransformer
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import scale

from sphericity_sklearn import (
    AmbiguousInputWarning,
    CountNormalizer,
    SphericalPCA,
    beta_test,
    null_error_rate,
    redundancy_test,
    spherical_test,
)
from sphericity_sklearn._checks.unprepared import warn_if_wrong_scale

from .saying import GENES, Y, counts, doubts, found, logs, selector

_rng = np.random.default_rng(0)
GAPS = _rng.random((16, 200)) < 0.1
INTENSITIES = 2 ** logs(25)
WITH_ZEROS = INTENSITIES.mask(GAPS, 0)
TPM = counts().div(counts().sum(axis=1), axis=0) * 1e6
CELLS = _rng.poisson(_rng.lognormal(-2, 1.5, 3000), (300, 3000))
SHARES = CELLS / CELLS.sum(axis=1, keepdims=True)
GENOTYPES = _rng.binomial(2, _rng.beta(0.3, 1, 2000), (100, 2000))
BETAS = _rng.beta(0.2, 1, (30, 2000))


def centred(X):
    return X.sub(X.median(axis=1), axis=0)


@pytest.mark.parametrize(
    "call",
    [beta_test, spherical_test, redundancy_test, selector().fit, SphericalPCA().fit],
)
def test_every_entry_warns_once_of_raw_counts(call):
    assert doubts(call, counts(), Y).count("not logged") == 1


@pytest.mark.parametrize(
    "values",
    [
        TPM,
        TPM / 300,
        INTENSITIES,
        INTENSITIES.mask(GAPS),
        WITH_ZEROS,
        2 ** logs() - 100,
        counts().astype(np.uint16),
        counts()[counts().mean().sort_values().index],
        counts()[counts().mean().sort_values().index[::-1]],
        sparse.csr_array(CELLS),
        sparse.csc_matrix(CELLS.astype(np.float32)),
    ],
)
def test_values_that_are_not_logged(values):
    with pytest.warns(AmbiguousInputWarning, match="not logged"):
        warn_if_wrong_scale(values if sparse.issparse(values) else values.to_numpy())


def test_the_remedies_for_values_that_are_not_logged():
    analysis = make_pipeline(CountNormalizer(), selector())
    analysis.set_output(transform="pandas").fit(counts(), Y)
    assert analysis.get_feature_names_out().tolist() == GENES[:10]
    assert (
        null_error_rate(analysis, counts(), Y, n_shuffles=2, random_state=0).rate == 0
    )
    assert set(found(np.log2(TPM + 1))) >= set(GENES[:10])
    assert found(centred(np.log2(INTENSITIES.where(INTENSITIES > 0)))) == GENES[:10]
    assert not doubts(beta_test, stats.zscore(INTENSITIES.to_numpy()), Y)
    warn_if_wrong_scale(TfidfTransformer().fit_transform(CELLS))


@pytest.mark.parametrize(
    "values",
    [
        np.log2(WITH_ZEROS + 1),
        np.log10(WITH_ZEROS + 1),
        np.log2(WITH_ZEROS + 1e-6),
        centred(np.log2(WITH_ZEROS + 1)),
        np.log2(WITH_ZEROS + 1).mask(GAPS[::-1]),
        np.log2(CELLS + 1e-6),
        logs().mask(GAPS, -999),
        np.where(GAPS, -9, GENOTYPES[:16, :200]),
    ],
)
def test_numbers_that_stand_for_missing(values):
    with pytest.warns(AmbiguousInputWarning, match="zeros stand for missing"):
        warn_if_wrong_scale(np.asarray(values))


def test_the_remedies_for_zeros():
    X = np.log2(WITH_ZEROS.replace(0, np.nan))
    warn_if_wrong_scale(X.to_numpy())
    warn_if_wrong_scale(logs().mask(GAPS, -999).replace([0, -999], np.nan).to_numpy())
    assert found(X.fillna(X.mean())) == GENES[:10]
    warn_if_wrong_scale(np.log2(WITH_ZEROS + INTENSITIES.min().min()).to_numpy())


@pytest.mark.parametrize("depth", [None, 5000])
@pytest.mark.parametrize("spread", [1, 2.5, 4])
def test_the_remedy_for_true_zeros(spread, depth, rng):
    X = rng.lognormal(0, spread, (400, 90)) * (rng.random((400, 90)) < 0.45)
    if depth:
        depths = depth * rng.lognormal(0, 1, (400, 1))
        X = rng.poisson(depths * X / X.sum(axis=1, keepdims=True))
    X = X / X.sum(axis=1, keepdims=True)
    assert "true zeros" in doubts(warn_if_wrong_scale, np.log2(X + 1e-30))
    logged = np.log2(X + X[X > 0].min())
    warn_if_wrong_scale(logged)
    warn_if_wrong_scale(logged - logged.mean(axis=1, keepdims=True))


def spectra(width, baseline, n_channels):
    """Return mixtures of three substances with a peak each, and noise."""
    rng = np.random.default_rng(0)
    centres = n_channels * np.array([[0.2], [0.45], [0.8]])
    peaks = 5000 / (1 + ((np.arange(n_channels) - centres) / width) ** 2)
    return rng.random((60, 3)) @ peaks + rng.normal(baseline, 10, (60, n_channels))


@pytest.mark.parametrize("form", [np.asarray, np.round, np.abs])
@pytest.mark.parametrize("baseline", [0, 1000])
@pytest.mark.parametrize(("width", "n_channels"), [(1.5, 200), (6, 500), (10, 4000)])
def test_spectra_need_no_logarithm(width, n_channels, baseline, form):
    warn_if_wrong_scale(form(spectra(width, baseline, n_channels)))


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_log_of_zero(form):
    with pytest.raises(ValueError, match=r"log of zero.*log2\(X \+ 1\).*clip"):
        beta_test(form(logs().mask(GAPS, -np.inf).mask(GAPS[::-1]).to_numpy()), Y)


def test_the_remedy_for_beta_values_of_zero():
    beta = np.where(GAPS, 0, BETAS[:16, :200]).clip(0.001, 0.999)
    assert not doubts(beta_test, np.log2(beta / (1 - beta)), Y)


SOUND = {
    "genotypes": GENOTYPES,
    "sparse genotypes": sparse.csr_array(GENOTYPES.astype(np.int8)),
    "dosages": np.abs(GENOTYPES - _rng.beta(0.1, 5, GENOTYPES.shape)),
    "words in short texts": sparse.csr_array(CELLS.clip(max=18)),
    "mutations": GENOTYPES > 0,
    "betas": BETAS,
    "percentages": 100 * BETAS,
    "whole percentages": np.round(100 * BETAS),
    "cells per ten thousand": sparse.csr_array(np.log1p(1e4 * SHARES)),
    "cells per million": np.log2(1e6 * SHARES + 1),
    "scaled cells": scale(np.log1p(1e4 * SHARES)),
    "floored": logs().clip(lower=7).to_numpy(),
    "gaps": logs(25).mask(GAPS).to_numpy(),
    "only gaps": np.full((16, 200), np.nan),
    "heavy tails": 1000 * _rng.standard_t(3, (30, 2000)),
}


@pytest.mark.parametrize("name", SOUND)
def test_sound_values_draw_no_warning(name):
    warn_if_wrong_scale(SOUND[name])


@pytest.mark.parametrize(
    "name", ["breast_cancer", "diabetes", "digits", "iris", "linnerud", "wine"]
)
def test_the_data_of_scikit_learn_draw_no_warning(name):
    X, y = getattr(datasets, f"load_{name}")(return_X_y=True, as_frame=True)
    design = "correlation" if name == "diabetes" else "auto"
    assert not doubts(beta_test, X, y, design=design)


def test_only_a_sample_of_the_values_is_read():
    X = np.broadcast_to(np.tile(counts().to_numpy()[:1], 500), (100_000, 100_000))
    tracemalloc.start()
    warn_if_wrong_scale(X)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5e6
