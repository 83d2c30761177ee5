"""Choosing how to resample, from the designs alone.

A test compares its statistics with their values under other arrangements of the
labels. Whatever an arrangement leaves of a real effect raises the bar for all scores.
So what counts is not the number of arrangements, but what they leave of a marker that
follows the hypothesis perfectly.
"""

from dataclasses import replace

import numpy as np

from .._linalg.blocks import ALL
from .._linalg.covariates import indicators, row_codes
from .._linalg.projection import Projection
from .._linalg.residuals import Residuals
from .._linalg.tolerances import COLLINEARITY
from .._typing import BoolArray, FloatArray
from ._design import Design
from ._null_law.exchangeable import rearrangements
from ._statistic import Beta
from ._statistic.clipped import CLIP

#: The largest share of a marker that all arrangements may leave in place.
_MOST_FROZEN = 0.2
#: A marker survives an arrangement if it keeps this B, and a P value that would be a
#: finding among some hundred genes.
_LEAST_B, _FINDING = 0.8, 1e-4
#: The share of the arrangements that a typical marker may survive, and that all may.
_MOST_FOR_ONE, _MOST_FOR_ALL = 0.01, 0.05
#: The shares are estimated from draws of this many labels in all, but no fewer draws.
_N_LABELS, _FEWEST_DRAWS = 100_000, 500
#: With fewer error degrees of freedom, permuted residuals are too unlike the data.
_FEWEST_DF_FOR_RESIDUALS = 8


def choose_permutations(designs: list[Design]) -> list[Design] | None:
    """Return the strictest form of the designs that resolves their markers, or None.

    The forms have the same Q and Q_H, and differ in their strata.
    """
    if _resolve_markers(designs):
        return designs
    for loosen in (_within_one_factor, _across_all_strata):
        looser = [loosen(d) if _has_free_residuals(d) else d for d in designs]
        if looser != designs and _resolve_markers(looser):
            return looser
    return None


def is_resamplable(design: Design) -> bool:
    """Tell whether resampling is exact, or has enough residuals to come close."""
    return design.exchangeable or design.df_error >= _FEWEST_DF_FOR_RESIDUALS


def _resolve_markers(designs: list[Design]) -> bool:
    total = 0.0
    for design in designs:
        if not is_resamplable(design) or _frozen_share(design) > _MOST_FROZEN:
            return False
        survives = _survivals(design)
        total += survives.any(axis=0).mean()
        if survives.mean() > _MOST_FOR_ONE or total > _MOST_FOR_ALL:
            return False
    return True


def _frozen_share(design: Design) -> float:
    """Return the share of the hypothesis that lies between the strata."""
    if design.flips_signs:
        return 0.0
    within = Projection.of_means(design.n_samples, design.strata)
    return 1 - (within.apply(design.hypothesis_basis) ** 2).sum() / design.df_hypothesis


def _survivals(design: Design) -> BoolArray:
    """Tell which perfect markers (rows) survive which arrangements."""
    statistic, markers = Beta(design), _markers(design)
    bar = max(_LEAST_B**0.5, statistic.critical_deviates(np.array(_FINDING)).item())
    if design.units.doubt_about_model:
        bar = 1 - COLLINEARITY  # A weak test is better than a wrong one.
    n_draws = max(_N_LABELS // design.n_samples, _FEWEST_DRAWS)
    draws = rearrangements(statistic, n_draws, seed=0)
    return np.hstack(
        [statistic.deviates(markers, draws.draw(b)) >= bar for b in draws.batches()]
    )


def _markers(design: Design) -> FloatArray:
    """Return unit rows that follow the hypothesis: one for each group, if several.

    They are clipped as scores are, so that one outlier of y does not carry them.
    """
    markers = basis = design.hypothesis_basis
    if design.df_hypothesis > 1 and design.group_codes is not None:
        markers = basis @ (basis.T @ indicators(design.group_codes))
    limits = CLIP * np.sqrt((markers**2).mean(axis=0))
    is_tested = limits > COLLINEARITY
    clipped = np.clip(markers, -limits, limits)[:, is_tested]
    return Residuals(clipped, design.projection).unit_columns(ALL).T


def _has_free_residuals(design: Design) -> bool:
    """Tell whether residuals could be permuted across strata.

    Where the model takes half of the samples, as in pairs, they mirror each other.
    """
    is_confined = design.strata.any() and not design.flips_signs
    return bool(is_confined and 2 * design.df_error > design.n_samples)


def _within_one_factor(design: Design) -> Design:
    """Keep only the factor with the most levels as strata."""
    levels = design.projection.levels
    if levels is None or levels.shape[1] > design.strata.max():
        return design
    return replace(_approximate(design), strata=levels.indices.astype(np.intp))


def _across_all_strata(design: Design) -> Design:
    return replace(
        _approximate(design),
        strata=np.zeros_like(design.strata),
        projection=design.projection.without_levels(),
    )


def _approximate(design: Design) -> Design:
    roles = row_codes(np.column_stack([design.roles, design.strata]))
    return replace(design, roles=roles, exchangeable=False)
