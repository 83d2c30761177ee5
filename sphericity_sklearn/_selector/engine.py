"""A fit from top to bottom: from X and the designs to the adjusted P values."""

from collections.abc import Sequence
from functools import partial, reduce

import numpy as np

from .._checks.matrix import Table
from .._messages import few, warn_of_input
from .._typing import BoolArray, FloatArray, TableLike
from ..inference._automatic import choose_permutations
from ..inference._design import Design
from ..inference._diagnostics import diagnose
from ..inference._null.base import NullDistribution, require_both
from ..inference._null.exchangeable import PermutationNull, PooledNull
from ..inference._null.model import ModelNull
from ..inference._plan import Family, Options, Plan, Test, make_plan
from ..inference._procedure.base import Decision
from ..inference._statistic.base import Observed
from ..inference._statistic.methods import METHODS, observe
from ..inference._statistic.sandwich import with_sandwich_errors
from ..scorers._base import BaseScorer
from .result import Outcome
from .scoring import FittedScores, fit_for_each, plain_sums


def run_tests(
    options: Options,
    scorers: list[BaseScorer],
    X: TableLike,
    table: Table,
    designs: list[Design],
    known: Sequence[FittedScores] = (),
) -> tuple[Plan, list[FittedScores], list[Outcome]]:
    """Test the scores in the design of each contrast. `known` scores are used again."""
    # Choose which samples are permuted with which, from the designs alone.
    permutable = choose_permutations(designs) if options.method == "auto" else designs
    designs = permutable or designs

    # Build the scores without the labels, and plan their tests.
    fits = fit_for_each(scorers, X, table, designs, known)
    scores = [plain_sums(fit) if options.min_effect else fit.family for fit in fits]
    plan = make_plan(options, table, designs, scores, can_permute=bool(permutable))

    outcomes: dict[int, Outcome] = {}
    for family in plan.families:
        procedure, nulls, raws = family.procedure, [], []
        for tests in family.tests.values():
            # Observe the statistics of the contrast's one or two tests.
            own = list(map(partial(_observe, plan.options), tests))
            nulls.append(own[0])

            # Get the raw P values by resampling, or from a parametric distribution.
            raws.append(reduce(require_both, map(procedure.resample, own)))

        # Adjust the P values of all contrasts together.
        decisions = procedure.adjust(nulls, raws)

        # Warn where the data contradicts a test, and keep the results.
        parts = zip(family.tests, nulls, raws, decisions, strict=True)
        for contrast, null, raw, decision in parts:
            diagnose(plan, family, contrast, null, raw, decision)
            outcome = _outcome(plan.options, family, contrast, null.observed, decision)
            if contrast in outcomes:
                outcome = _either(outcomes[contrast], outcome)
            outcomes[contrast] = outcome
    return plan, fits, list(outcomes.values())


def _observe(options: Options, test: Test) -> NullDistribution:
    """Return the observed statistics, with the null distribution to compare them to."""
    method = METHODS[options.method]
    observed, scores = observe(test.statistic, test.scores, method, options.min_effect)
    if method.assumes_normality:
        return ModelNull(test.statistic, scores, observed, options.resampling)
    kind = PooledNull if method.has_prior else PermutationNull
    return kind(test.statistic, scores, observed, options.resampling)


def _outcome(
    options: Options,
    family: Family,
    contrast: int,
    observed: Observed,
    decision: Decision,
) -> Outcome:
    """Return what users see of a test. Its adjusted P values refer to all of α."""
    test, rejected = family.tests[contrast][0], family.procedure.rejects(decision)
    adjusted = decision.adjusted_pvalues / family.share
    scores = observed.fit.f_statistics()
    effects, errors, df = _estimates(test, observed, options)
    return Outcome(
        statistics=observed.b_values,
        pvalues=decision.pvalues,
        adjusted_pvalues=np.minimum(adjusted, np.where(rejected, options.alpha, 1)),
        rejected=rejected,
        thresholds=decision.thresholds,
        tested=decision.tested,
        signs=_signs(observed, rejected),
        # Unlike f_classif, f_regression gives a constant column 0.
        scores=np.nan_to_num(scores) if test.statistic.design.tests_slope else scores,
        effects=effects,
        standard_errors=errors,
        df_effects=df,
        sort_keys=np.where(observed.testable, decision.sort_keys, np.inf),
        tests=np.zeros(len(rejected), dtype=np.intp),
    )


def _either(first: Outcome, second: Outcome) -> Outcome:
    """Take each score's results from the test with the smaller adjusted P value."""
    is_second = second.adjusted_pvalues < first.adjusted_pvalues
    ours, theirs = vars(first), vars(second) | {"tests": 1}
    return Outcome(**{k: np.where(is_second, theirs[k], ours[k]) for k in ours})


def _estimates(
    test: Test, observed: Observed, options: Options
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return the effects per unit of weight, their standard errors, and their df.

    A gene set's effect is that of its plain mean. Weights that were fitted to X have
    seen the effects, and would bias them.
    """
    (statistic, scores), method = test, METHODS[options.method]
    if scores.plain is not None:
        scores = scores.plain
        observed, _ = observe(statistic, scores, method)
    if statistic.design.has_uneven_subjects and not method.assumes_normality:
        observed = with_sandwich_errors(observed, scores, statistic.design)
    totals, df = scores.total_weights(), observed.df_effects.astype(np.float64)
    return observed.effects / totals, observed.standard_errors / totals, df


def _signs(observed: Observed, rejected: BoolArray) -> FloatArray:
    """Return the signs of the effects; for a finding, the sign that was tested."""
    signs = np.sign(np.nan_to_num(observed.effects))
    opposed = np.flatnonzero(rejected & (signs * observed.signs < 0))
    if len(opposed):
        warn_of_input(
            f"Outliers reverse the effect of the significant scores at {few(opposed)}: "
            "the reported direction is that of the clipped score, but the effect is "
            "that of the unclipped score. Inspect these scores with ScoreDisplay."
        )
    return np.where(rejected, observed.signs, signs)
