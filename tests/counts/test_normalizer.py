import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.pipeline import make_pipeline

from sphericity_sklearn import (
    AmbiguousInputWarning,
    CountNormalizer,
    GeneSetScorer,
    SphericityTestSelector,
    beta_test,
    summarize,
)

from ..scorers.test_base import Unreadable

COUNTS = np.array(
    [
        [12, 0, 230, 41, 7, 1500, 3, 88],
        [30, 2, 410, 95, 25, 2100, 1, 260],
        [9, 0, 150, 18, 11, 1320, 2, 35],
        [21, 5, 980, 60, 8, 1900, 6, 140],
    ]
)
NEW = np.array([[0, 4, 300, 52, 13, 1700, 2, 99], [40, 0, 700, 0, 0, 5200, 9, 310]])
#: Every gene has a zero.
GAPPED = COUNTS * (np.arange(8) % 4 != np.arange(4)[:, None])
FRAME = pd.DataFrame(COUNTS, list("abcd"), list("ABCDEFGH"))
KEPT = [0, 2, 3, 4, 5, 7]

# From PyDESeq2 0.5.4: DeseqDataSet.fit_size_factors with "ratio" on COUNTS and with
# "poscounts" on GAPPED, and deseq2_norm_transform on NEW after a fit on COUNTS.
FACTORS = np.array([0.8552038496, 1.8575057999, 0.55725174, 1.3248552956])
GAPPED_FACTORS = np.array([1.0290271753, 1.5956214124, 0.4778317543, 1.2745835023])
NEW_FACTORS = np.array([0.9621043308, 2.4766743999])


def logs(counts, factors, pseudocount=1):
    return np.log2(counts / factors[:, None] + pseudocount)


@pytest.mark.parametrize(
    ("counts", "factors"), [(COUNTS, FACTORS), (GAPPED, GAPPED_FACTORS)]
)
def test_size_factors_equal_pydeseq2(counts, factors):
    normalizer = CountNormalizer(min_count=0, pseudocount=0.5).fit(counts)
    assert_allclose(normalizer.size_factors_, factors, rtol=1e-9)
    assert_allclose(normalizer.transform(counts), logs(counts, factors, 0.5))


def test_new_samples_equal_pydeseq2():
    result = CountNormalizer().fit(COUNTS).transform(NEW)
    assert_allclose(result, logs(NEW, NEW_FACTORS)[:, KEPT])


@pytest.mark.parametrize("trim", [None, 0.3])
@pytest.mark.parametrize("counts", [COUNTS, GAPPED])
def test_a_new_sample_depends_on_neither_its_neighbours_nor_its_depth(counts, trim):
    normalizer = CountNormalizer(trim=trim).fit(counts)
    mostly_zeros = [4, 0, 9, 0, 0, 70, 0, 0]
    new = np.vstack([NEW, mostly_zeros])
    together = normalizer.transform(new)
    assert np.isfinite(together).all()
    for sample, expected in zip(new, together, strict=True):
        assert_allclose(normalizer.transform([7 * sample]), [expected])


@pytest.mark.parametrize(("n_zeros", "n_left_out"), [(3, 0), (4, 4), (5, 5)])
def test_zeros_count_as_ratios_until_the_median_would_be_zero(n_zeros, n_left_out):
    training, new = COUNTS + 1, NEW[:1] + 1
    new[:, :n_zeros] = 0
    ratios = new[0] / np.exp(np.log(training).mean(axis=0))
    with np.errstate(divide="ignore"):
        factors = np.exp([np.median(np.log(ratios[n_left_out:]))])
    normalizer = CountNormalizer(min_count=0).fit(training)
    assert_allclose(normalizer.transform(new), logs(new, factors))


def test_many_blocks(rng):
    counts = rng.poisson(rng.uniform(20, 60, (40, 1)), (40, 9000))
    factors = np.exp(np.median(np.log(counts) - np.log(counts).mean(axis=0), axis=1))
    assert_allclose(CountNormalizer().fit_transform(counts), logs(counts, factors))


def test_trim_leaves_out_the_genes_that_vary_most():
    steady = [[99, 100, 101], [101, 100, 99]]
    counts = np.hstack([steady, [[100, 100], [800, 400]]]) * [[1], [4]]
    assert_allclose(CountNormalizer(trim=0.4).fit(counts).size_factors_, [0.5, 2])
    assert CountNormalizer().fit(counts).size_factors_[1] > 2.01


def test_trim_recovers_the_depths_among_rare_genes(rng):
    depths = np.geomspace(1 / 3, 3, 20)
    counts = rng.poisson(np.outer(depths, np.repeat([100, 0.2], 200)))
    counts[np.arange(400) % 20, np.arange(400)] = 0
    factors = CountNormalizer(trim=0.5).fit(counts).size_factors_
    assert_allclose(factors, depths, rtol=0.1)


