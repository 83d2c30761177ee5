"""Choosing a method from the designs alone, and saying what it guarantees."""

from ._design import Design
from ._family import FamilyTest
from ._null_law import METHODS
from ._null_law.exchangeable import rearrangements
from ._procedure import FALSE_DISCOVERY
from ._statistic import Beta

#: With this many different arrangements, five lie within an error rate of 5%. Each of
#: several contrasts gets a share of that rate, and two must lie within the share.
_FEWEST_ARRANGEMENTS, _FEWEST_PER_CONTRAST = 100, 40
#: With fewer error degrees of freedom, permuted residuals are too unlike the data.
_FEWEST_DF_FOR_RESIDUALS = 8


def can_permute(designs: list[Design]) -> bool:
    """Tell whether each contrast of a family has enough arrangements."""
    needed = max(_FEWEST_ARRANGEMENTS, _FEWEST_PER_CONTRAST * len(designs))
    return all(
        rearrangements(Beta(design), 1, 0).n_distinct >= needed
        and (design.exchangeable or design.df_error >= _FEWEST_DF_FOR_RESIDUALS)
        for design in designs
    )


def state_guarantee(
    test: FamilyTest,
    designs: list[Design],
    *,
    has_gaps: bool,
    error_rate: str | None = None,
) -> str:
    """Say in one sentence what holds, by default of the procedure's error rate."""
    error_rate = error_rate or test.make_procedure().error_rate
    method = METHODS[test.method]
    design = max(designs, key=lambda design: not design.exchangeable)
    has_one_variance = all(test.make_statistic(d).has_common_variance for d in designs)
    if method.assumes_normality:
        bound, basis = "at most", "a model, not by permutations"
        spread = "with a common variance" if has_one_variance else "within each group"
        conditions = [design.units.model(spread)]
        if method.moderation:
            bound = "approximately"
            conditions.append("the variables' variances follow the fitted prior")
    else:
        is_exact = design.exchangeable and has_one_variance
        bound = "at most" if is_exact else "approximately"
        basis = "sign flips" if design.flips_signs else "permutations"
        basis += "" if design.exchangeable else " of residuals"
        conditions = [_invariance(design, has_one_variance=has_one_variance)]
    if has_gaps:
        conditions.append("the gaps of a variable without an effect do not follow y")
    if error_rate == FALSE_DISCOVERY:
        conditions.append("the tests are independent or positively dependent")
        # Compound P values can exceed the rate a little, even if they are independent.
        bound = "approximately" if method.moderation else bound
    *others, last = conditions
    scope = f" over all {len(designs)} contrasts" if len(designs) > 1 else ""
    return (
        f"The {error_rate}{scope} is {bound} {test.alpha:g} by {basis}, if "
        f"{', '.join(others)}{', and ' * bool(others)}{last}."
    )


def _invariance(design: Design, *, has_one_variance: bool) -> str:
    units = design.units.description
    if design.flips_signs:
        return design.units.symmetry
    if has_one_variance:
        return f"the {units} are exchangeable in each score that has no effect"
    return f"the {units} are independent and not too few or too skewed"
