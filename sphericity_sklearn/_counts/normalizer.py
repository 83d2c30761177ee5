"""From RNA-seq counts to logarithms that can be compared across samples."""

import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags

from .._checks.estimators import (
    all_or_nothing,
    check_new_table,
    input_names,
    record_columns,
)
from .._checks.matrix import Table, check_matrix
from .._checks.parameters import (
    check_count,
    check_flag,
    check_fraction,
    check_positive,
    draw_seed,
)
from .._checks.row_order import check_row_order
from .._linalg.blocks import ALL, block_slices
from .._linalg.storage import stored
from .._messages import counted, warn_of_input
from .._typing import BoolArray, FloatArray, Matrix, NameArray, Seed, TableLike
from .faults import check_counts, depth_fault, few_samples, logarithm_fault, scale_fault

#: The median of fewer ratios than this is noisy, and a few changed genes can move it.
_FEW_REFERENCE_GENES = 20
#: Thinning or rounding a total below this could leave a sample without any count.
_MIN_DEPTH = 100.0

#: The remedy for NaN in the training samples.
_MISSING_IN_FIT = (
    "Keep the genes that were counted in all samples: X.dropna(axis=1). If a merge of "
    "tables has left out genes without any read, use X.fillna(0)."
)
#: The remedy for NaN or absent genes in new samples.
_MISSING_IN_NEW_SAMPLES = (
    "Filling in zeros would mark these genes as not expressed. Give them their mean "
    "training count at each sample's depth: means = X_train.mean(); X = "
    "X.reindex(columns=means.index); depths = X.sum(axis=1) / (X.notna() * "
    "means).sum(axis=1); X = X.mask(X.isna(), numpy.outer(depths, means).round())"
)


