"""The plan of a fit: every choice about its tests, made once and before any result."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

from .._checks.matrix import Table
from .._checks.parameters import (
    check_choice,
    check_count,
    check_flag,
    check_fraction,
    check_not_negative,
)
from .._linalg.scores import ScoreFamily
from .._typing import TableLike
from ._automatic import is_resamplable
from ._design import Design, build_designs
from ._design.scores import column_scores
from ._null.base import Resampling
from ._procedure import PROCEDURES
from ._procedure.base import FAMILY_WISE, Procedure, check_decay
from ._statistic.base import Statistic
from ._statistic.beta import Beta
from ._statistic.methods import METHODS, choose_statistic
from ._statistic.min_effect import check_has_direction

#: In a partly paired study, the test of the pairs alone gets this share of α. Eight
#: pairs can reach it if α is 5%.
_SHARE_OF_PAIRS = 0.2
#: Data is taken for low counts if this share of it ties at its column's lowest value.
_COUNT_LIKE = 0.1


@dataclass(frozen=True)
class Options:
    """An estimator's checked arguments. They mean what they do in the selectors."""

    procedure: str
    method: str
    alpha: float
    design: str | Design
    contrast: Any
    equal_var: bool
    resampling: Resampling
    k: int = 1
    weight_decay: float = 0.5
    min_effect: float = 0.0
    #: Whether the estimator chooses its own test. `method` may then be "auto", and
    #: `procedure` is the one that it takes under permutations and without weights.
    automatic: bool = False

    @classmethod
    def of(cls, estimator: Any, procedure: str, method: str, **own: Any) -> "Options":
        """Read the arguments that all estimators have, and add their `own`."""
        for name in "alpha", "design", "contrast", "equal_var":
            own[name] = getattr(estimator, name)
        return cls(procedure, method, resampling=Resampling.of(estimator), **own)

    def __post_init__(self) -> None:
        check_fraction("alpha", self.alpha)
        check_choice("procedure", self.procedure, tuple(PROCEDURES))
        methods = ("auto", *METHODS) if self.automatic else tuple(METHODS)
        check_choice("method", self.method, methods)
        check_flag("equal_var", self.equal_var)
        check_count("k", self.k, 1)
        check_decay(self.weight_decay)
        check_not_negative("min_effect", self.min_effect)

    @property
    def error_rate(self) -> str:
        """What `alpha` refers to."""
        return PROCEDURES[self.procedure].error_rate

    def build_designs(
        self,
        table: Table,
        y: TableLike,
        covariates: TableLike = None,
        subjects: TableLike = None,
    ) -> dict[str | None, Design]:
        """Return the design of each contrast by its name; a single one has none."""
        given = y, covariates, subjects, self.contrast
        return build_designs(self.design, table, *given, automatic=self.automatic)


class Test(NamedTuple):
    """Some scores, and the statistic that tests them. The statistic has the design."""

    statistic: Statistic
    scores: ScoreFamily


class Family(NamedTuple):
    """Tests whose P values one procedure adjusts together."""

    #: The family's share of α. The procedure is already set to that level.
    share: float
    procedure: Procedure
    #: One or two tests for each contrast, by its position. A finding needs both.
    tests: dict[int, list[Test]]


class Plan(NamedTuple):
    """What is to be run."""

    #: The options, with the method and the procedure that were chosen.
    options: Options
    #: One or two families. A finding needs either, so they split α between them.
    families: list[Family]

    @property
    def tests(self) -> list[Test]:
        """The main test of each contrast."""
        return [tests[0] for tests in self.families[0].tests.values()]

    @property
    def designs(self) -> list[Design]:
        """The design of each contrast's main test."""
        return [test.statistic.design for test in self.tests]

    def alternatives(self, contrast: int) -> list[Test]:
        """Return the tests of a contrast that a finding may come from."""
        return [f.tests[contrast][0] for f in self.families if contrast in f.tests]


