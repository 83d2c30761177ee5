"""Clipping the scores' outliers, without the labels."""

from functools import cached_property

import numpy as np
from scipy import stats

from ..._linalg.projection import Projection
from ..._linalg.residuals import Residuals
from ..._linalg.rows import SparseRows
from ..._linalg.scores import AlteredScores, Scores, Sparsity
from ..._typing import FloatArray, IntArray, Matrix
from .base import Observed, Statistic
from .beta import Beta

#: Scores are clipped at this many standard deviations. That touches a twentieth of
#: normal values, and costs a test of them 1% of its efficiency.
CLIP = 2.0
#: Standardized quantiles, which stand for a sample of the normal distribution.
_NORMAL_SCORES = stats.zscore(stats.norm.ppf(np.linspace(0.01, 0.99, 50)))
#: A statistic computed from `_NORMAL_SCORES` is raised by this factor, for its error.
_SLACK = 1.02


def observe_clipped(statistic: Statistic, scores: Scores) -> tuple[Observed, Scores]:
    """Clip Qz at twice its root mean square; return the statistics, and those scores.

    Permuting the samples and clipping can be done in either order, so permutations
    stay as exact as they were. The effects remain those of the unclipped scores.
    """
    plain = Beta(statistic.design).observe(scores)
    clipped = _ClippedScores(scores, statistic.design.projection, plain)
    observed = statistic.observe(clipped).with_effects_of(plain)
    return observed._replace(
        statistics=observed.statistics * (plain.fit.df_hypothesis > 0),
        totals=observed.totals * plain.totals,
    ), clipped


def clipped_critical_values(statistic: Statistic, levels: FloatArray) -> FloatArray:
    """Return the statistics, after clipping, of normal scores with these P values.

    Clipping takes much from an effect in a rare class, and little from any other.
    """
    plain = statistic.critical_values(levels)
    if statistic.variance_groups:  # Welch's statistic is never clipped.
        return plain
    direction = statistic.design.narrowest_direction()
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


class _ClippedScores(AlteredScores):
    def __init__(self, scores: Scores, projection: Projection, plain: Observed) -> None:
        super().__init__(scores.n_samples, scores.sizes)
        self._scores = scores
        self._projection = projection
        self._plain = plain

    def arbitrary_order(self) -> IntArray:
        return self._scores.arbitrary_order()

    @cached_property
    def sparsity(self) -> Sparsity | None:
        return self._scores.sparsity

    def _compute(self, index: IntArray) -> Residuals:
        limits = CLIP / np.sqrt(self._scores.n_observed(index).clip(1))
        limits *= self._plain.testable[index]
        columns = self._scores.rows(index).clipped_columns(limits)
        noise = np.tile(self._plain.tolerances[index], (2, 1))
        return Residuals(columns, self._projection, noise)

    def _make_sparse_rows(self, index: IntArray, cells: Matrix) -> SparseRows:
        return self._compute(index).sparse_rows(np.arange(len(index)), cells)
