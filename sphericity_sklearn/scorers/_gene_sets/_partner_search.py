"""Each gene's most correlated partners, found without the p × p matrix.

With the genes sorted by decreasing sum of squares, a centre's possible partners are
the genes after it, so one triangle of the correlation matrix suffices. Its tiles are
multiplied in float32 to screen out pairs, with a margin that covers the worst
rounding error. Every decision is then taken on float64 correlations.
"""

import numpy as np

from ..._linalg.blocks import CHUNK_ELEMENTS, TILE, block_slices, slices
from ..._linalg.residuals import Residuals
from ..._linalg.tolerances import merge_ties
from ..._typing import BoolArray, FloatArray, Index, IntArray
from ._pairs import BELOW_ALL, Pairs, join, listing_keys

#: Candidates are pruned once a band holds this many for each place in a core.
_CANDIDATES_PER_PLACE = 4
#: A full product is cheaper than separate dot products once this share is needed.
_DENSE_SHARE = 1 / 48


class PartnerSearch:
    """The data of a search, arranged once and shared by all its tasks.

    Attributes
    ----------
    columns : ndarray
        The column at each position: the varying ones, by decreasing sum of squares.
    positions : ndarray
        The position of each column, or −1 if it does not vary.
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
        self.positions = np.full(data.shape[1], -1)
        self.positions[self.columns] = np.arange(len(self.columns))
        self.sums_of_squares = merged[self.columns]
        self.first_partner = np.searchsorted(
            -self.sums_of_squares, -self.sums_of_squares
        )
        # Rounding two unit vectors to float32 and summing n products errs by at most
        # (n + 2) u / (1 - (n + 2) u), with u = eps / 2. Twice the numerator bounds
        # that wherever the margin is below 1, and a larger one screens out nothing.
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
        # Columns that do not vary have no position, and land in a spare last row.
        rows: FloatArray = np.zeros((len(self.columns) + 1, n_samples), dtype=dtype)
        for block in block_slices(n_features, n_samples):
            rows[self.positions[block]] = self.data.unit_columns(block).T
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
        bars = np.full(len(centers), self.threshold - self.margin, dtype=np.float32)
        capacity = _CANDIDATES_PER_PLACE * self.n_partners * len(centers)
        buffer = np.empty(len(centers) * TILE, dtype=np.float32)
        found: list[Pairs] = []
        n_found = 0
        for span in slices(
            len(self.columns), TILE, start=self.first_partner[band.start]
        ):
            tile = buffer[: len(centers) * (span.stop - span.start)]
            tile = tile.reshape(len(centers), -1)
            np.matmul(centers, self.unit_rows(span, np.float32).T, out=tile)
            found.append(self._candidates(tile, bars, band, span))
            n_found += len(found[-1].centers)
            if n_found > capacity:
                pairs = self._prune(join(found), bars)
                if 2 * len(pairs.centers) > capacity:
                    # Too many are within the margin of each other, as copies are.
                    pairs = self._decide(pairs, band)
                found, n_found = [pairs], len(pairs.centers)
        return self._decide(self._prune(join(found), bars), band)

    def _candidates(
        self, tile: FloatArray, bars: FloatArray, band: slice, span: slice
    ) -> Pairs:
        """Return all entries of `tile` that reach the bar of their row, or more."""
        first, own = self.first_partner[band], np.arange(band.start, band.stop)
        crowd = 2 * self.n_partners * len(tile)
        # Comparing with one number is much faster than with one for each row.
        hits = np.flatnonzero(tile >= bars.min())
        if len(hits) > crowd:
            if span.start < band.stop:
                partners = np.arange(span.start, span.stop)
                tile[~_may_pair(own[:, None], first[:, None], partners)] = -np.inf
            passed = tile >= bars[:, None]
            if np.count_nonzero(passed) > crowd:
                cuts = np.partition(tile, -self.n_partners)[:, -self.n_partners]
                self._raise_bars(bars, cuts)
                passed = tile >= bars[:, None]
            hits = np.flatnonzero(passed)
        rows = hits // tile.shape[1]
        pairs = Pairs(rows, span.start + hits - rows * tile.shape[1], tile.take(hits))
        if span.start < band.stop:
            return pairs.take(_may_pair(own[rows], first[rows], pairs.partners))
        return pairs

    def _raise_bars(self, bars: FloatArray, cuts: FloatArray) -> None:
        """Exclude what cannot beat or tie with a full core whose last r is `cuts`."""
        np.maximum(bars, cuts - (2 * self.margin + self.tolerance), out=bars)

    def _prune(self, pairs: Pairs, bars: FloatArray) -> Pairs:
        self._raise_bars(bars, self._cuts(pairs, len(bars)))
        return pairs.take(np.flatnonzero(pairs.correlations >= bars[pairs.centers]))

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
        # Those that tie with the cut come last, and so in the order of the columns.
        above = pairs.correlations > cuts + self.tolerance
        strengths = np.where(above, pairs.correlations, BELOW_ALL)
        keys = listing_keys(pairs.centers, strengths, self.columns[pairs.partners])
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


def _may_pair(centers: IntArray, first: IntArray, partners: IntArray) -> BoolArray:
    """Rule out the centre itself, and the genes before its first partner."""
    return (partners >= first) & (partners != centers)


def _distinct(values: IntArray) -> tuple[IntArray, IntArray]:
    """Return the distinct values, and the place of each value among them."""
    is_present = np.bincount(values) > 0
    return np.flatnonzero(is_present), (np.cumsum(is_present) - 1)[values]
