"""A statistic of scores whose outliers were clipped without the labels."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy import stats

from ..._linalg.blocks import ALL
from ..._linalg.projection import Projection
from ..._linalg.residuals import Residuals
from ..._linalg.scores import Scores, Sparsity
from ..._linalg.sparse_rows import SparseRows
from ..._typing import BoolArray, FloatArray, IntArray, Matrix
from .base import Adapted, Observed, Statistic
from .beta import Beta

#: Scores are clipped at this many standard deviations. That touches a twentieth of
#: normal values, and costs a test of them 1% of its efficiency.
CLIP = 2.0
#: Values that stand for the normal law, and the error to allow for their use.
_NORMAL_SCORES, _SLACK = stats.zscore(stats.norm.ppf(np.linspace(0.01, 0.99, 50))), 1.02


def clipped(statistic: Statistic) -> Statistic:
    """Return the statistic of clipped scores, unless it is Welch's.

    There, clipping would shrink the spread of the variable group, and with it the
    standard error.
    """
    return statistic if statistic.variance_groups else Clipped(statistic)


class Clipped(Adapted):
    """B after clipping Qz at twice its root mean square.

    Rearranging the samples and clipping can be done in either order, so permutations
    stay as exact as they were. Effects remain those of the scores as they are.
    """

    _statistic: Beta

    def observe(self, scores: Scores) -> tuple[Observed, Scores]:
        """Return the statistics of the clipped scores, and those scores."""
        plain, _ = Beta(self.design).observe(scores)
        tested = _ClippedScores(scores, self.design.projection, plain)
        observed, _ = self._statistic.observe(tested)
        return observed._replace(
            deviates=observed.deviates * (plain.fit.df_hypothesis > 0),
            totals=observed.totals * plain.totals,
            fit=plain.fit,
            effects=plain.effects,
            standard_errors=plain.standard_errors,
            df_effects=plain.df_effects,
        ), tested

    def expected_deviates(self, levels: FloatArray) -> FloatArray:
        """Return √B after clipping, of normal scores with an effect in few samples.

        Clipping takes much from the effect in a rare class, and else next to nothing.
        """
        plain, direction = (
            self.critical_deviates(levels),
            self.design.narrowest_direction(),
        )
        pattern, counts = np.unique(
            (direction * len(direction) ** 0.5).round(1), return_counts=True
        )
        shares = counts / counts.sum()
        pattern /= np.sqrt(shares @ pattern**2)
        effects = np.multiply.outer(plain, pattern)[..., None]
        noise = np.multiply.outer(np.sqrt(1 - plain**2), _NORMAL_SCORES)[..., None, :]
        values = np.clip(effects + noise, -CLIP, CLIP)
        means, squares = values.mean(axis=-1), (values**2).mean(axis=-1)
        kept = means @ (shares * pattern) / np.sqrt(squares @ shares)
        return np.minimum(plain, _SLACK * kept)


class _ClippedScores(Scores):
    are_altered = True

    def __init__(self, scores: Scores, projection: Projection, plain: Observed) -> None:
        super().__init__(scores.n_samples, scores.sizes)
        self._scores = scores
        self._projection = projection
        self._plain = plain

    def mostly_tied(self) -> BoolArray:
        return self._scores.mostly_tied()

    def arbitrary_order(self) -> IntArray:
        return self._scores.arbitrary_order()

    @cached_property
    def sparsity(self) -> Sparsity | None:
        return self._scores.sparsity

    def _clip(self, index: IntArray) -> Residuals:
        limits = CLIP / np.sqrt(self._scores.n_observed(index).clip(1))
        limits *= self._plain.testable[index]
        columns = self._scores.rows(index).clipped_columns(limits)
        noise = np.tile(self._plain.tolerances[index], (2, 1))
        return Residuals(columns, self._projection, noise)

    def _make_chunks(self) -> Iterator[Residuals]:
        index = np.arange(len(self))
        return (self._clip(index[chunk]) for chunk in self.split(index))

    def _make_rows(self, index: IntArray) -> FloatArray:
        return np.ascontiguousarray(self._clip(index).unit_columns(ALL).T)

    def _make_sparse_rows(self, index: IntArray, cells: Matrix) -> SparseRows:
        return self._clip(index).sparse_rows(np.arange(len(index)), cells)
