"""Building the scores that a design tests."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from .._checks.matrix import Table
from .._linalg.scores import ScoreFamily
from .._typing import TableLike
from ..inference._design import Design
from ..inference._design.scores import column_scores
from ..scorers._base import BaseScorer, check_scorer, fit_clone


class FittedScores(NamedTuple):
    """The scorers and their scores under the Q of a design."""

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
    weights = [scorer.components_ for scorer in fitted]
    return FittedScores(design, fitted, columns.combined(weights))


def fit_for_each(
    scorers: list[BaseScorer],
    X: TableLike,
    table: Table,
    designs: Iterable[Design],
    known: Sequence[FittedScores] = (),
) -> list[FittedScores]:
    """Fit the scorers for each design, unless an earlier or `known` one has its Q."""
    fits: list[FittedScores] = []
    for design in designs:
        alike = (f for f in (*known, *fits) if _have_same_scores(design, f.design))
        fit = next(alike, None) or fit_scores(scorers, X, table, design)
        fits.append(fit._replace(design=design))
    return fits


def _have_same_scores(first: Design, second: Design) -> bool:
    """Compare the residuals of two designs, and those of any second tests."""
    ours, theirs = first.second, second.second
    if ours is None or theirs is None:
        return ours is theirs and first.has_same_residuals(second)
    return ours.has_same_residuals(theirs) and first.has_same_residuals(second)
