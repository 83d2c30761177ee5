"""Welch's statistic, which gives each group a variance of its own."""

from typing import NamedTuple

import numpy as np
from scipy import special

from ..._linalg.rows import Rows
from ..._linalg.scores import Scores
from ..._linalg.tolerances import COLLINEARITY
from ..._messages import counted
from ..._typing import BoolArray, FloatArray, IntArray
from .._design import Design
from .base import (
    SMALLEST_SPREAD,
    GroupFit,
    Observed,
    Statistic,
    VarianceGroup,
)
from .beta import Beta, observe_chunk
from .group_model import FactorModel, GroupModel
from .missing import refit_groups, refit_incomplete

#: The widest tie between two deviates, as a share of their size.
_WIDEST_TIE = 1e-3


class _Group(NamedTuple):
    model: GroupModel
    #: Its columns of the basis: the indicator, then those of the model.
    indicator: int
    fitted: slice
    held: slice
    #: What turns the products with the fitted columns into the group's estimate.
    coefficients: FloatArray

    @property
    def df(self) -> int:
        return self.model.size - self.model.rank


class Welch(Statistic):
    """Welch's t of a difference or a contrast, or his F of several groups.

    A group's variance comes from its own regression on the covariates, so it is
    unbiased whatever the other groups' are. The deviate is the normal one that has
    the statistic's P value at its own degrees of freedom.
    """

    has_common_variance = is_bounded = False

    def __init__(self, design: Design) -> None:
        super().__init__(design)
        codes = _check_design(design)
        self._groups: list[_Group] = []
        self.basis = np.empty((design.n_samples, 0))
        for code, label in enumerate(design.compared):
            inside = codes == code
            if np.linalg.norm(design.hypothesis_basis[inside]) > COLLINEARITY:
                self._add_group(self._model(label, inside), inside)

    def _add_group(self, model: GroupModel, inside: BoolArray) -> None:
        coefficients = self.design.hypothesis_basis[:, 0] @ model.fitted
        if self.design.df_hypothesis > 1:
            coefficients = np.array([model.size**-0.5])
        start = self.basis.shape[1]
        self.basis = np.column_stack([self.basis, inside, model.fitted, model.held])
        fitted = slice(start + 1, start + 1 + model.fitted.shape[1])
        held = slice(fitted.stop, self.basis.shape[1])
        self._groups.append(_Group(model, start, fitted, held, coefficients))
        rotated = VarianceGroup(inside, fitted, model.errors)
        self.variance_groups = [*self.variance_groups, rotated]

    def _model(self, label: object, inside: BoolArray) -> GroupModel:
        kind = GroupModel if self.design.projection.levels is None else FactorModel
        return self._checked(label, kind(self.design, inside))

    def _checked(self, label: object, model: GroupModel) -> GroupModel:
        """Refuse a model that leaves its group no degree of freedom."""
        if model.size <= model.rank:
            remedy = "Leave that group out, or add to it."
            if model.rank > 1:
                remedy = (
                    "Use fewer covariates. A test within subjects needs no equal "
                    "variances of two conditions: use equal_var=True there."
                )
            raise ValueError(
                f"equal_var=False needs a variance in each group, but the mean and the "
                f"covariates leave none in {label!r}, which has "
                f"{counted(model.size, self.design.unit)}. {remedy}"
            )
        return model

    def observe(self, scores: Scores) -> tuple[Observed, Scores]:
        """Return Welch's statistic as a B, with its P value."""
        observed = self.test(*self._fit_complete(scores))
        if scores.gaps is None:
            return observed, scores
        # Permutations compare the scores with zeros in their gaps.
        refitted = self.test(*self.fit(scores))
        return refitted._replace(
            deviates=observed.deviates * refitted.testable,
            tolerances=observed.tolerances,
            totals=observed.totals,
            testable=observed.testable,
        ), scores

    def fit(self, scores: Scores) -> tuple[Observed, list[GroupFit]]:
        """Return the pooled test of the scores, and each group's fit at length 1."""
        plain, fits = self._fit_complete(scores)
        if scores.gaps is None:
            return plain, fits
        plain = refit_incomplete(plain, scores.gaps, self.design)
        groups = [group.inside for group in self.variance_groups]
        return refit_groups(plain, scores.gaps, self.design, groups)

    def _fit_complete(self, scores: Scores) -> tuple[Observed, list[GroupFit]]:
        plain = [observe_chunk(chunk, self.design) for chunk in scores.chunks()]
        blocks, index = [], np.arange(len(scores))
        for chunk in scores.split(index):
            rows = scores.rows(index[chunk])
            blocks.append(self._fit_groups(rows, rows.prepare(self.basis.T[:, None])))
        fits = [
            GroupFit(
                np.concatenate([block.estimate[:, 0] for block in parts]),
                np.concatenate([block.variance[:, 0] for block in parts]),
                parts[0].df,
                parts[0].weight,
            )
            for parts in zip(*blocks, strict=True)
        ]
        return Observed.join(plain), fits

    def test(self, plain: Observed, fits: list[GroupFit]) -> Observed:
        """Return Welch's test from the results of :meth:`fit`."""
        ratios, df = self._ratios(fits)
        deviates = self._to_deviates(ratios, df)
        # An error in the score grows with the effect's share of it.
        tolerances = 10 * self.design.n_samples**0.5 * plain.tolerances * (1 + ratios)
        variances = sum(fit.weight * fit.variance for fit in fits) * plain.totals
        return plain._replace(
            statistics=ratios / (1 + ratios),
            df_error=df,
            pvalues=special.betainc(
                df / 2, self.design.df_hypothesis / 2, 1 / (1 + ratios)
            ),
            deviates=deviates,
            tolerances=np.minimum(tolerances, _WIDEST_TIE * (1 + deviates)),
            standard_errors=np.sqrt(variances) * plain.fit.effect_scales,
            df_effects=df,
        )

    def deviates(self, rows: Rows, bases: FloatArray) -> FloatArray:
        """Return the normal deviates of Welch's statistic."""
        return self._to_deviates(*self._ratios(self._fit_groups(rows, bases)))

    def critical_deviates(self, levels: FloatArray) -> FloatArray:
        """Return the roots of the quantiles of χ²."""
        return np.sqrt(special.chdtri(self.design.df_hypothesis, levels))

    def _fit_groups(self, rows: Rows, bases: FloatArray) -> list[GroupFit]:
        squares, fits = rows.squares, []
        for group in self._groups:
            spread = squares.times(bases[group.indicator])
            spread -= group.model.other_squares(
                rows, bases[group.indicator], bases[group.held]
            )
            estimate = np.zeros_like(spread)
            for coefficient, vectors in zip(
                group.coefficients, bases[group.fitted], strict=True
            ):
                part = rows.times(vectors)
                spread -= part**2
                estimate += coefficient * part
            variance = np.maximum(spread, SMALLEST_SPREAD) / group.df
            weight = float(group.coefficients @ group.coefficients)
            fits.append(GroupFit(estimate, variance, group.df, weight))
        return fits

    def _ratios(self, fits: list[GroupFit]) -> tuple[FloatArray, FloatArray]:
        """Return f_H F / df, and the error degrees of freedom df."""
        if self.design.df_hypothesis == 1:
            return _one_difference(fits)
        return _several_means(fits)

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


