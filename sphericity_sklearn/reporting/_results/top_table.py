"""The table to save and to read: sorted, and with only what says something."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from ..._checks.parameters import check_fraction
from ..._linalg.tolerances import TIE_DECIMALS
from ..._selector.result import Result
from ..._typing import FloatArray, NameArray
from .._pipelines.analysis import Analysis, read_analyses
from .summary import describe, tabulate

_COLUMNS = (
    *("contrast", "strategy", "effect", "effect_low", "effect_high", "mean"),
    *("statistic", "pvalue", "adjusted_pvalue", "significant", "direction"),
    *("n_observed", "absent_in", "size", "members"),
)
#: An earlier scorer whose means are all below this saw centred columns, or kept none.
_CENTERED = 1e-5
#: The number of characters that a cell of Excel can hold.
_LONGEST_CELL = 32_767


def top_table(
    estimator: Any, *, feature_names: Any = None, confidence: float | None = 0.95
) -> pd.DataFrame:
    """Tabulate the tests of a fitted selector, the strongest evidence first.

    Parameters
    ----------
    estimator : estimator
        A fitted selector of this package, or a pipeline or search with one.
    feature_names : array-like, mapping or Series of str, default=None
        Names to show for the columns of X, as in :func:`summarize`.
    confidence : float or None, default=0.95
        The level of the intervals. They are not corrected for selection.

    Returns
    -------
    table : DataFrame
        One row for each score, indexed by name, with these columns:

        - `effect`, `effect_low`, `effect_high` and `direction`, where effects have a
          sign. On log₂ data, the effect is the log₂ fold change.
        - `mean`, over all samples; for a set, averaged over its members. It is left out
          if the columns were centred.
        - `statistic`, the normal deviate of the row's two-sided P value, with the sign
          of the score, and larger where P values tie. It ranks genes for an
          enrichment analysis, unless `min_effect` has set many to 0.
        - `pvalue`, `adjusted_pvalue` and `significant`.
        - `contrast`, `strategy`, `n_observed`, `absent_in`, `size` and `members`, where
          they apply. `members` is one text, in the order of :func:`member_table`. It
          ends in "..." if it was cut to the 32,767 characters of a spreadsheet's cell.

        ``table.attrs`` names the error rate and the guarantee.

    See Also
    --------
    summarize : The same tests in testing order, and what an effect is in each design.
    member_table : One row for each member of each score.

    Notes
    -----
    P values from permutations tie. Tied rows are told apart by their B: their
    `statistic` is spread out towards that of the next smaller P value. In a tie at the
    smallest P value, it follows the law of normal data.

    Do not filter the significant rows by `effect`, which voids the error rate. Fit with
    `min_effect` instead.

    Examples
    --------
    >>> from sphericity_sklearn import FalseDiscoverySelector, top_table
    >>> from sphericity_sklearn.datasets import load_leukemia
    >>> data = load_leukemia()
    >>> selector = FalseDiscoverySelector().fit(data.data, data.target)
    >>> table = top_table(selector, feature_names=data.symbols)
    >>> table.index[0], table["direction"].iloc[0]
    ('CD3D', 'higher in T')
    """
    if confidence is not None:
        check_fraction("confidence", confidence)
    analyses = read_analyses(estimator, feature_names)
    table = pd.concat([_tabulate(each, confidence) for each in analyses])
    has_sets = any(table["members"] != table["name"])
    table = table.iloc[analyses[0].selector.evidence_order()].set_index("name")
    table = table.drop(columns=[] if has_sets else ["size", "members"])
    is_blank = (table.isna() | (table == "")).all()
    table = table[[name for name in _COLUMNS if not is_blank.get(name, True)]]
    table.attrs = describe(analyses[0])
    return table


def _tabulate(analysis: Analysis, confidence: float | None) -> pd.DataFrame:
    """Return the rows of one contrast, in testing order."""
    has_intervals = analysis.standard_errors is not None
    table = tabulate(analysis, confidence if has_intervals else None)
    members = np.split(analysis.member_names, np.cumsum(table["size"])[:-1])
    return table.assign(
        members=list(map(_as_cell, members)),
        mean=_means(analysis),
        statistic=_statistics(analysis.result),
    )


def _as_cell(names: NameArray) -> str:
    """Join names, and leave out the last ones if a spreadsheet could not hold them."""
    text = ", ".join(names)
    if len(text) <= _LONGEST_CELL:
        return text
    return text[: _LONGEST_CELL - len("...")].rpartition(", ")[0] + ", ..."


def _means(analysis: Analysis) -> FloatArray:
    """Return the average of the means of each score's members; NaN if unknown."""
    result, means = analysis.result, np.full(len(analysis.columns), np.nan)
    earlier = {column.scorer for column in analysis.columns} - {None, *result.scorers}
    of_earlier: dict[Any, FloatArray | None] = {
        scorer: scorer.mean_ if (abs(scorer.mean_) > _CENTERED).any() else None
        for scorer in filter(None, earlier)
    }
    for place, column in enumerate(analysis.columns):
        known = of_earlier.get(column.scorer, result.means)
        # Without a scorer or a gain, it is a score whose members a step has hidden.
        is_hidden = column.scorer is None and np.isnan(column.gain)
        if known is not None and column.members and not is_hidden:
            means[place] = known[column.positions if column.scorer else place].mean()
    if result.n_observed is not None:
        means[result.n_observed == 0] = np.nan
    return means


def _statistics(result: Result) -> FloatArray:
    """Return normal deviates that grow as P falls and, where that ties, as B rises."""
    levels, codes, counts = np.unique(
        result.pvalues, return_inverse=True, return_counts=True
    )
    rounded = pd.Series(result.statistics.round(TIE_DECIMALS))
    ranks = rounded.groupby(codes).rank(method="min").to_numpy() - 1
    pvalues = result.pvalues - np.diff(levels, prepend=0)[codes] * ranks / counts[codes]
    deviates = abs(special.ndtri(np.maximum(pvalues / 2, np.finfo(float).tiny)))
    if counts[0] > 1 and levels[0] < 1:
        # This is close to the deviate of a t test, and never underflows.
        shares = np.minimum(result.statistics, 1 - np.finfo(float).eps)
        modelled = np.sqrt(-result.design.df_error * np.log1p(-shares))
        deviates = np.where(codes == 0, np.maximum(deviates, modelled), deviates)
    return deviates * result.signs + 0.0 if result.design.directions else deviates
