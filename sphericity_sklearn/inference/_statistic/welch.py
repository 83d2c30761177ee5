"""Welch's statistic, which gives each group a variance of its own."""

from typing import NamedTuple

import numpy as np
from scipy import sparse, special

from ..._checks.messages import counted
from ..._linalg.blocks import block_slices
from ..._linalg.residuals import COLLINEARITY, Residuals
from ..._linalg.scores import Scores
from ..._typing import BoolArray, FloatArray, IntArray
from .._design import Design
from .base import Observed, Statistic, products
from .beta import observe_chunk

#: The least sum of squares of a unit score within a group. Less is lost in rounding.
_SMALLEST_SPREAD = 1e-12
#: The widest tie between two deviates, as a share of their size.
_WIDEST_TIE = 1e-3


class _Group(NamedTuple):
    #: Its columns of the basis: the indicator, then what the model fits within it.
    indicator: int
    fitted: slice
    #: The hypothesis, within the group, in terms of the fitted columns.
    coefficients: FloatArray
    size: int
    df: int


class Welch(Statistic):
    """Welch's t of a difference or a contrast, or his F of several groups.

    A group's variance comes from its own regression on the covariates, so it is
    unbiased whatever the other groups' are. The deviate is the normal one that has
    the statistic's P value at its own degrees of freedom.
    """

    def __init__(self, design: Design) -> None:
        super().__init__(design)
        codes = _check_design(design)
        model = np.hstack(
            [np.full((design.n_samples, 1), design.n_samples**-0.5)]
            + [design.hypothesis_basis]
            + [
                basis.toarray() if sparse.issparse(basis) else basis
                for basis in design.projection.covariate_bases
            ]
        )
        self._groups: list[_Group] = []
        self.basis = np.empty((design.n_samples, 0))
        for code, label in enumerate(design.groups):
            if np.linalg.norm(design.hypothesis_basis[codes == code]) > COLLINEARITY:
                self._add_group(label, codes == code, model)

    def _add_group(self, label: object, inside: BoolArray, model: FloatArray) -> None:
        left, singular, _ = np.linalg.svd(model * inside[:, None], full_matrices=False)
        fitted = left[:, singular > COLLINEARITY] * inside[:, None]
        fitted *= np.where(fitted.sum(axis=0) < 0, -1, 1)
        size, rank, start = int(inside.sum()), fitted.shape[1], self.basis.shape[1]
        if size <= rank:
            remedy = "Leave that group out, or add to it."
            if rank > 1:
                remedy = (
                    "Use fewer covariates. A test within subjects needs no equal "
                    "variances of two conditions: use equal_var=True there."
                )
            raise ValueError(
                f"equal_var=False needs a variance in each group, but the mean and the "
                f"covariates leave none in {label!r}, which has "
                f"{counted(size, 'sample')}. {remedy}"
            )
        coefficients = self.design.hypothesis_basis[:, 0] @ fitted
        columns = slice(start + 1, start + 1 + rank)
        self._groups.append(_Group(start, columns, coefficients, size, size - rank))
        self.variance_groups = [*self.variance_groups, (inside, columns)]
        self.basis = np.column_stack([self.basis, inside, fitted])

    def observe(self, scores: Scores) -> tuple[Observed, Scores]:
        """Return Welch's statistic as a B, with its P value."""
        return Observed.join([self._observe(c) for c in scores.chunks()]), scores

    def _observe(self, scores: Residuals) -> Observed:
        plain = observe_chunk(scores, self.design)
        ratios, df = np.empty((2, scores.shape[1], 1))
        for columns in block_slices(scores.shape[1], scores.shape[0]):
            rows = scores.unit_columns(columns).T
            ratios[columns], df[columns] = self._ratios(rows, self.basis.T[:, None, :])
        ratios, df = ratios[:, 0], df[:, 0]
        deviates = self._to_deviates(ratios, df)
        # An error in the score grows with the effect's share of it.
        tolerances = 10 * scores.shape[0] ** 0.5 * plain.tolerances * (1 + ratios)
        return plain._replace(
            statistics=ratios / (1 + ratios),
            df_error=df,
            pvalues=special.betainc(
                df / 2, self.design.df_hypothesis / 2, 1 / (1 + ratios)
            ),
            deviates=deviates,
            tolerances=np.minimum(tolerances, _WIDEST_TIE * (1 + deviates)),
        )

    def deviates(self, rows: FloatArray, bases: FloatArray) -> FloatArray:
        """Return the normal deviates of Welch's statistic."""
        return self._to_deviates(*self._ratios(rows, bases))

    def critical_deviates(self, levels: FloatArray) -> FloatArray:
        """Return the roots of the quantiles of χ²."""
        return np.sqrt(special.chdtri(self.design.df_hypothesis, levels))

    def _ratios(
        self, rows: FloatArray, bases: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """Return f_H F / df, and the error degrees of freedom df."""
        squares, fits = rows**2, []
        variances: list[FloatArray] = []
        for group in self._groups:
            fit = [products(rows, vectors) for vectors in bases[group.fitted]]
            spread = products(squares, bases[group.indicator])
            for part in fit:
                spread -= part**2
            fits.append(fit)
            variances.append(np.maximum(spread, _SMALLEST_SPREAD) / group.df)
        if self.design.df_hypothesis == 1:
            return _one_difference(self._groups, fits, variances)
        return _several_means(self._groups, fits, variances)

    def _to_deviates(self, ratios: FloatArray, df: FloatArray) -> FloatArray:
        """Approximate the deviate; the distribution function is far too slow.

        This is Bartlett's χ², with the further terms of Hill (1970) for a t.
        """
        df_hypothesis = self.design.df_hypothesis
        effective = df + (df_hypothesis / 2 - 1)
        y = effective * np.log1p(ratios)
        if df_hypothesis > 1:
            return np.sqrt(y)
        b = 48 * effective**2
        later = (((0.4 * y + 3.3) * y + 24) * y + 85.5) / (0.8 * y**2 + 100 + b)
        return np.sqrt(y) * (1 + (y + 3 - later) / b)


def _one_difference(
    groups: list[_Group], fits: list[list[FloatArray]], variances: list[FloatArray]
) -> tuple[FloatArray, FloatArray]:
    """Return t² / df, with Satterthwaite's df."""
    estimate, total, uncertainty = np.zeros((3, *variances[0].shape))
    for group, fit, variance in zip(groups, fits, variances, strict=True):
        for coefficient, part in zip(group.coefficients, fit, strict=True):
            estimate += coefficient * part
        share = (group.coefficients @ group.coefficients) * variance
        total += share
        uncertainty += share**2 / group.df
    df = total**2 / uncertainty
    return estimate**2 / (total * df), df


def _several_means(
    groups: list[_Group], fits: list[list[FloatArray]], variances: list[FloatArray]
) -> tuple[FloatArray, FloatArray]:
    """Return f_H F / df for Welch's (1951) analysis of variance."""
    k = len(groups)
    sizes, dfs = np.array([(g.size, g.df) for g in groups]).T.reshape(
        2, k, *[1] * variances[0].ndim
    )
    means = np.array([fit[0] for fit in fits]) / np.sqrt(sizes)
    weights = sizes / np.array(variances)
    shares = weights / weights.sum(axis=0)
    between = (weights * (means - (shares * means).sum(axis=0)) ** 2).sum(axis=0)
    df = (k**2 - 1) / (3 * ((1 - shares) ** 2 / dfs).sum(axis=0))
    return between / (df + 2 * (k - 2) / 3), df


def _check_design(design: Design) -> IntArray:
    if design.group_codes is None:
        raise ValueError(
            f"equal_var=False gives each group its own variance, but the design "
            f"{design.kind!r} has no groups. Pass labels as y, or use equal_var=True."
        )
    if design.df_hypothesis > 1 and design.has_covariates:
        raise ValueError(
            "Welch's test of three or more groups has no form with covariates, or "
            "within subjects. Test one difference at a time, with contrast=, and "
            "divide alpha among them."
        )
    return design.group_codes
