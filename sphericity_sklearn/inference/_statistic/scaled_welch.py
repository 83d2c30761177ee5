"""The form of Welch's statistic that the short selectors and the bound resample."""

import numpy as np

from ..._typing import FloatArray
from .beta import Beta
from .welch import Welch


class ScaledWelch(Welch):
    """Welch's t or F, as the √B that a pooled one of the same size has.

    Satterthwaite's degrees of freedom scatter widely in small groups, and a deviate
    that follows them ranks the scores badly. Resampling finds the law of this one. On
    the scale of B, a prior acts as it does on the pooled test.
    """

    is_bounded = True

    def _to_deviates(self, ratios: FloatArray, df: FloatArray) -> FloatArray:
        squares = ratios * df
        return np.sqrt(squares / (squares + self.design.df_error))

    def critical_deviates(self, levels: FloatArray) -> FloatArray:
        """Return those of the pooled test, which are a little too small."""
        return Beta(self.design).critical_deviates(levels)