class CountNormalizer(TransformerMixin, BaseEstimator):
    """Turn RNA-seq counts into log2 normalized counts, without the labels.

    A sample's size factor is the median of its ratios to the genes' geometric means
    in the training samples (Anders and Huber, Genome Biology 11, 2010). Unlike the
    total count, it hardly moves when a minority of the genes change. The result is
    ``log2(count / size factor + pseudocount)``, for the genes that are expressed.

    The ratios are computed from the genes that have a nonzero count in every training
    sample. If there is no such gene, each sample uses its own nonzero genes, as
    DESeq2's "poscounts" does. In both cases, the result for a new sample does not
    depend on the other samples that are transformed with it.

    Parameters
    ----------
    min_count : int, default=5
        A gene is kept if its normalized count is at least `min_count` in at least
        `min_samples` samples. With 0, all genes are kept. This filter does not affect
        the size factors.
    min_samples : int, default=3
        The number of samples in which a gene must reach `min_count`. Set it no higher
        than the size of the smallest group, or genes that only this group expresses are
        lost. If X has fewer samples than this, a gene must reach `min_count` in all of
        them.
    pseudocount : float, default=1.0
        The value added before taking logarithms. It is added after the division by the
        size factor, so a count of 0 gives the same result at any sequencing depth. A
        larger value reduces the noise of low counts, but also their fold changes.
    trim : float, default=None
        The fraction of the genes, in (0, 1), to leave out of the median of ratios. The
        genes whose normalized counts vary most are left out. Genes that all change in
        one direction bias the median slightly, and 0.5 removes most of that bias. None
        gives DESeq2's size factors.
    thin : bool, default=False
        Whether to downsample the reads first, until each sample has about the smallest
        total count among the training samples. Use this if the sequencing depth differs
        between the groups, because size factors do not correct that difference in low
        counts. A new sample with a smaller total keeps all its reads. Fractional counts
        are rounded at random.
    random_state : int, RandomState or Generator, default=0
        The seed of the thinning, which is combined with each sample's own counts. A
        fitted normalizer therefore always gives a sample the same values under one
        version of NumPy. NumPy's binomial draws can change between versions, as they
        did in 2.5.

    Attributes
    ----------
    size_factors_ : ndarray of shape (n_samples,)
        The size factors of the training samples, after any thinning.
    totals_ : ndarray of shape (n_samples,)
        The total counts of the training samples, after any thinning.
    depth_ : float or None
        The total that samples are thinned to, at least 100; None without `thin`.
    reference_ : ndarray of shape (n_features,)
        The reference value of each gene, by which its counts are divided to give the
        ratios. It is 0 for genes that do not contribute to the size factors.
    skips_zeros_ : bool
        True if no gene had a nonzero count in every training sample. Zero counts are
        then left out of the median of ratios.
    support_ : ndarray of bool of shape (n_features,)
        The mask of the genes that are kept.
    n_features_in_ : int
        The number of input columns.
    feature_names_in_ : ndarray of shape (n_features,)
        The names of the input columns. Defined only if X had column names that are all
        strings.

    References
    ----------
    Anders, S. and Huber, W. (2010). Differential expression analysis for sequence count
    data. Genome Biology 11.

    Examples
    --------
    The second sample is sequenced four times as deeply, and has more of gene C:

    >>> import pandas as pd
    >>> from sphericity_sklearn import CountNormalizer
    >>> counts = pd.DataFrame({"A": [8, 32], "B": [50, 200], "C": [9, 900], "D": 0})
    >>> normalizer = CountNormalizer().set_output(transform="pandas")
    >>> normalizer.fit_transform(counts).round(2)
          A     B     C
    0  4.09  6.66  4.25
    1  4.09  6.66  8.82
    >>> normalizer.size_factors_.round(2).tolist()
    [0.5, 2.0]
    """

    def __init__(
        self,
        *,
        min_count: int = 5,
        min_samples: int = 3,
        pseudocount: float = 1.0,
        trim: float | None = None,
        thin: bool = False,
        random_state: Seed = 0,
    ) -> None:
        self.min_count = min_count
        self.min_samples = min_samples
        self.pseudocount = pseudocount
        self.trim = trim
        self.thin = thin
        self.random_state = random_state

    def fit(self, X: TableLike, y: TableLike = None) -> "CountNormalizer":
        """Compute the geometric mean of each gene, and choose the genes to keep.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            Raw counts, with samples in rows. Estimated counts may be fractional.
            Means, CPM, TPM and proportions trigger a warning. So does a sample with a
            far smaller total count than the others.
        y : ignored
            The values of y are never read. If y has a pandas index, it is checked
            against the index of X, which later steps of a pipeline may no longer see.

        Returns
        -------
        self : object
            The fitted normalizer.
        """
        with all_or_nothing(self):
            check_count("min_count", self.min_count, 0)
            check_count("min_samples", self.min_samples, 1)
            check_positive("pseudocount", self.pseudocount)
            if self.trim is not None:
                check_fraction("trim", self.trim)
            check_flag("thin", self.thin)
            table = check_counts(check_matrix(X, if_missing=_MISSING_IN_FIT))
            check_row_order(y, table.names.rows, "y")
            record_columns(self, X, table)
            totals = _sample_totals(table.values)
            depth = max(float(totals.min()), _MIN_DEPTH)
            self.depth_ = depth if self.thin else None
            if self.thin:
                self._seed = draw_seed(self.random_state)
            counts = self._thinned(table)
            self.totals_ = _sample_totals(counts.values) if self.thin else totals
            self._fit_size_factors(counts)
            is_expressed = self._expressed_genes(counts.values)
            self.support_ = is_expressed
            if not is_expressed.any():
                self.support_ = counts.values.sum(axis=0, dtype=np.float64) > 0
            # Each fault can cause the later ones, whose remedies would then mislead.
            fault = (
                scale_fault(table.values, totals)
                or depth_fault(table, totals, depth, thin=self.thin)
                or self._gene_fault(is_expressed)
            )
            if fault:
                warn_of_input(fault)
        return self

    def _thinned(self, table: Table) -> Table:
        """Return the counts at an expected total of `depth_`; sparse ones stay so."""
        if self.depth_ is None:
            return table
        blocks = (
            np.array([_thinned_sample(row, self.depth_, self._seed) for row in counts])
            for _, counts in _row_blocks(table.values)
        )
        if sparse.issparse(table.values):
            values = sparse.vstack([sparse.csr_array(block) for block in blocks], "csr")
            return Table(values, table.names)
        return Table(np.vstack(list(blocks)), table.names)

    def _fit_size_factors(self, table: Table) -> None:
        n_samples, n_genes = table.values.shape
        log_sums, n_counted = np.zeros((2, n_genes))
        for _, counts in _row_blocks(table.values):
            log_sums += np.log(np.where(counts > 0, counts, 1)).sum(axis=0)
            n_counted += (counts > 0).sum(axis=0)
        self.skips_zeros_ = bool((n_counted < n_samples).all())
        is_used = log_sums > 0 if self.skips_zeros_ else n_counted == n_samples
        self.reference_ = np.where(is_used, np.exp(log_sums / n_samples), 0)
        self.size_factors_ = self._size_factors(table)
        if self.trim is not None:
            self._trim_reference(table.values, self.trim)
            self.size_factors_ = self._size_factors(table)
        if self.skips_zeros_:
            # Zeros have pulled these means down, and so all factors up.
            typical = np.exp(np.log(self.size_factors_).mean())
            self.reference_ *= typical
            self.size_factors_ /= typical

    def _trim_reference(self, values: Matrix, share: float) -> None:
        """Drop this share of the reference genes, by coefficient of variation."""
        used = np.flatnonzero(self.reference_)
        sums, squares = np.zeros((2, len(used)))
        for rows, counts in _row_blocks(values):
            normalized = counts[:, used] / self.size_factors_[rows, None]
            sums += normalized.sum(axis=0)
            squares += (normalized**2).sum(axis=0)
        # The variance of logs would favour genes that are almost always zero.
        order = np.argsort(sums**2 / squares, kind="stable")
        self.reference_[used[order[: int(share * len(used))]]] = 0

    def _size_factors(self, table: Table) -> FloatArray:
        used = np.flatnonzero(self.reference_)
        reference = self.reference_[used]
        factors = np.empty(table.values.shape[0])
        for rows, counts in _row_blocks(table.values):
            factors[rows] = [self._median_ratio(x[used] / reference) for x in counts]
        if not factors.all():
            remedy = "Drop those samples" if len(used) else "Pass raw counts"
            raise ValueError(
                scale_fault(table.values, _sample_totals(table.values))
                or f"No size factor exists for {few_samples(table, factors == 0)}, "
                f"with no counts in the {counted(len(used), 'gene')} that samples are "
                f"compared by. {remedy}; for single cells, sum the cells of each donor."
            )
        return factors

    def _median_ratio(self, ratios: FloatArray) -> float:
        """Return the median on the log scale, or 0 if no ratio is positive."""
        positive = ratios[ratios > 0]
        if not len(positive):
            return 0.0
        # A zero is the lowest ratio, unless so many are that the median would be 0.
        if self.skips_zeros_ or 2 * len(positive) <= len(ratios):
            ratios = positive
        with np.errstate(divide="ignore"):
            return float(np.exp(np.median(np.log(ratios))))

    def _expressed_genes(self, values: Matrix) -> BoolArray:
        n_expressed = np.zeros(values.shape[1])
        for rows, counts in _row_blocks(values):
            # A count at the limit must not fall below it by the factor's rounding.
            limits = self.min_count * self.size_factors_[rows, None] * (1 - 1e-12)
            n_expressed += (counts >= limits).sum(axis=0)
        return n_expressed >= min(self.min_samples, len(self.size_factors_))

    def _gene_fault(self, is_expressed: BoolArray) -> str | None:
        """Find that too few genes pass the filter, or give the size factors."""
        if not is_expressed.any():
            needed = min(self.min_samples, len(self.size_factors_))
            return (
                f"No gene reaches min_count={self.min_count} in "
                f"{counted(needed, 'sample')}, so all genes with any count are kept. "
                "Check that X holds raw counts, or lower min_count."
            )
        if has_small_reference(self):
            n_used = counted(int((self.reference_ > 0).sum()), "gene")
            return (
                f"The size factors rest on only {n_used}, against "
                f"{is_expressed.sum():,} expressed genes. A change in these few will "
                "appear as a change in all others. For single cells, sum the cells of "
                "each donor. Otherwise drop the genes that have no zero, so that each "
                "sample is scaled by all the genes that it has."
            )
        return None

    def transform(self, X: TableLike) -> FloatArray:
        """Normalize each sample, and take logarithms.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            Raw counts of training samples or new ones.

        Returns
        -------
        logs : ndarray of shape (n_samples, n_kept)
            The log2 normalized counts of the kept genes, dense and as float64.
        """
        table = check_counts(check_new_table(self, X, _MISSING_IN_NEW_SAMPLES))
        # The size factors absorb any other scale of a new sample.
        if fault := logarithm_fault(table.values):
            warn_of_input(fault)
        table = self._thinned(table)
        factors = self._size_factors(table)
        logs = np.empty((len(factors), self.support_.sum()))
        for rows, counts in _row_blocks(table.values):
            logs[rows] = counts[:, self.support_] / factors[rows, None]
        logs += self.pseudocount
        return np.log2(logs, out=logs)

    def get_feature_names_out(self, input_features: Any = None) -> NameArray:
        """Return the names of the kept genes.

        Parameters
        ----------
        input_features : array-like of str, default=None
            The names of the input columns, if `fit` did not see them.

        Returns
        -------
        names : ndarray of str of shape (n_kept,)
            The name of each gene that is kept.
        """
        return input_names(self, input_features)[self.support_]

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Format 2 has no thinning, and no totals.
        older: dict[str, Any] = {"thin": False, "random_state": 0}
        if "support_" in state:
            older |= {"depth_": None, "totals_": None}
        super().__setstate__(older | state)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.input_tags.positive_only = True
        return tags


