"""The public attributes of a design on its subjects, as read from its `units`."""

from typing import Any

import numpy as np

from ..._typing import FloatArray, IntArray, Matrix
from .units import (
    OwnContrasts,
    SamplesInSubjects,
    SubjectMeans,
    Units,
    WholeSubjects,
    averaging,
)


class SubjectAttributes:
    """What programs may read of a design's units."""

    units: Units

    @property
    def unit(self) -> str:
        """What resampling rearranges: a "sample" or a "subject"."""
        return self.units.noun

    @property
    def n_units(self) -> int:
        """The number of those."""
        return self.units.count

    @property
    def subjects(self) -> IntArray | None:
        """If subjects' means are tested, the subject of each row of X."""
        return self.units.subjects if isinstance(self.units, SubjectMeans) else None

    @property
    def repeats(self) -> IntArray | None:
        """If the subject is a factor, the subject of each sample."""
        units = self.units
        is_factor = isinstance(units, SamplesInSubjects | WholeSubjects)
        return getattr(units, "subjects", None) if is_factor else None

    @property
    def flips_subjects(self) -> bool:
        """Whether resampling changes the signs of whole subjects in `repeats`."""
        return self.units.flip_signs

    @property
    def reduction(self) -> Matrix:
        """What turns the rows of X into one value of each subject, or None."""
        return getattr(self.units, "weights", None)

    @property
    def changes(self) -> Matrix:
        """The same if that value is the subject's own contrast, or None."""
        return self.reduction if self.units.are_contrasts else None

    @property
    def row_effects(self) -> FloatArray | None:
        """If subjects are reduced to one value, what may differ among their rows."""
        return getattr(self.units, "row_effects", None)

    @property
    def arms(self) -> tuple[str, ...]:
        """If own contrasts are compared among groups of subjects, their names."""
        return self.units.arms if isinstance(self.units, OwnContrasts) else ()

    @property
    def compares_levels(self) -> bool:
        """Whether the subjects' own contrasts are levels, such as one visit's."""
        return isinstance(self.units, OwnContrasts) and self.units.are_levels

    @property
    def has_uneven_subjects(self) -> bool:
        """Whether some subjects' own contrasts weigh much more than others'."""
        return isinstance(self.units, OwnContrasts) and self.units.are_uneven


def pop_units(state: dict[str, Any]) -> Units:
    """Take the fields on subjects out of a design of format 1, 2 or 3."""
    names = "subjects", "repeats", "changes", "row_effects"
    subjects, repeats, changes, effects = (state.pop(name, None) for name in names)
    arms, are_uneven = state.pop("arms", ()), state.pop("has_uneven_subjects", False)
    kind = WholeSubjects if state.pop("flips_subjects", False) else SamplesInSubjects
    if changes is not None:
        n_rows = changes.shape[1]
        return OwnContrasts(n_rows, changes, arms, are_uneven, row_effects=effects)
    if subjects is not None:
        n_rows = len(subjects)
        effects = np.empty((n_rows, 0)) if effects is None else effects
        return SubjectMeans(n_rows, averaging(subjects), subjects, row_effects=effects)
    n_rows = state["projection"].n_samples
    return Units(n_rows) if repeats is None else kind(n_rows, repeats)
