"""Each gene's most correlated partners, found without the p × p matrix.

With the genes sorted by decreasing sum of squares, a centre's possible partners are
the genes after it, so one triangle of the correlation matrix suffices. Its tiles are
multiplied in float32 to screen out pairs, with a margin that covers the worst
rounding error. Every decision is then taken on float64 correlations.
"""

from typing import NamedTuple

import numpy as np

from .._linalg.blocks import TILE, block_slices, slices
from .._linalg.residuals import Residuals
from .._linalg.ties import merge_ties
from .._typing import FloatArray, IntArray

#: Candidates are pruned once a band holds this many for each place in a core.
_CANDIDATES_PER_PLACE = 4
#: A full product is cheaper than separate dot products once this share is needed.
_DENSE_SHARE = 1 / 32


class Pairs(NamedTuple):
    """Centres (counted within their band), partners (as positions), and their r."""

    centers: IntArray
    partners: IntArray
    correlations: FloatArray

    def take(self, index: IntArray) -> "Pairs":
        """Return the pairs at `index`."""
        return Pairs(
            self.centers[index], self.partners[index], self.correlations[index]
        )


def _join(parts: list[Pairs]) -> Pairs:
    return Pairs(*(np.concatenate(field) for field in zip(*parts, strict=True)))


class PartnerSearch:
    """The data of a search, arranged once and shared by all its tasks.

    Attributes
    ----------
    columns : ndarray
        The column at each position: the varying ones, by decreasing sum of squares.
    sums_of_squares : ndarray
        Their sums of squares, with ties made exact.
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
        self.first_partner = np.searchsorted(
            -self.sums_of_squares, -self.sums_of_squares
        )
        # Rounding two unit vectors to float32 and summing n products errs by at most
        # (n + 2) u / (1 - (n + 2) u), with u = eps / 2. Twice the numerator bounds
        # that wherever the margin is below 1, and a larger one screens out nothing.
        self.margin = (data.shape[0] + 4) * float(np.finfo(np.float32).eps)
        # Sparse data is made dense a tile at a time, on every visit.
        self._screen = None if data.is_sparse else self._all_single_precision()

    def _all_single_precision(self) -> FloatArray:
        n_samples, n_features = self.data.shape
        # Columns that do not vary have no position, and land in a spare last row.
        positions = np.full(n_features, len(self.columns))
        positions[self.columns] = np.arange(len(self.columns))
        screen = np.empty((len(self.columns) + 1, n_samples), dtype=np.float32)
        for block in block_slices(n_features, n_samples):
            screen[positions[block]] = self.data.unit_columns(block).T
        return screen

    def _single_precision(self, positions: slice) -> FloatArray:
        """Return the genes at `positions` as float32 rows of length 1."""
        if self._screen is not None:
            return self._screen[positions]
        columns = self.columns[positions]
        panel = np.empty((len(columns), self.data.shape[0]), dtype=np.float32)
        for block in block_slices(*panel.shape):
            panel[block] = self.data.unit_columns(columns[block]).T
        return panel

    def best_partners(self, band: slice) -> Pairs:
        """Return the core partners of the centres in `band`, by centre, best first."""
        centers = self._single_precision(band)
        first = self.first_partner[band]
        bars = np.full(len(centers), self.threshold - self.margin, dtype=np.float32)
        capacity = _CANDIDATES_PER_PLACE * self.n_partners * len(centers)
        buffer = np.empty(len(centers) * TILE, dtype=np.float32)
        found: list[Pairs] = []
        n_found = 0
        for span in slices(len(self.columns), TILE, start=first[0]):
            tile = buffer[: len(centers) * (span.stop - span.start)]
            tile = tile.reshape(len(centers), -1)
            np.matmul(centers, self._single_precision(span).T, out=tile)
            if span.start < band.stop:
                positions = np.arange(span.start, span.stop)
                itself = np.arange(band.start, band.stop)[:, None]
                tile[(positions < first[:, None]) | (positions == itself)] = -np.inf
            found.append(self._candidates(tile, bars, span.start))
            n_found += len(found[-1].centers)
            if n_found > capacity:
                pairs = self._prune(_join(found), bars)
                if 2 * len(pairs.centers) > capacity:
                    # Too many are within the margin of each other, as copies are.
                    pairs = self._decide(pairs, band)
                found, n_found = [pairs], len(pairs.centers)
        return self._decide(self._prune(_join(found), bars), band)

    def _candidates(self, tile: FloatArray, bars: FloatArray, start: int) -> Pairs:
        """Return the entries of `tile` that reach the bar of their row."""
        passed = tile >= bars[:, None]
        hits = np.flatnonzero(passed)
        if (
            len(hits) > 2 * self.n_partners * len(tile)
            and tile.shape[1] > self.n_partners
        ):
            cuts = np.partition(tile, -self.n_partners, axis=1)[:, -self.n_partners]
            self._raise_bars(bars, cuts)
            hits = np.flatnonzero(tile >= bars[:, None])
        rows, columns = np.divmod(hits, tile.shape[1])
        return Pairs(rows, start + columns, tile.ravel()[hits])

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
        order = np.lexsort((-crowded.correlations, crowded.centers))
        last = np.cumsum(counts[full]) - counts[full] + self.n_partners - 1
        cuts = np.full(n_centers, -np.inf)
        cuts[full] = crowded.correlations[order[last]]
        return cuts

    def _decide(self, pairs: Pairs, band: slice) -> Pairs:
        """Keep each centre's best partners, judged in float64."""
        pairs = pairs._replace(correlations=self._exact_correlations(pairs, band))
        pairs = pairs.take(np.flatnonzero(pairs.correlations >= self.threshold))
        cuts = self._cuts(pairs, band.stop - band.start)[pairs.centers]
        ties = np.abs(pairs.correlations - cuts) <= self.tolerance
        keys = -np.where(ties, cuts, pairs.correlations)
        order = np.lexsort((self.columns[pairs.partners], keys, pairs.centers))
        centers = pairs.centers[order]
        places = np.arange(len(order)) - np.searchsorted(centers, centers)
        return pairs.take(order[places < self.n_partners])

    def _exact_correlations(self, pairs: Pairs, band: slice) -> FloatArray:
        n_samples = self.data.shape[0]
        centers, rows = np.unique(pairs.centers, return_inverse=True)
        partners, columns = np.unique(pairs.partners, return_inverse=True)
        left = self.data.unit_columns(self.columns[band][centers]).T
        order = np.argsort(columns, kind="stable")
        ordered = columns[order]
        correlations = np.empty(len(order))
        for block in block_slices(len(partners), n_samples):
            right = self.data.unit_columns(self.columns[partners[block]]).T
            inside = order[slice(*ordered.searchsorted([block.start, block.stop]))]
            i, j = rows[inside], columns[inside] - block.start
            if len(inside) > _DENSE_SHARE * len(left) * len(right):
                correlations[inside] = (left @ right.T)[i, j]
                continue
            for part in block_slices(len(inside), n_samples):
                products = np.einsum("ij,ij->i", left[i[part]], right[j[part]])
                correlations[inside[part]] = products
        return correlations
