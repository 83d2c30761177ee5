"""Welch's statistic, which gives each group a variance of its own."""

import numpy as np
from scipy import special

from ..._linalg.rows import Rows
from ..._linalg.scores import Scores
from ..._linalg.tolerances import COLLINEARITY
from ..._typing import BoolArray, FloatArray, IntArray
from .._design import Design
from .base import SMALLEST_SPREAD, GroupFit, Observed, Statistic
from .beta import Beta, observe_chunk
from .group_model import GroupModel, VarianceGroup, fit_group
from .missing import refit_groups, refit_incomplete

#: Statistics that differ by more than this share of their size are never tied.
_WIDEST_TIE = 1e-3


class Welch(Statistic):
    """Welch's t of a difference or a contrast, or his F of several groups.

    A group's variance comes from its own regression on the covariates, so it is
    unbiased whatever the other groups' are. What is resampled is the z score
    that has the same P value as t or F at its own degrees of freedom.

    With `dense`, the basis has a column for each level of a factor covariate. That is
    slower, and gives the same statistic but other random rotations. The seeded results
    of the methods "beta" and "permutation" depend on it.
    """

    has_common_variance = is_bounded = False

    def __init__(self, design: Design, *, dense: bool = False) -> None:
        super().__init__(design)
        codes = _check_design(design)
        self.basis = np.empty((design.n_samples, 0))
        for code, label in enumerate(design.compared):
            inside = codes == code
            if np.linalg.norm(design.hypothesis_basis[inside]) > COLLINEARITY:
                self._add_group(fit_group(design, label, inside, dense=dense), inside)

    def _add_group(self, model: GroupModel, inside: BoolArray) -> None:
        coefficients = self.design.hypothesis_basis[:, 0] @ model.fitted
        if self.design.df_hypothesis > 1:
            coefficients = np.array([model.size**-0.5])
        start = self.basis.shape[1]
        self.basis = np.column_stack([self.basis, inside, model.fitted, model.held])
        fitted = slice(start + 1, start + 1 + model.fitted.shape[1])
        held = slice(fitted.stop, self.basis.shape[1])
        group = VarianceGroup(inside, model, start, fitted, held, coefficients)
        self.variance_groups = [*self.variance_groups, group]

    def observe(self, scores: Scores) -> Observed:
        """Return Welch's statistic as a B and as a z score."""
        observed = self.test(*self._fit_complete(scores))
        if scores.incomplete is None:
            return observed
        # Permutations compare the scores with a residual of 0 for each missing value.
        refitted = self.test(*self.fit(scores))
        return refitted._replace(
            statistics=observed.statistics * refitted.testable,
            tolerances=observed.tolerances,
            totals=observed.totals,
            testable=observed.testable,
        )

    def fit(self, scores: Scores) -> tuple[Observed, list[GroupFit]]:
        """Return the pooled test of the scores, and each group's fit at length 1."""
        plain, fits = self._fit_complete(scores)
        if scores.incomplete is None:
            return plain, fits
        plain = refit_incomplete(plain, scores.incomplete, self.design)
        groups = [group.inside for group in self.variance_groups]
        return refit_groups(plain, scores.incomplete, self.design, groups)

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
        statistics = self._to_statistics(ratios, df)
        # A rounding error in the score is magnified by 1 / (1 − B), so the tolerance
        # for ties grows by that factor.
        tolerances = 10 * self.design.n_samples**0.5 * plain.tolerances * (1 + ratios)
        variances = sum(fit.weight * fit.variance for fit in fits) * plain.totals
        return plain._replace(
            b_values=ratios / (1 + ratios),
            df_error=df,
            error_shares=1 / (1 + ratios),
            statistics=statistics,
            tolerances=np.minimum(tolerances, _WIDEST_TIE * (1 + statistics)),
            standard_errors=np.sqrt(variances) * plain.fit.effect_scales,
            df_effects=df,
        )

    def compute(self, rows: Rows, bases: FloatArray) -> FloatArray:
        """Return the z scores of Welch's statistic."""
        return self._to_statistics(*self._ratios(self._fit_groups(rows, bases)))

    def critical_values(self, levels: FloatArray) -> FloatArray:
        """Return the roots of the quantiles of χ²."""
        return np.sqrt(special.chdtri(self.design.df_hypothesis, levels))

    def _fit_groups(self, rows: Rows, bases: FloatArray) -> list[GroupFit]:
        squares, fits = rows.squares, []
        for group in self.variance_groups:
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
            variance = np.maximum(spread, SMALLEST_SPREAD) / group.model.df
            weight = float(group.coefficients @ group.coefficients)
            fits.append(GroupFit(estimate, variance, group.model.df, weight))
        return fits

    def _ratios(self, fits: list[GroupFit]) -> tuple[FloatArray, FloatArray]:
        """Return f_H F / df, and the error degrees of freedom df."""
        if self.design.df_hypothesis == 1:
            return _one_difference(fits)
        return _several_means(fits)

    def _to_statistics(self, ratios: FloatArray, df: FloatArray) -> FloatArray:
        """Approximate the z score; the distribution function is far too slow.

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


class ScaledWelch(Welch):
    """Welch's t or F, turned into √B as if it were a pooled t or F.

    Satterthwaite's degrees of freedom scatter widely in small groups, and a z score
    that depends on them ranks the scores badly. Resampling needs no degrees of freedom.
    And on the scale of B, a prior acts as it does on the pooled test.
    """

    is_bounded = True

    def _to_statistics(self, ratios: FloatArray, df: FloatArray) -> FloatArray:
        squares = ratios * df
        return np.sqrt(squares / (squares + self.design.df_error))

    def critical_values(self, levels: FloatArray) -> FloatArray:
        """Return the pooled test's critical values, which are a little too small."""
        return Beta(self.design).critical_values(levels)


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
            "Welch's test of three or more groups is not defined with covariates or "
            "within subjects. Test one difference at a time, with contrast=, or all as "
            "one family, with contrast='pairwise'."
        )
    return design.group_codes
