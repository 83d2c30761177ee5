"""A correlation that allows each sample a variance of its own."""

import numpy as np

from ..._linalg.blocks import CHUNK_ELEMENTS, block_slices
from ..._linalg.scores import Scores
from ..._typing import FloatArray
from .._design import Design
from .base import Observed, products
from .beta import Beta

#: The least variance of a product of unit vectors, to divide by safely.
_SMALLEST_VARIANCE = 1e-14


class Studentized(Beta):
    """Σ hz / √(n Σ h²z²), for a score z and a hypothesis h of one direction.

    It is close to √B if the size of z is unrelated to that of h. Otherwise it keeps
    its law where √B does not (DiCiccio and Romano 2017). A log-rank score varies most
    in the samples that are followed longest, and a gene may mark just those.
    """

    has_common_variance = False

    def __init__(self, design: Design) -> None:
        super().__init__(design)
        self.basis, self.is_linear = design.hypothesis_basis, False

    def observe(self, scores: Scores) -> tuple[Observed, Scores]:
        """Return B, with the studentized deviates."""
        observed, _ = super().observe(scores)
        deviates, basis = np.empty(len(scores)), self.basis.T[:, None, :]
        for chunk in block_slices(len(scores), scores.n_samples, CHUNK_ELEMENTS):
            rows = scores.unit_scores(np.arange(chunk.start, chunk.stop))
            deviates[chunk] = self.deviates(rows, basis)[:, 0]
        deviates *= observed.fit.df_hypothesis > 0
        return observed._replace(deviates=deviates), scores

    def deviates(self, rows: FloatArray, bases: FloatArray) -> FloatArray:
        """Return the absolute value of the statistic."""
        variances = rows.shape[-1] * products(rows**2, bases[0] ** 2)
        lengths = np.abs(products(rows, bases[0]))
        return lengths / np.sqrt(np.maximum(variances, _SMALLEST_VARIANCE))
