"""Saying what a test guarantees, and under which conditions."""

from ._design import Design
from ._plan import Plan
from ._procedure.base import FALSE_DISCOVERY
from ._statistic.methods import METHODS


def state_guarantee(plan: Plan, error_rate: str, *, has_missing: bool) -> str:
    """Say in one sentence what holds of `error_rate`."""
    options, (_, procedure, tests) = plan.options, plan.families[0]
    method, designs = METHODS[options.method], plan.designs
    design = max(designs, key=lambda design: not design.exchangeable)
    has_one_variance = not any(test.statistic.variance_groups for test in plan.tests)
    if method.assumes_normality:
        bound, basis = "at most", "a parametric test, not by permutations"
        spread = "with a common variance" if has_one_variance else "within each group"
        conditions = [design.units.model(spread)]
        if method.has_prior:
            bound = "approximately"
            conditions.append("the variables' variances follow the fitted prior")
    else:
        is_exact = design.exchangeable and has_one_variance
        is_exact = is_exact and not (options.min_effect or procedure.joins_contrasts)
        bound = "at most" if is_exact else "approximately"
        basis = "sign flips" if design.flips_signs else "permutations"
        basis += "" if design.exchangeable else " of residuals"
        if any(len(each) > 1 for each in tests.values()):
            basis += ", checked by permutations within subjects"
        conditions = [
            _invariance(design, options.min_effect, has_one_variance=has_one_variance)
        ]
    if has_missing:
        conditions.append(
            "the missing values of a variable without an effect do not depend on y"
        )
    if error_rate == FALSE_DISCOVERY:
        conditions.append("the tests are independent or positively dependent")
        # Compound P values can exceed the rate a little, even if they are independent.
        bound = "approximately" if method.has_prior else bound
    *others, last = conditions
    scope = f" over all {len(designs)} contrasts" if len(designs) > 1 else ""
    if options.min_effect:
        scope += f", with effects of up to ±{options.min_effect:.3g} counted as zero,"
    return (
        f"The {error_rate}{scope} is {bound} {options.alpha:g} by {basis}, if "
        f"{', '.join(others)}{', and ' * bool(others)}{last}."
    )


def _invariance(design: Design, min_effect: float, *, has_one_variance: bool) -> str:
    units = design.units.description
    if design.flips_signs:
        return design.units.symmetry
    if has_one_variance and min_effect:
        return f"the {units} are exchangeable once a score's effect is subtracted"
    if has_one_variance:
        return f"the {units} are exchangeable in each score that has no effect"
    return f"the {units} are independent and not too few or too skewed"
