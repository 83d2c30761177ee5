"""The data-driven gene sets of section 4.3."""

import numpy as np

from ..._linalg.blocks import CHUNK_ELEMENTS, TILE, slices
from ..._linalg.residuals import Residuals
from ..._linalg.tolerances import merge_ties
from ..._parallel import Workers
from ..._typing import FloatArray, IntArray
from ._pairs import ABOVE_ALL, listing_keys, split_keys
from ._partner_search import PartnerSearch
from ._sets import Sets


def find_sets(
    data: Residuals,
    *,
    min_correlation: float,
    core_size: int,
    n_sets: int | None,
    n_jobs: int | None,
    verbose: bool,
) -> tuple[Sets, FloatArray]:
    """Return the retained sets in order, each with its centre first, and measures."""
    search = PartnerSearch(data, min_correlation, core_size - 1)
    workers = Workers(search, n_jobs=n_jobs)
    cores, sums = _find_cores(search, workers, verbose=verbose)

    keys = merge_ties(search.sums_of_squares * sums, search.tolerance)
    centers = _retain_disjoint(cores, np.lexsort((search.columns, -keys)))[:n_sets]
    measures = data.sum_of_squares[search.columns[centers]] * sums[centers]

    # Only a set whose core is full can have members beyond it.
    full = np.flatnonzero(cores.sizes[centers] == core_size)
    bands = [centers[full[band]] for band in slices(len(full), TILE // 2)]
    parts: list[IntArray] = [search.columns[cores.members].astype(np.int32)]
    sizes = [cores.sizes]
    for sets in workers.map(_all_members, bands):
        parts.append(sets.members)
        sizes.append(sets.sizes)
    index = centers.copy()
    index[full] = len(cores) + np.arange(len(full))
    pool = Sets.from_sizes(np.concatenate(parts), np.concatenate(sizes))
    return pool.take(index), measures


def _find_cores(
    search: PartnerSearch, workers: Workers[PartnerSearch], *, verbose: bool
) -> tuple[Sets, FloatArray]:
    """Return each position's core, and the sum of the correlations in it."""
    n_centers = len(search.columns)
    sizes, sums = np.ones(n_centers, dtype=np.intp), np.ones(n_centers)
    partners = [np.empty(0, dtype=np.int32)]
    bands = slices(n_centers, TILE) if search.n_partners else []
    progress = "Gene sets" if verbose else None
    results = workers.map(PartnerSearch.best_partners, bands, progress=progress)
    for band, pairs in zip(bands, results, strict=True):
        width = band.stop - band.start
        sizes[band] += np.bincount(pairs.centers, minlength=width)
        sums[band] += np.bincount(pairs.centers, pairs.correlations, minlength=width)
        partners.append(pairs.partners.astype(np.int32))
    starts = np.cumsum(sizes - 1) - (sizes - 1)
    members = np.insert(np.concatenate(partners), starts, np.arange(n_centers))
    return Sets.from_sizes(members, sizes), sums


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
        tile[inside, centers[inside] - span.start] = ABOVE_ALL
        hits = np.flatnonzero(tile >= search.threshold)
        rows, positions = np.divmod(hits, tile.shape[1])
        positions += span.start
        keys = listing_keys(rows, tile.ravel()[hits], search.columns[positions])
        found.append(keys[positions >= first[rows]])
    rows, members = split_keys(np.sort(np.concatenate(found)))
    return Sets.from_sizes(members, np.bincount(rows))