def make_plan(
    options: Options,
    table: Table,
    designs: list[Design],
    scores: list[ScoreFamily],
    *,
    can_permute: bool,
) -> Plan:
    """Choose the method, the procedure and the tests, for the scores of each contrast.

    A partly paired study gets a second family. The test of all its samples takes every
    column to have the same correlation within pairs, and would miss a column that
    varies far more between subjects. The test of the pairs alone finds that. The error
    rate of the two is at most the sum of theirs, be it family-wise or false discovery.
    """
    if options.automatic:
        options = _choose_method(options, scores, can_permute=can_permute)
    method = METHODS[options.method]
    _check_combination(options, scores)
    # The spread of a count follows its mean, and `min_effect` lets the means differ.
    are_counts = False
    if options.min_effect and not method.assumes_normality:
        are_counts = scores[0].source.share_at_floor() > _COUNT_LIKE
    statistic_of = partial(
        choose_statistic,
        method=method,
        equal_var=options.equal_var,
        automatic=options.automatic,
        spread_follows_effect=are_counts,
    )

    tests, of_pairs = {}, {}
    for index, (design, own) in enumerate(zip(designs, scores, strict=True)):
        tests[index] = [Test(statistic_of(design), own)]
        if options.min_effect:
            check_has_direction(design)
        second = design.second
        if second is None or method.assumes_normality:
            continue
        if second is design.guard:
            tests[index].append(Test(Beta(second), _under(second, own, table)))
        elif is_resamplable(second):
            of_pairs[index] = [Test(statistic_of(second), _under(second, own, table))]
    if not of_pairs:
        return Plan(options, [_family(options, 1, tests)])
    of_all = _family(options, 1 - _SHARE_OF_PAIRS, tests)
    return Plan(options, [of_all, _family(options, _SHARE_OF_PAIRS, of_pairs)])


def _choose_method(
    options: Options, scores: list[ScoreFamily], *, can_permute: bool
) -> Options:
    """Name the method and the procedure of an automatic selector."""
    has_sets = any(each.combines_columns for each in scores)
    is_family_wise = options.error_rate == FAMILY_WISE
    method, procedure = options.method, options.procedure
    if method == "auto" and can_permute:
        method = "robust" if has_sets and is_family_wise else "moderated"
    elif method == "auto":
        method = "beta" if has_sets else "empirical_bayes"
    if is_family_wise and METHODS[method].assumes_normality:
        procedure = "holm"
    # Weights by rank need the order of a scorer. A prior already favours the scores
    # with a large variance, so it gets no weights.
    if scores[0].weights and not METHODS[method].has_prior:
        procedure = f"weighted_{procedure}"
    return replace(options, method=method, procedure=procedure)


def _check_combination(options: Options, scores: list[ScoreFamily]) -> None:
    """Refuse what limma's moderated t test cannot do."""
    method, procedure = METHODS[options.method], PROCEDURES[options.procedure]
    if not (method.has_prior and method.assumes_normality):
        return
    if procedure.needs_order and scores[0].weights:
        raise ValueError(
            "method='empirical_bayes' gives the most variable scores P values that are "
            "too small, and a scorer puts those first in the testing order. Use "
            "procedure='holm', or method='beta'."
        )
    if any(each.combines_columns for each in scores):
        raise ValueError(
            "method='empirical_bayes' models the variances of single variables, but "
            "the scorer combines several. Use method='beta' or 'moderated', or no "
            "scorer."
        )
    if procedure.needs_maxima:
        raise ValueError(
            "method='empirical_bayes' has no joint distribution of the scores, which "
            "max-T needs. Use procedure='holm', or method='moderated'."
        )


def _under(design: Design, scores: ScoreFamily, table: Table) -> ScoreFamily:
    """Return the scores with the same weights, under the Q of a second test."""
    plain = () if scores.plain is None else scores.plain.weights
    return column_scores(design, table).combined(scores.weights, plain)


def _family(options: Options, share: float, tests: dict[int, list[Test]]) -> Family:
    # A prior favours the variable scores, and weights by variance would do so again.
    # With both, the error rate would not hold.
    decay = 0 if METHODS[options.method].has_prior else options.weight_decay
    procedure = PROCEDURES[options.procedure](
        share * options.alpha, options.k, decay, len(tests), options.automatic
    )
    return Family(share, procedure, tests)
