"""The table of what each score is made of."""

from operator import attrgetter
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from ...scorers import BaseScorer
from .._pipelines.analysis import Analysis, check_refitted, read_analyses
from .._pipelines.feature_names import rename, shown_names
from .._pipelines.members import list_members, member_names
from .._pipelines.provenance import (
    Column,
    original_names,
    strategy_names,
    tested_columns,
)
from .._pipelines.validity import warn_if_positions_may_be_ids
from .._pipelines.walk import chain, is_search, is_selector, leading_to, walk


def member_table(estimator: Any, *, feature_names: Any = None) -> pd.DataFrame:
    """List the members of each score, with their weights and their effects.

    The table describes the scores. It does not test the members.

    Parameters
    ----------
    estimator : estimator
        A fitted scorer, or a fitted selector, pipeline or search that has one.
    feature_names : array-like, mapping or Series of str, default=None
        Names to show for the columns of X, as in :func:`summarize`.

    Returns
    -------
    table : DataFrame
        One row for each member of each score, with these columns:

        - `score` and `member`: their names.
        - `weight`: the member's entry in the scorer's `components_`, such as a loading.
          Where `min_effect` has tested a set's plain mean, it is the weight in that.
        - `strategy`, first, if there are several scorers.

        If a selector has the scorer inside it, and effects have a sign, there are also:

        - `effect`: the member's own difference, slope or mean.
        - `share`: its weight times its effect, as a share of the sum of these products
          over the score. A member that works against its score has a negative share.
        - `significant`: whether the *score* is.
        - `contrast`, first, if there are several.

        The scores are in the order of :func:`top_table`, or in testing order if there
        is no selector. The members are ordered by share if the scorer is inside a
        selector, and otherwise as in the scorer's `score_members`.

    See Also
    --------
    top_table : The tests of the scores.
    TrueDiscoveryBound : How many members of a set truly differ.

    Examples
    --------
    >>> from sphericity_sklearn import FamilyWiseSelector, GeneSetScorer, member_table
    >>> from sphericity_sklearn.datasets import load_leukemia
    >>> data = load_leukemia()
    >>> X = data.data.T.groupby(data.symbols).mean().T
    >>> scorer = GeneSetScorer({"T cell": ["CD2", "CD3D", "LCK"]}, variance_power=0.5)
    >>> selector = FamilyWiseSelector(scorer).fit(X, data.target)
    >>> member_table(selector).round(2)
        score member  weight  effect  share  significant
    0  T cell   CD3D    1.00    4.66   0.80         True
    1  T cell    LCK    0.45    1.96   0.15         True
    2  T cell    CD2    0.34    0.79   0.05         True
    """
    parts = list(walk(estimator))
    if any(is_selector(part.estimator) for part in parts):
        analyses = read_analyses(estimator, feature_names)
        if any(column.scorer for column in analyses[0].columns):
            return _of_tested_scores(analyses)

    tables, columns = [], []
    for part in parts:
        if is_search(part.estimator):
            check_refitted(part.estimator)
        if isinstance(part.estimator, BaseScorer):
            check_is_fitted(part.estimator)
            way = leading_to(parts, part)
            warn_if_positions_may_be_ids(way)
            steps = chain(way, inside=part.branches)
            own = tested_columns(steps, [part.estimator])
            shown = {}
            if feature_names is not None:
                shown = shown_names(feature_names, original_names(steps))
            members = list_members(own, attrgetter("components_"))
            tables.append(_named(members, own, shown))
            columns += own
    if not tables:
        raise ValueError(
            f"This {type(estimator).__name__} has no scorer, so there are no members "
            "to list. Pass a fitted SphericalPCA or GeneSetScorer, or an estimator "
            "that has one. For tests of single columns, use top_table."
        )
    table = pd.concat(tables, ignore_index=True)
    if len(tables) > 1:
        sizes = [len(column.members) for column in columns]
        table.insert(0, "strategy", np.repeat(strategy_names(columns), sizes))
    return table


def _named(
    members: pd.DataFrame, columns: list[Column], shown: dict[str, str]
) -> pd.DataFrame:
    """Return the columns `score`, `member` and `weight`."""
    scores = np.array(rename([column.name for column in columns], shown), dtype=object)
    return pd.DataFrame(
        {
            "score": scores[members["owner"]],
            "member": member_names(members, columns, shown),
            "weight": members["weight"].to_numpy(),
        }
    )


def _of_tested_scores(analyses: list[Analysis]) -> pd.DataFrame:
    """Return the members of all contrasts' scores, the strongest evidence first."""
    order = analyses[0].selector.evidence_order()
    ranks = np.argsort(order)
    if not analyses[0].result.scorers:
        # The contrasts share the scores of an earlier scorer, which are listed once.
        ranks, analyses = ranks.reshape(len(analyses), -1).min(axis=0), analyses[:1]
    starts = np.cumsum([0, *(len(each.columns) for each in analyses[:-1])])
    owners = [
        start + each.members["owner"].to_numpy()
        for start, each in zip(starts, analyses, strict=True)
    ]
    table = pd.concat(map(_of_contrast, analyses))
    rows = np.argsort(ranks[np.concatenate(owners)], kind="stable")
    return table.iloc[rows].reset_index(drop=True)


def _of_contrast(analysis: Analysis) -> pd.DataFrame:
    members, result = analysis.members, analysis.result
    table, owners = _named(members, analysis.columns, analysis.shown), members["owner"]
    if "share" in members and result.design.directions:
        table[["effect", "share"]] = members[["effect", "share"]].to_numpy()
        table["significant"] = result.rejected[owners]
    if (strategies := analysis.strategies) is not None:
        table.insert(0, "strategy", np.array(strategies, dtype=object)[owners])
    if result.contrast is not None and result.scorers:
        table.insert(0, "contrast", result.contrast)
    return table