def test_the_filter_reads_normalized_counts():
    depths = np.array([1, 1, 1, 4, 4, 4])[:, None]
    genes = {
        "at the limit": [3, 3, 3, 0, 0, 0],  # The factors are 1/2 and 2.
        "only deep": [2, 2, 2, 8, 8, 8],
        "two samples": [900, 900, 0, 0, 0, 0],
        "never": [0] * 6,
    }
    counts = np.hstack([depths * [10, 20, 30], np.transpose(list(genes.values()))])
    normalizer = CountNormalizer(min_count=6)
    assert normalizer.fit(counts).support_[3:].tolist() == [True, False, False, False]
    normalizer.set_params(min_samples=2)
    assert normalizer.fit(counts).support_[3:].tolist() == [True, False, True, False]
    assert CountNormalizer().fit(counts[:2]).support_[:3].all()


@pytest.mark.parametrize(
    "X",
    [
        FRAME,
        FRAME.astype("Int64"),
        FRAME.astype(np.float32),
        FRAME.astype(pd.SparseDtype(int, 0)),
        pl.from_pandas(FRAME),
    ],
)
def test_names_are_kept(X):
    result = CountNormalizer().set_output(transform="pandas").fit_transform(X)
    assert list(result) == list("ACDEFH")
    assert_allclose(result, logs(COUNTS, FACTORS)[:, KEPT])


def test_first_step_of_a_pipeline():
    selector = SphericityTestSelector(GeneSetScorer({"set": [107]}), min_features=1)
    pipeline = make_pipeline(CountNormalizer(), selector).set_output(transform="pandas")
    X, y = FRAME.set_axis(range(100, 108), axis=1), pd.Series(list("xyxy"), FRAME.index)
    table = summarize(pipeline.fit(X, y))
    assert_allclose(table["pvalue"], beta_test(logs(COUNTS, FACTORS)[:, 7], y).pvalue)
    with pytest.raises(ValueError, match="another order"):
        CountNormalizer().fit(X, y[::-1])


def test_y_is_not_read_and_x_is_not_changed():
    X = COUNTS.astype(float)
    result = CountNormalizer().fit(X, Unreadable()).transform(X)
    assert_allclose(result, logs(COUNTS, FACTORS)[:, KEPT])
    assert_array_equal(X, COUNTS)


@pytest.mark.parametrize("form", [pd.DataFrame, sparse.csr_array])
def test_bad_counts(form):
    fitted = CountNormalizer().fit(form(COUNTS))
    for call in (CountNormalizer().fit, fitted.transform):
        with pytest.raises(ValueError, match=r"Negative.*-1.*raw counts"):
            call(form(COUNTS - 1))
        with pytest.raises(ValueError, match=r"no counts in 1 sample \(2\).*Drop"):
            call(form(COUNTS * [[1], [1], [0], [1]]))
        with pytest.warns(AmbiguousInputWarning, match="already logged"):
            call(form(np.log2(COUNTS + 1)))
        call(form(COUNTS * 0.987))  # Estimated counts.


def test_a_sample_with_none_of_the_reference_genes():
    new = pd.DataFrame([np.eye(8)[1]], ["late"], FRAME.columns)
    with pytest.raises(ValueError, match=r"No size factor.*'late'"):
        CountNormalizer().fit(FRAME).transform(new)


def test_no_gene_passes_the_filter():
    with pytest.warns(AmbiguousInputWarning, match="No gene reaches min_count=9000"):
        assert CountNormalizer(min_count=9000).fit(COUNTS).support_.all()


def test_few_genes_are_counted_in_every_sample(rng):
    counts = rng.poisson(50, (6, 100))
    counts[np.arange(3, 100) % 6, np.arange(3, 100)] = 0
    with pytest.warns(AmbiguousInputWarning, match="only 3 genes.*have no zero"):
        CountNormalizer().fit(counts)
    assert CountNormalizer().fit(counts[:, (counts == 0).any(axis=0)]).skips_zeros_


def sums_of_cells(rng, n_cells):
    """Return each sample's sum of cells with some 2,000 reads, over 1,500 genes."""
    rates = np.r_[rng.lognormal(-1.5, 1.5, 1496), [250] * 4]
    return rng.poisson(np.outer(n_cells, rates) * rng.gamma(10, 0.1, (1, 1500)))


def shares(counts):
    return counts / counts.sum(axis=1, keepdims=True)


SCALED = {
    "means": (lambda X: X / 200, "far more zeros"),
    "rounded means": (lambda X: np.round(X / 200), "far more zeros"),
    "proportions": (shares, "the largest is 0"),
    "percentages": (lambda X: 100 * shares(X[:, -300:-3]), "sum to about 100[.]"),
    "rounded CPM": (lambda X: np.round(1e6 * shares(X), 2), "about 1,000,000"),
    "filtered CPM": (lambda X: 1e6 * shares(X)[:, 30:], "about 1,000,000"),
}


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize(("scale", "evidence"), SCALED.values(), ids=list(SCALED))
def test_counts_that_were_divided(scale, evidence, form, rng):
    X = scale(sums_of_cells(rng, [200] * 10))
    with pytest.warns(AmbiguousInputWarning, match=f"{evidence}.*raw counts") as caught:
        CountNormalizer().fit(form(X))
    assert len(caught) == 1


