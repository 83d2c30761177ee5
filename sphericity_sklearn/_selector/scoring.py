"""Building the scores that a design tests, without the labels."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from .._checks.matrix import Table
from .._linalg.scores import ScoreFamily, combines_columns
from .._messages import warn_of_validity
from .._typing import TableLike
from ..inference._design import Design
from ..inference._design.base import probe_residuals
from ..inference._design.scores import column_scores
from ..scorers._base import BaseScorer, check_scorer, fit_clone, plain_weights
from ..scorers._gene_sets._scorer import has_named_sets

#: Residuals that agree to this many decimals differ only by rounding.
_KEY_DECIMALS = 8


class FittedScores(NamedTuple):
    """The scorers and their scores under the Q of a design."""

    #: The first design that had this Q.
    design: Design
    scorers: list[BaseScorer]
    family: ScoreFamily


def fit_scores(
    scorers: list[BaseScorer], X: TableLike, table: Table, design: Design
) -> FittedScores:
    """Fit clones of the scorers under the design's Q."""
    for scorer in scorers:
        check_scorer(scorer, table.values.shape[1])
    columns = column_scores(design, table)
    fitted = [fit_clone(scorer, X, table, columns.data) for scorer in scorers]
    return FittedScores(design, fitted, scores_of(fitted, columns))


def scores_of(scorers: list[BaseScorer], columns: ScoreFamily) -> ScoreFamily:
    """Return the scores that fitted scorers make of some columns."""
    weights = [scorer.components_ for scorer in scorers]
    return columns.combined(weights, list(map(plain_weights, scorers)))


def plain_sums(fit: FittedScores) -> ScoreFamily:
    """Return each set's plain sum in the place of its score, for `min_effect`.

    The null hypothesis then allows an effect, and fitted weights would follow it.
    """
    for scorer in fit.scorers:
        if not has_named_sets(scorer) and combines_columns(scorer.components_):
            warn_of_validity(
                "min_effect does not control the error rate with "
                f"{type(scorer).__name__}: this scorer fits its members or weights to "
                "X, which favours columns whose effects are large by chance. Leave "
                "min_effect out, or use it with single columns or named gene sets."
            )
    return fit.family if fit.family.plain is None else fit.family.plain


def fit_for_each(
    scorers: list[BaseScorer],
    X: TableLike,
    table: Table,
    designs: Iterable[Design],
    known: Sequence[FittedScores] = (),
) -> list[FittedScores]:
    """Fit the scorers for each design, unless an earlier or `known` one has its Q."""
    by_key, fits = {_residuals_key(fit.design): fit for fit in known}, []
    for design in designs:
        key = _residuals_key(design)
        if key not in by_key:
            by_key[key] = fit_scores(scorers, X, table, design)
        fits.append(by_key[key])
    return fits


def _residuals_key(design: Design) -> bytes:
    """Return what two designs share only if they have the same Q."""
    return (probe_residuals(design).round(_KEY_DECIMALS) + 0.0).tobytes()
