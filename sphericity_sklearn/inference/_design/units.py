"""What the independent units of a design are: samples, or something of each subject.

Each kind answers how the rows of X become the samples of the design, and how
those are resampled.
"""

from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
from scipy import sparse

from ..._linalg.missing import incomplete_means, incomplete_sums
from ..._linalg.projection import Projection
from ..._linalg.residuals import Residuals
from ..._linalg.storage import stored
from ..._typing import FloatArray, IntArray, Matrix


@dataclass(frozen=True, eq=False)
class Units:
    """Each row of X is a unit, unless a subclass says otherwise."""

    n_rows: int

    #: What one unit is called in messages.
    noun: ClassVar[str] = "sample"
    #: What the guarantee calls the values that are tested.
    description: ClassVar[str] = "samples"
    #: Whether the values are contrasts, in which a constant is an effect too.
    are_contrasts: ClassVar[bool] = False
    #: Whether resampling changes the signs of units, even if Q removes the mean.
    flip_signs: ClassVar[bool] = False
    #: Whether the values are decorrelated. Q then removes the decorrelated constant.
    are_whitened: ClassVar[bool] = False

    @property
    def lose_mean(self) -> bool:
        """Whether the test ignores the mean of the rows, even if Q does not centre."""
        return self.are_contrasts or self.are_whitened

    @property
    def codes(self) -> IntArray:
        """The unit of each sample of the design. A unit is resampled as a whole."""
        return np.arange(self.n_rows)

    @property
    def count(self) -> int:
        """The number of units."""
        return int(self.codes.max()) + 1

    def residuals(self, values: Matrix, projection: Projection) -> Residuals:
        """Turn the rows of X into the samples of the design, and apply Q."""
        return Residuals(values, projection)

    def reduce_incomplete(self, values: FloatArray) -> FloatArray:
        """Return the samples of the design, of some columns with NaN for missing."""
        return values

    def model(self, spread: str) -> str:
        """Say what a model assumes. `spread` says what it assumes of the variance."""
        return f"the {self.description} are independent and normal {spread}"

    @property
    def symmetry(self) -> str:
        """The assumption of a sign-flip test, as a phrase for `guarantee_`."""
        return (
            f"the {self.description} are independent and, without an effect, symmetric "
            "about 0"
        )

    @property
    def doubt_about_model(self) -> str:
        """Why a model may give P values that are too small, and the remedy; or ""."""
        return ""


@dataclass(frozen=True, eq=False)
class SamplesInSubjects(Units):
    """Samples that are permuted within their subject, which is a factor in Q."""

    #: The subject of each row, counted from 0.
    subjects: IntArray


@dataclass(frozen=True, eq=False)
class WholeSubjects(Units):
    """Subjects that keep all their samples, and change their signs together."""

    subjects: IntArray

    noun = "subject"
    description = "subjects"
    flip_signs = True

    @property
    def codes(self) -> IntArray:
        """The subject of each sample."""
        return self.subjects

    def model(self, spread: str) -> str:
        """Say what a model assumes of the correlation within subjects."""
        return "the data is normal, with a subject's samples all equally correlated"

    @property
    def symmetry(self) -> str:
        """The assumption of a sign-flip test, as a phrase for `guarantee_`."""
        return "the subjects are independent and vary symmetrically about their means"

    @property
    def doubt_about_model(self) -> str:
        """Why a model may fail: it assumes one correlation within subjects."""
        return (
            "The parametric test assumes that a subject's samples are equally "
            "correlated. If not, as in most time courses, its P values are too small. "
            "A test with one degree of freedom needs no such assumption: pass one "
            "contrast, contrast='pairwise', or a numeric y."
        )


@dataclass(frozen=True, eq=False)
class ReducedSubjects(Units):
    """Subjects whose rows are reduced to one value each."""

    #: The weights that reduce the rows, with a row for each subject.
    weights: Matrix
    #: What may differ among the rows of a subject: the hypothesis and the covariates.
    #: A missing value must not let these into the subject's value.
    row_effects: FloatArray = field(kw_only=True)

    noun = "subject"
    description = "subjects"

    @property
    def codes(self) -> IntArray:
        """A code for each subject."""
        return np.arange(self.weights.shape[0])

    def residuals(self, values: Matrix, projection: Projection) -> Residuals:
        """Return Q times one value of each subject."""
        # Sums that cancel are known only as well as the values in them.
        nothing = Projection.of_means(self.n_rows, center=False)
        largest = abs(self.weights).sum(axis=1).max()
        rounding = Residuals(values, nothing).rounding * largest
        reduced = stored(values).combine_rows(self.weights)
        return Residuals(reduced, projection, np.array([rounding, rounding]))

    def reduce_incomplete(self, values: FloatArray) -> FloatArray:
        """Return each subject's value from the samples that it has, or NaN."""
        return incomplete_sums(self.weights, values, self.row_effects)


@dataclass(frozen=True, eq=False)
class SubjectMeans(ReducedSubjects):
    """The mean of each subject, for a y that is the same in all its samples."""

    subjects: IntArray

    def reduce_incomplete(self, values: FloatArray) -> FloatArray:
        """Return the means that the subjects would have with all their samples."""
        if not self.row_effects.size:
            return super().reduce_incomplete(values)
        return incomplete_means(self.weights, self.subjects, values, self.row_effects)


@dataclass(frozen=True, eq=False)
class OwnContrasts(ReducedSubjects):
    """One contrast or slope of each subject, for a y that varies within subjects."""

    #: The names of the groups of subjects, if the hypothesis compares any.
    arms: tuple[str, ...] = ()
    #: Whether some subjects weigh much more in the test than others.
    are_uneven: bool = False

    description = "per-subject contrasts"
    are_contrasts = True

    @property
    def are_levels(self) -> bool:
        """Whether the contrasts are levels, such as one visit's, and not changes."""
        return not np.allclose(self.weights.sum(axis=1), 0)

    @property
    def doubt_about_model(self) -> str:
        """Why a model may fail: it gives uneven subjects one variance."""
        if not self.are_uneven:
            return ""
        return (
            "Some subjects weigh much more in this test than others. The parametric "
            "test assumes equal variances, or else its P values are too small. Sign "
            "flips need no such assumption: with 8 subjects or more, pass "
            "method='moderated'. With fewer, confirm any finding."
        )


@dataclass(frozen=True, eq=False)
class PartlyPaired(ReducedSubjects):
    """Each subject's mean in each of its one or two groups, with pairs decorrelated."""

    #: The correlation within pairs, which is taken to be the same in all columns.
    correlation: float

    noun = "sample"
    description = "samples, apart from their common correlation within pairs,"
    are_whitened = True


def averaging(subjects: IntArray) -> Matrix:
    """Return the sparse matrix that turns samples into their subjects' means."""
    shares = 1 / np.bincount(subjects)[subjects]
    return sparse.csr_array((shares, (subjects, np.arange(len(subjects)))))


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