@pytest.mark.parametrize("n_samples", [1, 2, 3, 40])
@pytest.mark.parametrize("n_cells", [1, 10, 1000])
def test_counts_of_any_depth_draw_no_warning(n_samples, n_cells, rng):
    counts = sums_of_cells(rng, [n_cells] * n_samples)
    estimated = counts * rng.uniform(0.8, 1.2, counts.shape)
    rarefied = rng.multinomial(10_000, shares(counts))
    for X in counts, estimated, rarefied:
        assert CountNormalizer().fit(X).support_[-4:].all()


def test_new_samples_may_be_means(rng):
    counts = sums_of_cells(rng, [200] * 6)
    normalizer = CountNormalizer().fit(counts)
    assert_allclose(normalizer.transform(counts / 200), normalizer.transform(counts))


def test_the_error_on_sparse_proportions_asks_for_counts(rng):
    counts = rng.poisson(50, (30, 40)) * (rng.random((30, 40)) < 0.5)
    with pytest.raises(ValueError, match=r"logged or scaled.*raw counts"):
        CountNormalizer().fit(shares(counts))
    with pytest.raises(ValueError, match="Pass raw counts"):
        CountNormalizer().fit(np.eye(4))
    assert CountNormalizer().fit(counts).support_.all()


@pytest.mark.parametrize(
    ("n_cells", "named"),
    [
        ([300, 2, 200, 250], [1]),
        ([3, 2, 4, 200, 300, 250, 220, 280], [0, 1, 2]),
        # The second is far below the median only once the first is gone.
        ([1, 12, 100, 400, 500, 600], [0, 1]),
    ],
)
def test_far_shallower_samples_are_named(n_cells, named, rng):
    counts = sums_of_cells(rng, n_cells)
    rows = ", ".join(map(str, named))
    with pytest.warns(AmbiguousInputWarning, match=rf"\({rows}\).*Drop") as caught:
        CountNormalizer().fit(counts)
    assert len(caught) == 1
    CountNormalizer().fit(np.delete(counts, named, axis=0))


def test_thinning_is_offered_only_where_it_ends_the_warning(rng):
    counts = sums_of_cells(rng, [10] * 3 + [400] * 5)
    with pytest.warns(AmbiguousInputWarning, match="or set thin=True"):
        CountNormalizer().fit(counts)
    CountNormalizer(thin=True).fit(counts)
    for thin in False, True:
        with pytest.warns(AmbiguousInputWarning, match=r"the covariates\.$"):
            CountNormalizer(thin=thin).fit(counts[2:])


def test_genes_in_rows(rng):
    counts = sums_of_cells(rng, [3000] * 6) + 1
    with pytest.warns(AmbiguousInputWarning, match="transpose"):
        CountNormalizer().fit(counts.T)


@pytest.mark.parametrize(
    "params", [{"min_count": -1}, {"min_samples": 0}, {"pseudocount": 0}, {"trim": 1}]
)
def test_bad_parameters(params):
    with pytest.raises(ValueError, match=next(iter(params))):
        CountNormalizer(**params).fit(COUNTS)


def simulate_counts(rng, n_genes=1000):
    """Ten samples against ten, in which the first 5% of the genes rise eightfold."""
    y, rises = np.repeat([0, 1], 10), np.arange(n_genes) < n_genes // 20
    base = rng.lognormal(3.5, 2, n_genes)
    means = base * rng.lognormal(0, 0.3, (20, 1)) * np.where(np.outer(y, rises), 8, 1)
    size = 1 / (0.05 + 1 / base)
    return rng.negative_binomial(size, size / (size + means)), y, rises


@pytest.mark.slow
def test_genes_that_rise_do_not_make_the_others_fall(rng):
    errors, errors_by_totals, found = [], [], []
    for _ in range(200):
        counts, y, rises = simulate_counts(rng)
        normalizer = CountNormalizer(trim=0.5).fit(counts)
        kept = normalizer.support_
        level = 0.05 / kept.sum()
        significant = beta_test(normalizer.transform(counts), y).pvalue < level
        errors.append(significant[~rises[kept]].any())
        found.append(significant[rises[kept]].mean())
        by_totals = logs(counts, counts.sum(axis=1) / counts.sum(axis=1).mean())
        errors_by_totals.append((beta_test(by_totals, y).pvalue[~rises] < level).any())
    assert np.mean(errors) <= 0.05 + 2 * np.sqrt(0.05 * 0.95 / 200)
    assert np.mean(found) > 0.85
    assert np.mean(errors_by_totals) > 0.5
