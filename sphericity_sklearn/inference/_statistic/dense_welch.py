"""The form of Welch's test that the seeds of "beta" and "permutation" rest on."""

from ..._typing import BoolArray
from .group_model import GroupModel
from .welch import Welch


class DenseWelch(Welch):
    """Welch's test with a column of the basis for each level of a factor.

    The statistic is the same. But rotations turn those columns too, so a seed gives
    other draws, and the time grows with the number of levels.
    """

    def _model(self, label: object, inside: BoolArray) -> GroupModel:
        # This refuses thousands of pairs, before they could fill a huge dense basis.
        super()._model(label, inside)
        return self._checked(label, GroupModel(self.design, inside))
