"""The data-driven gene sets of section 4.3, found without the p × p matrix.

With the genes sorted by decreasing sum of squares, a centre's possible partners are
the genes after it, so one triangle of the correlation matrix suffices. Its tiles are
multiplied in float32 to screen out pairs, with a margin that covers the worst
rounding error. Every decision is then taken on float64 correlations.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from ..._linalg.blocks import CHUNK_ELEMENTS, TILE, block_slices, slices
from ..._linalg.residuals import Residuals
from ..._linalg.tolerances import merge_ties
from ..._parallel import map_tasks
from ..._typing import BoolArray, FloatArray, Index, IntArray
from ._sets import Sets

#: Candidates are pruned once a band holds this many for each place in a core.
_CANDIDATES_PER_PLACE = 4
#: A full product is cheaper than separate dot products once this share is needed.
_DENSE_SHARE = 1 / 48
#: A stand-in for a correlation, which lists a gene first.
_ABOVE_ALL = 1.25
#: A stand-in for a correlation, which lists a gene last.
_BELOW_ALL = -0.25


class Pairs(NamedTuple):
    """Centres (counted within their band), partners (as positions), and their r."""

    centers: IntArray
    partners: IntArray
    correlations: FloatArray

    def take(self, index: IntArray | BoolArray) -> "Pairs":
        """Return the pairs at `index`."""
        centers, partners, correlations = self
        return Pairs(centers[index], partners[index], correlations[index])


class PartnerSearch:
    """The data of a search, arranged once and shared by all its tasks.

    Attributes
    ----------
    columns : ndarray
        The column at each position: the varying ones, by decreasing sum of squares.
    sums_of_squares : ndarray
        The sum of squares at each position, with ties made exact.
    first_partner : ndarray
        For each position, the first position whose sum of squares is no larger.
    threshold : float
        The smallest correlation of a member, less the allowance for ties.
    """

    def __init__(
        self, data: Residuals, min_correlation: float, n_partners: int
    ) -> None:
        self.data = data
        self.n_partners = n_partners
        self.tolerance = data.correlation_tolerance
        self.threshold = max(min_correlation - self.tolerance, self.tolerance)
        merged = merge_ties(data.sum_of_squares, data.tie_tolerance)
        self.columns = np.argsort(-merged, kind="stable")[: data.varies.sum()]
        self.sums_of_squares = merged[self.columns]
        ascending = -self.sums_of_squares
        self.first_partner = np.searchsorted(ascending, ascending)
        # Rounding two unit vectors to float32 and summing n products has an error of
        # at most (n + 2) u / (1 - (n + 2) u), with u = eps / 2. Twice the numerator
        # bounds that wherever the margin is below 1; a larger one screens out nothing.
        self.margin = (data.shape[0] + 4) * float(np.finfo(np.float32).eps)
        # Small data is kept in both precisions, and large data in float32 alone.
        # Sparse data is made dense a tile at a time, on every visit.
        self._rows: dict[type, FloatArray] = {}
        if data.is_dense_double and np.prod(data.shape) <= CHUNK_ELEMENTS:
            self._rows[np.float64] = self._all_rows(np.float64)
            self._rows[np.float32] = self._rows[np.float64].astype(np.float32)
        elif not data.is_sparse:
            self._rows[np.float32] = self._all_rows(np.float32)

    def _all_rows(self, dtype: type) -> FloatArray:
        n_samples, n_features = self.data.shape
        # Columns that do not vary get the position −1, which is a spare last row.
        positions = np.full(n_features, -1)
        positions[self.columns] = np.arange(len(self.columns))
        rows: FloatArray = np.zeros((len(self.columns) + 1, n_samples), dtype=dtype)
        for block in block_slices(n_features, n_samples):
            rows[positions[block]] = self.data.unit_columns(block).T
        return rows

    def unit_rows(self, positions: Index, dtype: type) -> FloatArray:
        """Return the genes at `positions` as rows of length 1."""
        if dtype in self._rows:
            return self._rows[dtype][positions]
        columns = self.columns[positions]
        rows: FloatArray = np.empty((len(columns), self.data.shape[0]), dtype=dtype)
        for block in block_slices(*rows.shape):
            rows[block] = self.data.unit_columns(columns[block]).T
        return rows

    def best_partners(self, band: slice) -> Pairs:
        """Return the core partners of the centres in `band`, by centre, best first."""
        centers = self.unit_rows(band, np.float32)
        thresholds = np.full(len(centers), self.threshold - self.margin, np.float32)
        capacity = _CANDIDATES_PER_PLACE * self.n_partners * len(centers)
        buffer = np.empty(len(centers) * TILE, dtype=np.float32)
        found: list[Pairs] = []
        n_found = 0
        start = self.first_partner[band.start]
        for span in slices(len(self.columns), TILE, start=start):
            tile = buffer[: len(centers) * (span.stop - span.start)]
            tile = tile.reshape(len(centers), -1)
            np.matmul(centers, self.unit_rows(span, np.float32).T, out=tile)
            found.append(self._candidates(tile, thresholds, band, span))
            n_found += len(found[-1].centers)
            if n_found > capacity:
                pairs = self._prune(_joined(found), thresholds)
                if 2 * len(pairs.centers) > capacity:
                    # Too many are within the margin of each other, as copies are.
                    pairs = self._decide(pairs, band)
                found, n_found = [pairs], len(pairs.centers)
        return self._decide(self._prune(_joined(found), thresholds), band)

    def _candidates(
        self, tile: FloatArray, thresholds: FloatArray, band: slice, span: slice
    ) -> Pairs:
        """Return all entries of `tile` that reach their row's threshold, or more."""
        first, own = self.first_partner[band], np.arange(band.start, band.stop)
        crowd = 2 * self.n_partners * len(tile)
        # Comparing with one number is much faster than with one for each row.
        hits = np.flatnonzero(tile >= thresholds.min())
        if len(hits) > crowd:
            if span.start < band.stop:
                partners = np.arange(span.start, span.stop)
                tile[~_may_pair(own[:, None], first[:, None], partners)] = -np.inf
            passed = tile >= thresholds[:, None]
            if np.count_nonzero(passed) > crowd:
                cuts = np.partition(tile, -self.n_partners)[:, -self.n_partners]
                self._raise_thresholds(thresholds, cuts)
                passed = tile >= thresholds[:, None]
            hits = np.flatnonzero(passed)
        rows = hits // tile.shape[1]
        pairs = Pairs(rows, span.start + hits - rows * tile.shape[1], tile.take(hits))
        if span.start < band.stop:
            return pairs.take(_may_pair(own[rows], first[rows], pairs.partners))
        return pairs

    def _raise_thresholds(self, thresholds: FloatArray, cuts: FloatArray) -> None:
        """Exclude what cannot beat or tie with a full core whose last r is `cuts`."""
        allowance = 2 * self.margin + self.tolerance
        np.maximum(thresholds, cuts - allowance, out=thresholds)

    def _prune(self, pairs: Pairs, thresholds: FloatArray) -> Pairs:
        self._raise_thresholds(thresholds, self._cuts(pairs, len(thresholds)))
        passed = pairs.correlations >= thresholds[pairs.centers]
        return pairs.take(np.flatnonzero(passed))

    def _cuts(self, pairs: Pairs, n_centers: int) -> FloatArray:
        """Return the last correlation of each full core, and -inf for the others."""
        counts = np.bincount(pairs.centers, minlength=n_centers)
        full = counts >= self.n_partners
        crowded = pairs.take(np.flatnonzero(full[pairs.centers]))
        order = np.argsort(4.0 * crowded.centers - crowded.correlations)
        last = np.cumsum(counts[full]) - counts[full] + self.n_partners - 1
        cuts = np.full(n_centers, -np.inf)
        cuts[full] = crowded.correlations[order[last]]
        return cuts

    def _decide(self, pairs: Pairs, band: slice) -> Pairs:
        """Keep each centre's best partners, judged in float64."""
        pairs = pairs._replace(correlations=self._exact_correlations(pairs, band))
        pairs = pairs.take(np.flatnonzero(pairs.correlations >= self.threshold))
        cuts = self._cuts(pairs, band.stop - band.start)[pairs.centers]
        # Pairs that tie with the cut come last, and so in the order of the columns.
        above = pairs.correlations > cuts + self.tolerance
        strengths = np.where(above, pairs.correlations, _BELOW_ALL)
        keys = _listing_keys(pairs.centers, strengths, self.columns[pairs.partners])
        eligible = np.flatnonzero(pairs.correlations >= cuts - self.tolerance)
        order = eligible[np.argsort(keys[eligible])]
        counts = np.bincount(pairs.centers[order])
        places = np.arange(len(order)) - np.repeat(np.cumsum(counts) - counts, counts)
        return pairs.take(order[places < self.n_partners])

    def _exact_correlations(self, pairs: Pairs, band: slice) -> FloatArray:
        n_samples = self.data.shape[0]
        centers, rows = _distinct(pairs.centers)
        partners, columns = _distinct(pairs.partners)
        left = self.unit_rows(band.start + centers, np.float64)
        correlations = np.empty(len(rows))
        for block in block_slices(len(partners), n_samples, CHUNK_ELEMENTS // 4):
            right = self.unit_rows(partners[block], np.float64)
            inside = np.flatnonzero((block.start <= columns) & (columns < block.stop))
            i, j = rows[inside], columns[inside] - block.start
            if len(inside) > _DENSE_SHARE * len(left) * len(right):
                correlations[inside] = (left @ right.T)[i, j]
                continue
            for part in block_slices(len(inside), 4 * n_samples):
                products = np.einsum("ij,ij->i", left[i[part]], right[j[part]])
                correlations[inside[part]] = products
        return correlations


def find_sets(
    search: PartnerSearch, n_sets: int | None, n_jobs: int | None, *, verbose: bool
) -> tuple[Sets, FloatArray]:
    """Return the retained sets in order, each with its centre first, and measures."""
    cores, sums = _find_cores(search, n_jobs, verbose=verbose)

    keys = merge_ties(search.sums_of_squares * sums, search.tolerance)
    centers = _retain_disjoint(cores, np.lexsort((search.columns, -keys)))[:n_sets]
    measures = search.data.sum_of_squares[search.columns[centers]] * sums[centers]

    # Only a set whose core is full can have members beyond it.
    full = np.flatnonzero(cores.sizes[centers] > search.n_partners)
    bands = [centers[full[band]] for band in slices(len(full), TILE // 2)]
    whole = list(map_tasks(partial(_all_members, search), bands, n_jobs=n_jobs))
    core_columns = search.columns[cores.members].astype(np.int32)
    members = np.concatenate([core_columns, *(sets.members for sets in whole)])
    sizes = np.concatenate([sets.sizes for sets in [cores, *whole]])
    index = centers.copy()
    index[full] = len(cores) + np.arange(len(full))
    return Sets(members, sizes).take(index), measures


def _find_cores(
    search: PartnerSearch, n_jobs: int | None, *, verbose: bool
) -> tuple[Sets, FloatArray]:
    """Return each position's core, and the sum of the correlations in it."""
    n_centers = len(search.columns)
    sizes, sums = np.ones(n_centers, dtype=np.intp), np.ones(n_centers)
    partners = [np.empty(0, dtype=np.int32)]
    bands = slices(n_centers, TILE) if search.n_partners else []
    progress = "Gene sets" if verbose else None
    results = map_tasks(search.best_partners, bands, n_jobs=n_jobs, progress=progress)
    for band, pairs in zip(bands, results, strict=True):
        width = band.stop - band.start
        sizes[band] += np.bincount(pairs.centers, minlength=width)
        sums[band] += np.bincount(pairs.centers, pairs.correlations, minlength=width)
        partners.append(pairs.partners.astype(np.int32))
    starts = np.cumsum(sizes - 1) - (sizes - 1)
    members = np.insert(np.concatenate(partners), starts, np.arange(n_centers))
    return Sets(members, sizes), sums


def _retain_disjoint(cores: Sets, order: IntArray) -> IntArray:
    """Go through `order`, keeping each core that meets no core kept before it."""
    is_single = cores.sizes == 1
    retained = np.zeros(len(cores), dtype=bool)
    offsets = cores.offsets.tolist()
    taken: set[int] = set()
    for center in order[~is_single[order]].tolist():
        if center not in taken:
            core = cores.members[offsets[center] : offsets[center + 1]].tolist()
            if taken.isdisjoint(core):
                taken.update(core)
                retained[center] = True
    # Any core that holds a gene has a larger measure than that gene on its own, so
    # single genes can be settled last.
    is_single[list(taken)] = False
    return order[(retained | is_single)[order]]


def _all_members(search: PartnerSearch, centers: IntArray) -> Sets:
    """Return the columns in each centre's set: itself, then by decreasing r."""
    left = search.unit_rows(centers, np.float64)
    first = search.first_partner[centers]
    width = min(TILE, max(16, CHUNK_ELEMENTS // left.shape[1]))
    found = []
    for span in slices(len(search.columns), width, start=int(first.min())):
        tile = left @ search.unit_rows(span, np.float64).T
        inside = np.flatnonzero((span.start <= centers) & (centers < span.stop))
        tile[inside, centers[inside] - span.start] = _ABOVE_ALL
        hits = np.flatnonzero(tile >= search.threshold)
        rows, positions = np.divmod(hits, tile.shape[1])
        positions += span.start
        keys = _listing_keys(rows, tile.ravel()[hits], search.columns[positions])
        found.append(keys[positions >= first[rows]])
    keys = np.sort(np.concatenate(found))
    # A listing key has the column in its lowest bits, and the row in its highest.
    return Sets((keys & (2**31 - 1)).astype(np.int32), np.bincount(keys >> 52))


def _joined(parts: list[Pairs]) -> Pairs:
    return Pairs(*map(np.concatenate, zip(*parts, strict=True)))


def _may_pair(centers: IntArray, first: IntArray, partners: IntArray) -> BoolArray:
    """Rule out the centre itself, and the genes before its first partner."""
    return (partners >= first) & (partners != centers)


def _distinct(values: IntArray) -> tuple[IntArray, IntArray]:
    """Return the distinct values, and the place of each value among them."""
    is_present = np.bincount(values) > 0
    return np.flatnonzero(is_present), (np.cumsum(is_present) - 1)[values]


def _listing_keys(rows: IntArray, strengths: FloatArray, columns: IntArray) -> IntArray:
    """Return integers that sort by row, then by decreasing r, then by column.

    One key sorts several times faster than three. It holds r to six decimals, which
    is enough for listing members, and hides the rounding in equal correlations.
    """
    steps = np.rint((_ABOVE_ALL - strengths) * 2**20).astype(np.int64)
    return rows.astype(np.int64) << 52 | steps << 31 | columns
