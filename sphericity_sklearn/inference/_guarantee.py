"""Saying what a test guarantees, and under which conditions."""

from ._design import Design
from ._family import FamilyTest
from ._null import METHODS
from ._procedure import FALSE_DISCOVERY


def state_guarantee(
    test: FamilyTest,
    designs: list[Design],
    *,
    has_missing: bool,
    error_rate: str | None = None,
) -> str:
    """Say in one sentence what holds, by default of the procedure's error rate."""
    procedure = test.make_procedure()
    error_rate = error_rate or procedure.error_rate
    method = METHODS[test.method]
    design = max(designs, key=lambda design: not design.exchangeable)
    has_one_variance = not any(test.make_statistic(d).variance_groups for d in designs)
    if method.assumes_normality:
        bound, basis = "at most", "a model, not by permutations"
        spread = "with a common variance" if has_one_variance else "within each group"
        conditions = [design.units.model(spread)]
        if method.moderation:
            bound = "approximately"
            conditions.append("the variables' variances follow the fitted prior")
    else:
        is_joint = len(designs) > 1 and procedure.joins_contrasts
        is_exact = design.exchangeable and has_one_variance and not is_joint
        is_exact = is_exact and not test.min_effect
        bound = "at most" if is_exact else "approximately"
        basis = "sign flips" if design.flips_signs else "permutations"
        basis += "" if design.exchangeable else " of residuals"
        if any(each.guard for each in designs):
            basis += ", checked by permutations within subjects"
        conditions = [
            _invariance(design, test.min_effect, has_one_variance=has_one_variance)
        ]
    if has_missing:
        conditions.append("the gaps of a variable without an effect do not follow y")
    if error_rate == FALSE_DISCOVERY:
        conditions.append("the tests are independent or positively dependent")
        # Compound P values can exceed the rate a little, even if they are independent.
        bound = "approximately" if method.moderation else bound
    *others, last = conditions
    scope = f" over all {len(designs)} contrasts" if len(designs) > 1 else ""
    if test.min_effect:
        scope += f", with effects of up to ±{test.min_effect:.3g} counted as none,"
    return (
        f"The {error_rate}{scope} is {bound} {test.alpha:g} by {basis}, if "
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
