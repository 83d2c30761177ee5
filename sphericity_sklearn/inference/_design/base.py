"""The design of a test: the projections Q and Q_H."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..._checks.matrix import check_matrix
from ..._linalg.blocks import ALL, column_sums_of_squares
from ..._linalg.covariates import row_codes
from ..._linalg.projection import Projection
from ..._linalg.residuals import Residuals
from ..._linalg.tolerances import COLLINEARITY
from ..._typing import FloatArray, IntArray, Matrix, TableLike
from .units import (
    OwnContrasts,
    SamplesInSubjects,
    SubjectMeans,
    Units,
    WholeSubjects,
    pop_units,
)

#: How far an element of a given matrix may be from that of an exact projection.
_PROJECTION_TOLERANCE = 1e-6
#: Decimals to which two samples' rows of a basis must agree to be interchangeable.
_ROW_DECIMALS = 10


@dataclass(frozen=True, eq=False, repr=False)
class Design:
    """A linear design for one set of samples.

    A design is defined by two orthogonal projections. Q removes the mean and any
    covariates, and Q_H projects onto the hypothesis, within the range of Q. Build a
    design with :meth:`from_projections`, or read the `design_` of a fitted selector.

    Attributes
    ----------
    kind : str
        "one_group", "groups", "contrast", "correlation", "survival" or "projections".
    hypothesis_basis : ndarray of shape (n_samples, df_hypothesis)
        An orthonormal basis of the range of Q_H.
    projection : Projection
        The projection Q.
    strata : ndarray of shape (n_samples,)
        The stratum of each sample. Samples are permuted only within their stratum.
    roles : ndarray of shape (n_samples,)
        A code for each sample. Equal codes mean equal rows of the design matrix.
    exchangeable : bool
        Whether resampling leaves Q unchanged, which makes the resampling exact.
    groups : tuple
        The labels of the groups, sorted; empty if there are none.
    directions : tuple of str
        What a negative and a positive effect mean; empty if effects have no sign.
    contrast : tuple of float
        The weight of each of `groups`; empty unless a contrast is tested.
    group_codes : ndarray of shape (n_samples,) or None
        Each sample's position in `groups` or, if there are any, in `arms`.
    effect_scale : float
        The factor that converts the product of a score with `hypothesis_basis` into the
        effect of that score.
    has_covariates : bool
        Whether Q removes covariates, or subjects as a factor.
    row_groups : ndarray of shape (n_rows,) or None
        The position in `groups` of each row of X.
    units : object
        The independent units: samples, the means of subjects, or one contrast for each
        subject. In the last two cases, the samples of the design are the subjects.
    guard : Design or None
        The design of a second test that permutes within subjects, if the per-subject
        contrasts may be skewed. A score must then be significant in both tests.
    pairs_alone : Design or None
        In a partly paired study, the design of a second test that uses only the pairs.
        A score may then be significant in either test.
    """

    kind: str
    hypothesis_basis: FloatArray
    projection: Projection
    strata: IntArray
    roles: IntArray
    exchangeable: bool
    groups: tuple[object, ...] = ()
    directions: tuple[str, ...] = ()
    contrast: tuple[float, ...] = ()
    group_codes: IntArray | None = None
    effect_scale: float = np.nan
    has_covariates: bool = False
    row_groups: IntArray | None = None
    guard: "Design | None" = None
    pairs_alone: "Design | None" = None
    units: Units = field(kw_only=True)

    @classmethod
    def from_projections(cls, Q: TableLike, Q_H: TableLike) -> "Design":
        """Build a general linear design from its two projection matrices.

        Parameters
        ----------
        Q : array-like of shape (n_samples, n_samples)
            The orthogonal projection onto the space in which the test takes place.
        Q_H : array-like of shape (n_samples, n_samples)
            The orthogonal projection onto the hypothesis, a smaller space within it.

        Returns
        -------
        design : Design
            The design, to be passed as ``design=`` in place of y and covariates. Its
            permutation test is approximate if Q removes more than the mean. For an
            exact test with blocks, pass y and give the blocks as factor covariates
            instead.

        Examples
        --------
        >>> import numpy as np
        >>> from sphericity_sklearn import Design
        >>> Design.from_projections(np.eye(5), np.full((5, 5), 1 / 5))
        Design(kind='projections', n_samples=5, df_hypothesis=1, df_error=4)
        """
        kept, removed = _split_space(Q, "Q")
        hypothesis, _ = _split_space(Q_H, "Q_H")
        _check_nested(kept, removed, hypothesis)
        n_samples = len(kept)
        center = bool(np.abs(kept @ kept.sum(axis=0)).max() <= _PROJECTION_TOLERANCE)
        if center:
            rest = np.linalg.svd(removed - removed.mean(axis=0), full_matrices=False)
            removed = rest[0][:, :-1]
        projection = Projection(center, removed)
        hypothesis = np.linalg.qr(projection.apply(hypothesis))[0]
        roles = row_codes(np.hstack([hypothesis, removed]).round(_ROW_DECIMALS) + 0.0)
        strata = np.zeros(n_samples, dtype=np.intp)
        return cls(
            "projections",
            hypothesis,
            projection,
            strata,
            roles,
            exchangeable=not removed.size,
            has_covariates=bool(removed.size),
            units=Units(n_samples),
        )

    @property
    def n_samples(self) -> int:
        """The number of samples, or of subjects if each is reduced to one value."""
        return self.projection.n_samples

    @property
    def n_rows(self) -> int:
        """The number of rows of X."""
        return self.units.n_rows

    @property
    def compared(self) -> tuple[object, ...]:
        """The labels that `group_codes` refers to."""
        return self.arms or self.groups

    @property
    def second(self) -> "Design | None":
        """The design of a second test, if there is one."""
        return self.guard or self.pairs_alone

    @property
    def removes_mean(self) -> bool:
        """Whether adding a constant to a column leaves its test as it is."""
        return self.projection.center or self.units.lose_mean

    @property
    def flips_signs(self) -> bool:
        """Whether resampling changes signs, and does not permute."""
        has_mean = self.projection.center or self.units.are_whitened
        return self.units.flip_signs or not has_mean

    @property
    def is_interaction(self) -> bool:
        """Whether the design compares changes, or has several groups on each side."""
        compares_changes = bool(self.arms) and not self.compares_levels
        signs = np.sign(self.contrast)
        is_wide = bool(min((signs > 0).sum(), (signs < 0).sum()) > 1)
        return (is_wide or compares_changes) and self.group_codes is not None

    @property
    def df_hypothesis(self) -> int:
        """The degrees of freedom of the hypothesis, which is the rank of Q_H."""
        return int(self.hypothesis_basis.shape[1])

    @property
    def df_error(self) -> int:
        """The degrees of freedom of the error, which is the rank of Q − Q_H."""
        return self.projection.rank - self.df_hypothesis

    @property
    def tests_constant(self) -> bool:
        """Whether the hypothesis is the mean of all samples."""
        return self.kind == "one_group"

    @property
    def tests_survival(self) -> bool:
        """Whether y is an event and a time."""
        return self.kind == "survival"

    @property
    def tests_slope(self) -> bool:
        """Whether y is treated as numeric, however few distinct values it has."""
        return self.kind == "correlation"

    @property
    def unit(self) -> str:
        """What is resampled: a "sample" or a "subject"."""
        return self.units.noun

    @property
    def n_units(self) -> int:
        """The number of samples or subjects that are resampled."""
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
        """The matrix that reduces the rows of X to one value per subject, or None."""
        return getattr(self.units, "weights", None)

    @property
    def changes(self) -> Matrix:
        """The `reduction` if it gives each subject's own contrast, or None."""
        return self.reduction if self.units.are_contrasts else None

    @property
    def row_effects(self) -> FloatArray | None:
        """If subjects are reduced to one value, what may differ among their rows."""
        return getattr(self.units, "row_effects", None)

    @property
    def arms(self) -> tuple[str, ...]:
        """The names of the groups whose per-subject contrasts are compared, if any."""
        return self.units.arms if isinstance(self.units, OwnContrasts) else ()

    @property
    def compares_levels(self) -> bool:
        """Whether the subjects' own contrasts are levels, such as one visit's."""
        return isinstance(self.units, OwnContrasts) and self.units.are_levels

    @property
    def has_uneven_subjects(self) -> bool:
        """Whether some subjects' own contrasts weigh much more than others'."""
        return isinstance(self.units, OwnContrasts) and self.units.are_uneven

    def narrowest_direction(self) -> FloatArray:
        """Return the unit vector in the hypothesis that weights one sample most."""
        basis = self.hypothesis_basis
        direction = basis @ basis[np.argmax((basis**2).sum(axis=1))]
        return direction / np.linalg.norm(direction)

    def residuals(self, values: Matrix) -> Residuals:
        """Return the data that is tested: QX, or Q times one value per subject."""
        return self.units.residuals(values, self.projection)

    def has_same_residuals(self, other: "Design") -> bool:
        """Tell whether two designs have the same :meth:`residuals` of any data."""
        ours, theirs = probe_residuals(self), probe_residuals(other)
        return ours.shape == theirs.shape and np.allclose(ours, theirs, 0, 1e-12)

    sees_like = has_same_residuals

    def errors(self, residuals: FloatArray) -> FloatArray:
        """Return (Q − Q_H) times columns that Q has already been applied to."""
        return residuals - self.hypothesis_basis @ (self.hypothesis_basis.T @ residuals)

    def error_shares(self) -> FloatArray:
        """Return the share of each sample's variance that its residual keeps."""
        leverages = column_sums_of_squares(self.hypothesis_basis.T)
        for basis in self.projection.covariate_bases:
            leverages += column_sums_of_squares(basis.T)
        if self.projection.center and self.projection.levels is None:
            leverages += 1 / self.n_samples
        return np.where(leverages < 1 - COLLINEARITY, 1 - leverages, 0)

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Format 1 has an underscore before some names, and lacks the later fields.
        state = {name.lstrip("_"): value for name, value in state.items()}
        state.setdefault("has_covariates", bool(state["projection"].covariate_bases))
        if "units" not in state:
            state["units"] = pop_units(state)
        vars(self).update(state)

    def __repr__(self) -> str:
        return (
            f"Design(kind={self.kind!r}, n_samples={self.n_samples}, "
            f"df_hypothesis={self.df_hypothesis}, df_error={self.df_error})"
        )