def has_small_reference(normalizer: CountNormalizer) -> bool:
    """Tell whether the size factors rest on only a few of the expressed genes."""
    n_used, n_kept = (normalizer.reference_ > 0).sum(), normalizer.support_.sum()
    return bool(n_used < min(_FEW_REFERENCE_GENES, n_kept / 10))


def _row_blocks(values: Matrix) -> Iterator[tuple[slice, FloatArray]]:
    """Yield a few samples at a time, so that sparse counts are never dense at once."""
    for rows in block_slices(*values.shape):
        yield rows, stored(values).block(rows, ALL)


def _sample_totals(values: Matrix) -> FloatArray:
    """Return each sample's sum, with the same rounding for any layout of `values`."""
    return np.array([row.sum() for _, counts in _row_blocks(values) for row in counts])


def _thinned_sample(counts: FloatArray, depth: float, seed: int) -> FloatArray:
    """Keep each read with the probability depth / total, or 1 if that is smaller."""
    total = counts.sum()
    if total < _MIN_DEPTH:
        return counts
    # A stream of its own makes a sample independent of its neighbours and their order.
    # Adding 0 turns -0.0, which has other bytes, into 0.0.
    checksum = zlib.crc32((counts + 0.0).astype("<f8").tobytes())
    generator = np.random.default_rng([seed, checksum])
    # Estimated counts are rounded at random, which keeps their mean. So are those of
    # shallow samples, or their fractions would set them apart.
    fractions, whole = np.modf(counts)
    reads = whole.astype(np.int64) + (generator.random(len(counts)) < fractions)
    return generator.binomial(reads, min(1.0, depth / total)).astype(np.float64)
