import numpy as np
import pytest
from scipy import stats
from sklearn.compose import make_column_transformer
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline, make_union

from sphericity_sklearn import (
    CountNormalizer,
    SequenceDisplay,
    SphericityTestSelector,
    ValidityWarning,
    VariableScorer,
    summarize,
)

from ...oracles import allow_empty

pytestmark = allow_empty
Y = np.repeat([0, 1], 30)
COVARIATES = "sphericitytestselector__covariates"


def rna_seq(rng, depths):
    means = np.outer(
        depths * rng.lognormal(0, 0.3, len(depths)), np.geomspace(1, 300, 200)
    )
    return rng.negative_binomial(10, 10 / (10 + means))


def microbiome(rng, depths):
    shares = rng.gamma(0.3, 1, (len(depths), 200)) * rng.lognormal(0, 2, 200)
    totals = 2000 * depths * rng.lognormal(0, 0.3, len(depths))
    return rng.multinomial(totals.astype(int), shares / shares.sum(axis=1)[:, None])


def analysis(first=None, **settings):
    selector = SphericityTestSelector(
        VariableScorer(),
        procedure="weighted_max_t",
        method="robust",
        n_permutations=99,
        random_state=0,
        **settings,
    )
    return make_pipeline(CountNormalizer() if first is None else first, selector)


def depth_warning(match=""):
    return pytest.warns(ValidityWarning, match=f"depth is confounded with y.*{match}")


def test_the_table_and_the_plots_warn(rng):
    fitted = analysis().fit(rna_seq(rng, 4.0**Y), Y)
    share = stats.pearsonr(np.log(fitted[0].size_factors_), Y)[0] ** 2
    for report in (summarize, SequenceDisplay.from_estimator):
        with depth_warning(f"{share:.0%}.*thin=True.*size_factors_.*covariate"):
            report(fitted)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The size factors rest on only")
@pytest.mark.parametrize(
    ("simulate", "measure"), [(rna_seq, "size_factors_"), (microbiome, "totals_")]
)
def test_both_remedies_keep_the_error_rate(rng, simulate, measure):
    runs, erred = 80, []
    for _ in range(runs):
        X = simulate(rng, 6.0**Y)
        plain = analysis().fit(X, Y)
        with depth_warning(rf"np.log\(normalizer.{measure}\)"):
            tables = [summarize(plain)]
        covariate = {COVARIATES: np.log(getattr(plain[0], measure))}
        tables.append(summarize(analysis(CountNormalizer(thin=True)).fit(X, Y)))
        tables.append(summarize(analysis().fit(X, Y, **covariate)))
        erred.append([table["significant"].any() for table in tables])
    without, *remedied = np.mean(erred, axis=0)
    assert without > 0.3
    assert max(remedied) <= 0.05 + 2 * np.sqrt(0.05 * 0.95 / runs)


def test_thinning_keeps_a_classifier_from_learning_the_depth(rng):
    X = rna_seq(rng, 20.0**Y / 10)

    def accuracy(X, thin):
        steps = analysis(CountNormalizer(thin=thin), min_features=20)
        return cross_val_score(make_pipeline(steps, LogisticRegression()), X, Y).mean()

    assert accuracy(X, thin=False) > 0.8
    assert accuracy(X, thin=True) < 0.7
    X[Y == 1, 180:185] *= 4
    assert accuracy(X, thin=True) > 0.9


def test_thinning_cannot_undo_genes_that_take_most_reads(rng):
    X = rna_seq(rng, np.full(60, 20))
    X[Y == 1, -10:] *= 20
    summarize(analysis().fit(X, Y))
    thinned = analysis(CountNormalizer(thin=True)).fit(X, Y)
    with depth_warning("only the totals equal.*size_factors_"):
        summarize(thinned.set_params(countnormalizer__thin=False))


def test_a_certain_but_small_difference_is_harmless(rng):
    y = np.repeat([0, 1], 100)
    fitted = analysis().fit(rna_seq(rng, 1.25**y), y)
    assert stats.pearsonr(np.log(fitted[0].size_factors_), y).pvalue < 0.001
    summarize(fitted)


def test_a_large_difference_may_be_chance(rng):
    y = np.repeat(np.arange(12), 5)
    fitted = analysis(design="groups").fit(rna_seq(rng, rng.lognormal(3, 1.2, 60)), y)
    logs = np.log(fitted[0].size_factors_).reshape(12, 5)
    assert 60 * logs.mean(axis=1).var() > 3**2
    assert stats.f_oneway(*logs).pvalue > 0.05
    summarize(fitted)


def test_only_the_tested_effect_counts(rng):
    y = np.repeat([0, 1, 2], 20)
    X = rna_seq(rng, 4.0 ** (y == 2))
    summarize(analysis(contrast=(0, 1)).fit(X, y))
    with depth_warning():
        summarize(analysis(contrast=(0, 2)).fit(X, y))


@pytest.mark.parametrize("subjects", [np.arange(60) // 2, np.arange(60) % 30])
def test_subjects(rng, subjects):
    params = {"sphericitytestselector__subjects": subjects}
    summarize(analysis().fit(rna_seq(rng, np.ones(60)), Y, **params))
    with depth_warning():
        summarize(analysis().fit(rna_seq(rng, 4.0**Y), Y, **params))


@pytest.mark.parametrize(
    "branches",
    [
        make_union(CountNormalizer(), CountNormalizer(min_count=20)),
        make_column_transformer((CountNormalizer(), slice(100, 200))),
    ],
)
def test_a_normalizer_in_a_branch(rng, branches):
    fitted = analysis(branches).fit(rna_seq(rng, 4.0**Y), Y)
    with depth_warning() as caught:
        summarize(fitted)
    assert len(caught) == 1


def test_size_factors_of_other_samples_are_not_judged(rng):
    other, X = rna_seq(rng, 4.0**Y), rna_seq(rng, np.ones(60))
    summarize(analysis(FrozenEstimator(CountNormalizer().fit(other))).fit(X, Y))
    assembled = analysis(CountNormalizer().fit(other[5:]))
    assembled[1].fit(assembled[0].transform(X), Y)
    summarize(assembled)


def test_a_pipeline_that_is_frozen_whole(rng):
    with depth_warning():
        summarize(FrozenEstimator(analysis().fit(rna_seq(rng, 4.0**Y), Y)))


@pytest.mark.filterwarnings("ignore:The size factors rest on only")
def test_a_released_normalizer_has_no_totals(rng):
    fitted = analysis().fit(microbiome(rng, 10.0**Y), Y)
    state, fitted.steps[0] = dict(vars(fitted[0])), ("old", CountNormalizer())
    for name in ("thin", "random_state", "depth_", "totals_"):
        del state[name]

    fitted[0].__setstate__(fitted[0].__getstate__() | state)
    with depth_warning("size_factors_"):
        summarize(fitted)