def probe_residuals(design: Design) -> FloatArray:
    """Return the residuals of a fixed random column, which tell designs apart."""
    probe = np.random.default_rng(0).normal(size=(design.n_rows, 1))
    return design.residuals(probe).columns(ALL)


def _split_space(matrix: TableLike, name: str) -> tuple[FloatArray, FloatArray]:
    """Return orthonormal bases of the range and the null space of a projection."""
    values = check_matrix(matrix, name, if_missing="Check how it was computed.").values
    values = values.toarray() if hasattr(values, "toarray") else values
    values = values.astype(np.float64)
    if values.shape[0] != values.shape[1]:
        raise ValueError(f"{name} must be square, n × n, not of shape {values.shape}.")
    eigenvalues, vectors = np.linalg.eigh(values)
    kept = vectors[:, eigenvalues > 0.5]
    if np.abs(kept @ kept.T - values).max() > _PROJECTION_TOLERANCE:
        raise ValueError(
            f"{name} is not an orthogonal projection: it must be symmetric and "
            "idempotent. The projection onto the columns of A is A @ pinv(A)."
        )
    return kept, vectors[:, eigenvalues <= 0.5]


def _check_nested(
    kept: FloatArray, removed: FloatArray, hypothesis: FloatArray
) -> None:
    if len(kept) != len(hypothesis):
        raise ValueError(
            f"Q and Q_H must have the same shape, but have {len(kept)} and "
            f"{len(hypothesis)} rows."
        )
    if np.abs(removed.T @ hypothesis).max(initial=0) > _PROJECTION_TOLERANCE:
        raise ValueError(
            "Q and Q_H are not nested: Q @ Q_H must equal Q_H. Build Q_H from Q @ A, "
            "where the columns of A span the hypothesis."
        )
    if not 1 <= hypothesis.shape[1] < kept.shape[1]:
        raise ValueError(
            f"The ranks must satisfy 1 <= rank(Q_H) < rank(Q), but are "
            f"{hypothesis.shape[1]} and {kept.shape[1]}. Use more samples, or a "
            "hypothesis that leaves degrees of freedom for the error."
        )
