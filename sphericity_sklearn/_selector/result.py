"""What a selector keeps of each contrast, and how that becomes its attributes."""

from dataclasses import MISSING, dataclass, fields
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from .._checks.matrix import Table
from .._linalg.tolerances import TIE_DECIMALS
from .._typing import BoolArray, FloatArray, IntArray, NameArray
from ..inference._design import Design
from ..inference._design.scores import column_means, describe_missing
from ..inference._plan import Options, Test
from ..inference._procedure.base import FAMILY_WISE
from ..inference._statistic.methods import METHODS, Method
from ..scorers._base import BaseScorer
from .scoring import FittedScores


class Settings(NamedTuple):
    """What the fit was made with. `set_params` leaves this as it is."""

    alpha: float
    error_rate: str
    method_name: str
    n_permutations: int
    #: Whether `scorer` was a list, however short.
    lists_scorers: bool
    #: Whether the table names the error rate, which that of format 1 does not.
    names_error_rate: bool = True
    #: The largest effect that the null hypothesis allows.
    min_effect: float = 0.0

    @classmethod
    def of(cls, options: Options, scorer: Any) -> "Settings":
        """Keep the options that tables and plots read."""
        return cls(
            options.alpha,
            options.error_rate,
            options.method,
            options.resampling.n_permutations,
            lists_scorers=isinstance(scorer, list | tuple),
            min_effect=options.min_effect,
        )

    @property
    def method(self) -> Method:
        """Where the P values came from."""
        return METHODS[self.method_name]


@dataclass(frozen=True, eq=False, kw_only=True)
class Outcome:
    """What the tests give to each score of one contrast: the selector's attributes."""

    statistics: FloatArray
    pvalues: FloatArray
    adjusted_pvalues: FloatArray
    rejected: BoolArray
    thresholds: FloatArray
    tested: BoolArray
    signs: FloatArray
    #: These four are None in a selector that was pickled without them.
    scores: FloatArray | None
    effects: FloatArray | None
    standard_errors: FloatArray | None
    df_effects: FloatArray | None
    #: The test that each score's results are from: 1 for the pairs alone, else 0. It is
    #: no attribute of the selector, and None in formats 1 to 4.
    tests: IntArray | None = None
    #: The `sort_keys` of :class:`Decision`, which are likewise private and may be None.
    sort_keys: FloatArray | None = None


@dataclass(frozen=True, eq=False)
class Result(Outcome):
    """The outcome of one contrast, with what tables and plots need besides."""

    #: The name of the contrast, if it is one of a family.
    contrast: str | None
    design: Design
    scorers: list[BaseScorer]
    settings: Settings
    #: The mean of each column of X; None if X was centred, or in an older pickle.
    means: FloatArray | None
    #: These two are None if X has no missing values.
    n_observed: IntArray | None
    absent_in: NameArray | None
    #: The effects of the columns of X, of shape (n_tests, df_hypothesis, n_features).
    #: They are None without a scorer, and in formats 1 to 4.
    column_effects: FloatArray | None = None

    @classmethod
    def of(
        cls,
        contrast: str | None,
        fit: FittedScores,
        tests: list[Test],
        outcome: Outcome,
        settings: Settings,
        table: Table,
    ) -> "Result":
        """Add to the outcome of some `tests` what tables and plots need."""
        design = tests[0].statistic.design
        effects = np.array(list(map(_column_effects, tests))) if fit.scorers else None
        return cls(
            contrast,
            design,
            fit.scorers,
            settings,
            column_means(fit.family, table),
            *describe_missing(design, table),
            column_effects=effects,
            **vars(outcome),
        )

    def evidence_order(self) -> IntArray:
        """Return the positions of the scores, the strongest evidence first."""
        return order_by_evidence([self])


#: The fields of a result that become attributes, with a value for each score.
_PER_SCORE = [field.name for field in fields(Outcome) if field.default is MISSING]
_PER_SCORE += ["n_observed", "absent_in"]


def _column_effects(test: Test) -> FloatArray:
    """Return each column's effect, in several coordinates if it has no sign."""
    design = test.statistic.design
    products = test.scores.data.inner_products(design.hypothesis_basis)
    return products * design.effect_scale if design.directions else products


def order_by_evidence(results: list[Result]) -> IntArray:
    """Put the findings first, and the other scores in the order of their sort keys.

    Ties go to the smaller adjusted P value, the smaller raw one, and the larger B.
    """
    keys = []
    for each in results:
        own = np.where(
            each.rejected, 0, 0 if each.sort_keys is None else each.sort_keys
        )
        with np.errstate(divide="ignore"):
            exact = -each.statistics, np.log(each.pvalues), own
        # Rounding error must not decide between equal scores; their order does.
        statistics, pvalues, own = np.round(exact, TIE_DECIMALS)
        keys.append([statistics, pvalues, each.adjusted_pvalues, own, ~each.rejected])
    return np.lexsort(np.hstack(keys))


def public_attributes(results: list[Result]) -> dict[str, Any]:
    """Return the fitted attributes, in which a single contrast is not in a list."""
    first, attributes = results[0], dict[str, Any]()
    for name in _PER_SCORE:
        parts = [getattr(result, name) for result in results]
        is_whole = len(parts) == 1 or parts[0] is None
        attributes[f"{name}_"] = parts[0] if is_whole else np.concatenate(parts)
    is_family = first.contrast is not None
    scorers = [scorer for result in results for scorer in result.scorers]
    is_list = is_family or first.settings.lists_scorers
    return attributes | {
        "contrasts_": [result.contrast for result in results] if is_family else None,
        "design_": [result.design for result in results] if is_family else first.design,
        "scorer_": (scorers if is_list else scorers[0]) if scorers else None,
        "error_rate_": first.settings.error_rate,
        "n_tested_": int(attributes["tested_"].sum()),
    }


def results_from_attributes(state: dict[str, Any]) -> list[Result]:
    """Return the results of a selector of format 1, 2 or 3, which stored only those."""
    names = state.get("contrasts_") or [None]
    designs = state["design_"] if names[0] else [state["design_"]]
    scorers = state["scorer_"] or []
    scorers = scorers if isinstance(scorers, list) else [scorers]
    settings = Settings(
        state["alpha"],
        state.get("error_rate_", FAMILY_WISE),
        state.get("method_", state["method"]),
        state["n_permutations"],
        lists_scorers=isinstance(state["scorer"], list | tuple),
        names_error_rate=state.get("_names_error_rate_", "effects_" in state),
    )
    width = len(scorers) // len(names)
    own = [scorers[i * width : (i + 1) * width] for i in range(len(names))]
    sizes = [sum(s.components_.shape[0] for s in each) for each in own]
    edges = np.cumsum([0, *(size or state["n_features_in_"] for size in sizes)])
    arrays = {name: state.get(f"{name}_") for name in _PER_SCORE}
    results = []
    for i, (start, stop) in enumerate(pairwise(edges)):
        parts: Any = {k: a if a is None else a[start:stop] for k, a in arrays.items()}
        results.append(Result(names[i], designs[i], own[i], settings, None, **parts))
    return results
