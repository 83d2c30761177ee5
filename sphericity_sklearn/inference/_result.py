"""The result of a test."""

from typing import Any, NamedTuple


class _Pair(NamedTuple):
    statistic: Any
    pvalue: Any


class HypothesisTestResult(_Pair):
    """The result of an exact test. It unpacks as ``statistic, pvalue``.

    Attributes
    ----------
    statistic, pvalue : float or ndarray
        One value for a joint test, and otherwise one value for each column tested.
    df_hypothesis, df_error : int
        The degrees of freedom of the hypothesis and of the error. For Welch's test,
        `df_error` is estimated, and has one value for each column.
    dimension : int
        The number of linearly independent columns in each test.
    """

    df_hypothesis: int
    df_error: Any
    dimension: int

    def __new__(
        cls, statistic: Any, pvalue: Any, **details: Any
    ) -> "HypothesisTestResult":
        # A true pair, because SelectKBest takes P values only from a tuple.
        result = super().__new__(cls, statistic, pvalue)
        vars(result).update(details)
        return result
