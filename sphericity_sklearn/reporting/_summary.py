"""The table of results."""

from typing import Any

import pandas as pd

from ._analysis import Analysis


def summarize(fitted: Any, *, feature_names: Any = None) -> pd.DataFrame:
    """Tabulate the tests of a fitted selector, pipeline or search.

    Gene names are followed through the pipeline, also where it passes bare arrays.
    A `ValidityWarning` says so if the fit has visibly voided the P values.

    Parameters
    ----------
    fitted : estimator
        A fitted :class:`SphericityTestSelector`, or a pipeline or search with one.
        Of several selectors, the last is reported.
    feature_names : array-like of str, default=None
        Names to show for the columns of X, for example if X had none.

    Returns
    -------
    table : DataFrame
        One row for each score, in testing order, with the columns `rank`, `name`,
        `size`, `members` (a list, the most prominent first), `beta`, `pvalue`,
        `adjusted_pvalue` and `significant`. `direction` is added where effects have
        a sign, and `strategy` where there are several or `scorer` is a list.

    Examples
    --------
    >>> from sphericity_sklearn import GeneSetScorer, SphericityTestSelector, summarize
    >>> from sphericity_sklearn.datasets import load_leukemia
    >>> X, y = load_leukemia(return_X_y=True)
    >>> table = summarize(SphericityTestSelector(GeneSetScorer()).fit(X, y))
    >>> table.query("significant")[["name", "size", "direction"]]
             name  size    direction
    0  38096_f_at    24  higher in B
    1    38319_at    29  higher in T
    """
    analysis = Analysis(fitted, feature_names)
    selector = analysis.selector
    table = pd.DataFrame(
        {
            "rank": analysis.ranks,
            "name": analysis.names,
            "size": [len(column.members) for column in analysis.columns],
            "members": [analysis.rename(column.members) for column in analysis.columns],
            "beta": selector.statistics_,
            "pvalue": selector.pvalues_,
            "adjusted_pvalue": selector.adjusted_pvalues_,
            "significant": selector.rejected_,
        }
    )
    if selector.design_.directions:
        meanings = dict(zip((-1, 1), selector.design_.directions, strict=True))
        table["direction"] = [meanings.get(sign, "") for sign in selector.signs_]
    strategies = analysis.strategies
    if isinstance(selector.scorer_, list) or len(set(strategies)) > 1:
        table.insert(0, "strategy", strategies)
    return table
