"""B where the spread may grow with a sample's weight in the test."""

import numpy as np

from ..._linalg.scores import Scores
from ..._linalg.tolerances import COLLINEARITY
from ..._typing import FloatArray
from .._design import Design
from .base import Observed
from .beta import Beta

#: The scores' common excess variance is ignored up to this many standard errors.
_COMMON_ERRORS = 1
#: The excess of a single score needs more, since among many some are high by chance.
_OWN_ERRORS = 2


class Discounted(Beta):
    """B, discounted where the samples that weigh most in the test vary most.

    An effect then varies more than permutations show. The excess is estimated from the
    squared residuals, and the observed F is divided by 1 plus that. The permuted
    values stay as they are, so the test stays exact for exchangeable samples.

    A few samples may carry nearly all the weight, and one score says little about
    their spread. So the excess is that of all scores together. Rare words and flags
    are left out: their spread follows their mean, and is an effect itself.

    With `each_alone`, a score is also discounted for its own excess. That is for null
    hypotheses that allow an uneven spread. In a survival study, a score that marks long
    follow-up varies most where the log-rank scores do, yet has no effect. And a count
    whose effect is below `min_effect` varies most in the group where it is higher.
    """

    def __init__(self, design: Design, *, each_alone: bool = False) -> None:
        super().__init__(design)
        self._each_alone = each_alone or design.tests_survival
        self.has_common_variance = not design.tests_survival

    def observe(self, scores: Scores) -> Observed:
        """Return B, with the discounted statistics."""
        observed = super().observe(scores)
        factors, squares = 1 + self._excesses(scores), observed.statistics**2
        statistics = np.sqrt(squares / (squares + factors * (1 - squares)))
        return observed._replace(statistics=statistics)

    def _excesses(self, scores: Scores) -> FloatArray:
        """Return each effect's true variance over the pooled estimate, minus 1."""
        design, shares = self.design, self.design.error_shares()
        used, is_spread = shares > 0, ~scores.mostly_tied
        # A residual shows its sample's excess variance only in part.
        weights = (design.hypothesis_basis[used] ** 2).mean(axis=1) / shares[used]
        weights -= weights.mean()
        own, profile, start = np.zeros(len(scores)), np.zeros(used.sum()), 0
        for block, _ in scores.along(design.hypothesis_basis):
            squares = design.errors(block)[used] ** 2 / shares[used, None]
            means, columns = squares.mean(axis=0), slice(start, start + block.shape[1])
            is_noise = means <= COLLINEARITY**2 * (block**2).mean(axis=0)
            squares /= np.where(is_noise, np.inf, means)
            profile += squares @ is_spread[columns]
            if self._each_alone:
                own[columns] = _clear_excess(weights, squares, _OWN_ERRORS)
            start = columns.stop
        common = _clear_excess(weights, profile / (profile.mean() or 1), _COMMON_ERRORS)
        return np.maximum(own, common * is_spread)


def _clear_excess(weights: FloatArray, squares: FloatArray, errors: int) -> FloatArray:
    """Return ``weights @ squares``, shrunk to 0 as far as chance explains it.

    This is James and Stein's rule, with the variance over all orders of the samples.
    """
    excess = np.maximum(weights @ squares, COLLINEARITY)
    variance = (weights @ weights) * squares.var(axis=0, ddof=1)
    clear = excess - errors**2 * variance / excess
    return np.where(clear > COLLINEARITY, clear, 0)
