"""Whether the sequencing depth follows the target closely enough to pass for an effect.

A size factor corrects the mean of a count, but not the mean of its logarithm: a shallow
sample has more zeros and more noise. So weakly expressed genes follow the depth.
"""

from collections.abc import Iterator

import numpy as np
from scipy import stats

from ..._counts import CountNormalizer, has_small_reference
from ..._linalg.blocks import ALL
from ...inference import Design

#: The artefact in a gene's statistic grows with the length of the log depths'
#: projection on the hypothesis. Simulated RNA-seq studies of 10 to 30 samples a group
#: err in 5% at a length of 1.5, in 7 to 8% at 2.5 and in 11 to 12% at 3.1.
_HARMFUL_LENGTH = 2.5
#: Depths that vary widely reach that length by chance, which the test allows for.
_CHANCE_LEVEL = 0.01


def depth_faults(normalizer: CountNormalizer, design: Design) -> Iterator[str]:
    """Yield the fault, if any, of a normalizer fitted on the samples of `design`."""
    measure = _measure_of_depth(normalizer)
    logs = design.residuals(np.log(getattr(normalizer, measure))[:, None]).columns(ALL)
    basis = design.hypothesis_basis
    explained = np.sum((basis.T @ logs) ** 2)
    if explained <= _HARMFUL_LENGTH**2:
        return
    share = explained / np.sum(logs**2)
    if stats.beta.sf(share, basis.shape[1] / 2, design.df_error / 2) > _CHANCE_LEVEL:
        return
    covariate = f"np.log(normalizer.{measure}) to the selector as a covariate"
    remedy = (
        f"Thinning has made only the totals equal. Pass {covariate}."
        if normalizer.depth_ is not None
        else f"Use CountNormalizer(thin=True), or pass {covariate}."
    )
    yield (
        f"the sequencing depth follows the target, which explains {share:.0%} of the "
        "variance of its logarithm. Genes with low counts then seem to change, even "
        f"after normalizing. {remedy}"
    )


def _measure_of_depth(normalizer: CountNormalizer) -> str:
    """Name the attribute that measures the depth best.

    Totals also move with a few abundant genes that change. But the size factors of
    sparse counts are noisy and understate the depth, and so fail as a covariate.
    """
    is_sparse = normalizer.skips_zeros_ or has_small_reference(normalizer)
    return (
        "totals_" if is_sparse and normalizer.totals_ is not None else "size_factors_"
    )
