"""From a hypothesis and its covariates to the projections Q and Q_H."""

from dataclasses import replace

import numpy as np

from ..._linalg.covariates import indicators, row_codes
from ..._linalg.projection import Projection
from ..._linalg.residuals import Residuals
from ..._messages import few, warn_of_input
from ..._typing import FloatArray
from .base import Design
from .subjects import Sheet
from .targets import Target
from .units import Units


def assemble(target: Target, sheet: Sheet) -> Design:
    """Return the design that tests `target` on the sheet's samples."""
    design = assemble_units(target, sheet.units)
    return replace(design, has_covariates=bool(sheet.covariates))


def project(target: Target) -> tuple[Projection, FloatArray]:
    """Return Q, and an orthonormal basis of what it leaves of the hypothesis."""
    projection = target.nuisance.projection(center=target.center)
    residuals = Residuals(target.columns, projection, target.noise)
    return projection, residuals.orthonormal_basis()


def assemble_units(target: Target, units: Units) -> Design:
    """Return the design that tests `target` on these units."""
    noun = f"{units.noun}s"
    nuisance, (projection, hypothesis) = target.nuisance, project(target)
    if projection.rank <= max(hypothesis.shape[1], 1):
        raise ValueError(
            f"Too few samples for the design: the mean, the covariates and the "
            f"hypothesis use up all degrees of freedom of {len(hypothesis)} {noun}. "
            f"Use more {noun}, or fewer groups and covariates."
        )
    if not hypothesis.shape[1]:
        raise ValueError(target.if_absorbed)
    length = np.nan
    if target.directions:
        length = float(hypothesis[:, 0] @ projection.apply(target.columns)[:, 0])
        hypothesis *= np.sign(length)
    return Design(
        target.kind,
        hypothesis,
        projection,
        strata=nuisance.strata(),
        roles=row_codes(np.hstack([target.columns, nuisance.numeric])),
        exchangeable=not nuisance.numeric.size,
        groups=target.groups,
        directions=target.directions,
        contrast=target.contrast,
        group_codes=target.group_codes,
        effect_scale=1 / abs(length),
        units=units,
    )


def warn_if_groups_drop_out(design: Design) -> None:
    """Warn where the covariates absorb some of the differences among the groups."""
    n_differences = len(design.groups) - 1
    is_whole = design.contrast or design.df_hypothesis >= n_differences
    if design.group_codes is None or is_whole:
        return
    varies = Residuals(indicators(design.group_codes), design.projection).varies
    lost = [design.groups[code] for code in np.flatnonzero(~varies)]
    which = f"The group {few(lost)} coincides" if lost else "Some groups coincide"
    warn_of_input(
        f"{which} with a batch, subjects or another covariate, so only "
        f"{design.df_hypothesis} of the {n_differences} differences among the groups "
        "are tested, and the others cannot be detected. Name a difference within the "
        "batches with contrast=, or leave out the samples of such a group."
    )