def _one_difference(fits: list[GroupFit]) -> tuple[FloatArray, FloatArray]:
    """Return t² / df, with Satterthwaite's df."""
    estimate, total, uncertainty = np.zeros((3, *fits[0].variance.shape))
    for fit in fits:
        share = fit.weight * fit.variance
        estimate += fit.estimate
        total += share
        uncertainty += share**2 / fit.df
    df = total**2 / uncertainty
    return estimate**2 / (total * df), df


def _several_means(fits: list[GroupFit]) -> tuple[FloatArray, FloatArray]:
    """Return f_H F / df for Welch's (1951) analysis of variance."""
    k = len(fits)
    means = np.array([fit.estimate for fit in fits])
    weights = 1 / np.array([fit.weight * fit.variance for fit in fits])
    shares = weights / weights.sum(axis=0)
    between = (weights * (means - (shares * means).sum(axis=0)) ** 2).sum(axis=0)
    uncertainty = np.zeros_like(between)
    for share, fit in zip(shares, fits, strict=True):
        uncertainty += (1 - share) ** 2 / fit.df
    df = (k**2 - 1) / (3 * uncertainty)
    return between / (df + 2 * (k - 2) / 3), df


def has_group_variances(design: Design) -> bool:
    """Tell whether each group can be given a variance of its own."""
    try:
        Welch(design)
    except ValueError:
        return False
    return True


def _check_design(design: Design) -> IntArray:
    if design.group_codes is None:
        raise ValueError(
            f"equal_var=False gives each group its own variance, but the design "
            f"{design.kind!r} has no groups. Pass labels as y, or use equal_var=True."
        )
    if design.df_hypothesis > 1 and (
        design.has_covariates or design.units.are_whitened
    ):
        raise ValueError(
            "Welch's test of three or more groups has no form with covariates, or "
            "within subjects. Test one difference at a time, with contrast=, or all "
            "as one family, with contrast='pairwise'."
        )
    return design.group_codes


class DenseWelch(Welch):
    """Welch's test with a column of the basis for each level of a factor.

    The statistic is the same. But rotations turn those columns too, so a seed gives
    other draws, and the time grows with the number of levels.
    """

    def _model(self, label: object, inside: BoolArray) -> GroupModel:
        # This refuses thousands of pairs, before they could fill a huge dense basis.
        super()._model(label, inside)
        return self._checked(label, GroupModel(self.design, inside))


class ScaledWelch(Welch):
    """Welch's t or F, as the √B that a pooled one of the same size has.

    Satterthwaite's degrees of freedom scatter widely in small groups, and a deviate
    that follows them ranks the scores badly. Resampling finds the law of this one. On
    the scale of B, a prior acts as it does on the pooled test.
    """

    is_bounded = True

    def _to_deviates(self, ratios: FloatArray, df: FloatArray) -> FloatArray:
        squares = ratios * df
        return np.sqrt(squares / (squares + self.design.df_error))

    def critical_deviates(self, levels: FloatArray) -> FloatArray:
        """Return those of the pooled test, which are a little too small."""
        return Beta(self.design).critical_deviates(levels)
