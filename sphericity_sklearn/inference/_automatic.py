"""Choosing which samples to permute with which, from the designs alone.

A test compares its statistics with their values under permutations of the labels.
Whatever a permutation leaves of a real effect raises the threshold for all scores. So
what counts is not the number of permutations, but how often a *marker* survives them:
a score that follows the hypothesis perfectly.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from .._linalg.covariates import indicators, row_codes
from .._linalg.projection import Projection
from .._linalg.rows import DenseRows
from .._linalg.tolerances import COLLINEARITY
from .._messages import warn_of_resolution, warn_of_validity
from .._typing import FloatArray
from ._design import Design
from ._null.resamples import permutations_of
from ._statistic.beta import Beta

#: Permutations within strata leave the differences between strata in place. At most
#: this share of the hypothesis may lie in those.
_MOST_BETWEEN_STRATA = 0.2
#: To survive a permutation, a marker must keep at least this B.
_SURVIVING_B = 0.8
#: It must also keep this P value, which is a finding among some hundred genes.
_SURVIVING_PVALUE = 1e-4
#: A typical marker may survive this share of the permutations.
_MOST_FOR_ONE = 0.01
#: In at most this share of the permutations may any marker survive.
_MOST_FOR_ANY = 0.05
#: The shares are estimated from as many draws as permute this many labels in all.
_N_LABELS = 100_000
#: A large study still gets this many draws.
_FEWEST_DRAWS = 500
#: With many groups, a draw is costly but tries many markers. The draws are then cut
#: down until their bases hold this many values in all.
_MOST_VALUES = 2_000_000
#: However many groups there are, this many draws remain.
_FEWEST_WIDE_DRAWS = 64
#: If one sample has this many times the average leverage, a model's P values depend on
#: the tails of the data. Even weak permutations are then preferred.
_DOUBTFUL_LEVERAGE = 1.9
#: From this multiple on, findings that rest on a model draw a warning.
_HARMFUL_LEVERAGE = 4.9
#: With fewer error degrees of freedom, permuted residuals are too unlike the data.
_FEWEST_DF_FOR_RESIDUALS = 8


def choose_permutations(designs: list[Design]) -> list[Design] | None:
    """Return the designs with the finest strata that let permutations find a marker.

    None means that no strata do, and a model is needed. But where a model is in doubt,
    a weak test is better than a wrong one. Then strata are accepted if few of their
    permutations repeat the true labels.
    """
    for form in _forms(designs):
        if _breaks_up_markers(form, _survivals):
            return form
    if not any(map(_model_is_in_doubt, designs)):
        return None
    for form in _forms(designs):
        if _breaks_up_markers(form, _repeats):
            _warn_if_weak(form)
            return form
    return None


def warn_if_model_is_wrong(designs: list[Design]) -> None:
    """Warn of findings that rest on the model, and on very few of the samples."""
    if max(map(_unevenness, designs)) >= _HARMFUL_LEVERAGE:
        warn_of_validity(
            "One or two samples dominate this test, and there are too few distinct "
            "permutations. The parametric test mistakes an outlier in these samples "
            "for an effect, so its P values are often too small. Add samples to the "
            "smallest group, or confirm the findings."
        )


def _warn_if_weak(designs: list[Design]) -> None:
    if (share := max(_survivals(design)[0] for design in designs)) > _MOST_FOR_ANY:
        warn_of_resolution(
            f"A few {designs[0].unit}s dominate this test, and a real effect survives "
            f"{share:.0%} of the permutations, so even large effects may be missed. A "
            "parametric test would give too many false positives. Add more such "
            f"{designs[0].unit}s, or leave them out."
        )


def is_resamplable(design: Design) -> bool:
    """Tell whether resampling is exact, or has enough residuals to come close."""
    return design.exchangeable or design.df_error >= _FEWEST_DF_FOR_RESIDUALS


def _unevenness(design: Design) -> float:
    """Return the largest leverage of a sample, over the average leverage."""
    leverages = (design.hypothesis_basis**2).sum(axis=1)
    return float(leverages.max() / leverages.mean())


def _model_is_in_doubt(design: Design) -> bool:
    return _unevenness(design) > _DOUBTFUL_LEVERAGE or bool(
        design.units.doubt_about_model
    )


def _breaks_up_markers(
    designs: list[Design], measure: Callable[[Design], tuple[float, float]]
) -> bool:
    total = 0.0
    for design in designs:
        if (
            not is_resamplable(design)
            or _share_between_strata(design) > _MOST_BETWEEN_STRATA
        ):
            return False
        of_one, of_any = measure(design)
        total += of_any
        if of_one > _MOST_FOR_ONE or total > _MOST_FOR_ANY:
            return False
    return True


def _share_between_strata(design: Design) -> float:
    """Return the share of the hypothesis that lies between the strata."""
    if design.flips_signs:
        return 0.0
    within = Projection.of_means(design.n_samples, design.strata)
    return 1 - (within.apply(design.hypothesis_basis) ** 2).sum() / design.df_hypothesis


def _survivals(design: Design) -> tuple[float, float]:
    """Return how often a typical marker survives permutation, and any marker."""
    statistic, markers = Beta(design), DenseRows(_markers(design))
    critical = statistic.critical_values(np.array(_SURVIVING_PVALUE))
    threshold = max(_SURVIVING_B**0.5, critical.item())
    n_draws = max(_N_LABELS // design.n_samples, _FEWEST_DRAWS)
    if len(markers) > _FEWEST_DRAWS / _FEWEST_WIDE_DRAWS:
        affordable = max(_MOST_VALUES // statistic.basis.size, _FEWEST_WIDE_DRAWS)
        n_draws = min(n_draws, affordable)
    draws = permutations_of(statistic, n_draws, seed=0)
    survives = np.hstack(
        [
            statistic.compute(markers, draws.draw(b)) >= threshold
            for b in draws.batches()
        ]
    )
    return survives.mean(), survives.any(axis=0).mean()


def _repeats(design: Design) -> tuple[float, float]:
    """Stand in for :func:`_survivals`, counting only repeats of the true labels."""
    share = 1 / permutations_of(Beta(design), 1, seed=0).n_distinct
    return share, share


def _markers(design: Design) -> FloatArray:
    """Return unit rows that lie in the hypothesis: one for each group, if several."""
    basis = design.hypothesis_basis
    if design.df_hypothesis == 1 or design.group_codes is None:
        return basis.T
    markers = indicators(design.group_codes).T @ basis @ basis.T
    lengths = np.linalg.norm(markers, axis=1)
    return markers[lengths > COLLINEARITY] / lengths[lengths > COLLINEARITY, None]


def _forms(designs: list[Design]) -> Iterator[list[Design]]:
    """Yield the designs with ever coarser strata. Q and Q_H stay as they are."""
    yield designs
    for loosen in (_within_one_factor, _across_all_strata):
        looser = [d if d.flips_signs else loosen(d) for d in designs]
        if looser != designs:
            yield looser


def _within_one_factor(design: Design) -> Design:
    """Keep only the factor with the most levels as strata."""
    levels = design.projection.levels
    if levels is None or levels.shape[1] > design.strata.max():
        return design
    return replace(_approximate(design), strata=levels.indices.astype(np.intp))


def _across_all_strata(design: Design) -> Design:
    # Where the covariates use up half of the degrees of freedom, as in pairs, residuals
    # mirror each other, and cannot stand for independent errors.
    if not design.strata.any() or 2 * design.df_error <= design.n_samples:
        return design
    return replace(_approximate(design), strata=np.zeros_like(design.strata))


def _approximate(design: Design) -> Design:
    roles = row_codes(np.column_stack([design.roles, design.strata]))
    return replace(design, roles=roles, exchangeable=False)
