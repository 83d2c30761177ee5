"""The tables of results: in testing order, by evidence, and by member."""

from operator import attrgetter
from typing import Any

import numpy as np
import pandas as pd
from scipy import special
from sklearn.utils.validation import check_is_fitted

from ..._checks.parameters import check_fraction
from ..._linalg.tolerances import TIE_DECIMALS
from ..._selector.result import Result
from ..._typing import FloatArray, NameArray
from ...inference._procedure.base import ABBREVIATIONS
from ...scorers._base import BaseScorer, has_plain_weights, plain_weights
from .._pipelines.analysis import Analysis, list_members, read_analyses
from .._pipelines.inputs import rename, shown_names
from .._pipelines.provenance import Column, strategy_names, tested_columns
from .._pipelines.validity import warn_if_positions_may_be_ids
from .._pipelines.walk import is_selector, steps_of, walk, ways_to_parts

#: Members that move against their set make it "mixed" if they give more than this
#: share of its score. Only the negative loadings of a component allow that.
_MOST_OPPOSED = 0.25
#: The columns that `top_table` may have, in their order.
_TOP_COLUMNS = (
    *("contrast", "strategy", "effect", "effect_low", "effect_high", "mean"),
    *("statistic", "pvalue", "adjusted_pvalue", "significant", "direction"),
    *("n_observed", "absent_in", "size", "members"),
)
#: An earlier scorer whose means are all below this saw centred columns, or kept none.
_CENTERED = 1e-5
#: The number of characters that a cell of Excel can hold.
_LONGEST_CELL = 32_767


def summarize(
    fitted: Any, *, feature_names: Any = None, confidence: float | None = None
) -> pd.DataFrame:
    """Tabulate the tests of a fitted selector, pipeline or search.

    Feature names are traced through the pipeline, even through steps that return plain
    arrays. A `ValidityWarning` is issued if the fitted estimator shows a fault that
    makes the P values invalid, such as an earlier step that reads the labels.

    Parameters
    ----------
    fitted : estimator
        A fitted selector of this package, or a pipeline or search that contains one. If
        there are several selectors, the last one is reported. A selector in a branch of
        a FeatureUnion or a ColumnTransformer is reported only if there is no other.
    feature_names : array-like, mapping or Series of str, default=None
        The names to show for the columns of X. Pass one name per column, in order, or a
        mapping from column to name, such as ``load_leukemia().symbols``. A Series whose
        index holds column names is used as a mapping. A column that is given no name
        keeps its original one. If X holds documents or epochs, the names refer to the
        columns that the pipeline computes from X.
    confidence : float, default=None
        The confidence level of the intervals for the effects, such as 0.95. If given,
        the table also has the columns `standard_error`, `effect_low` and `effect_high`.

    Returns
    -------
    table : DataFrame
        One row for each score, in testing order, with these columns:

        - `contrast`: the name of the contrast, if there are several. The rows of one
          contrast follow those of the previous one.
        - `strategy`: the scorer that built the score, if there are several scorers or
          `scorer` is a list.
        - `rank`: the position of the score in the testing order, from 1.
        - `name`, `size` and `members`: the name of the score, the number of its
          members, and the list of members as in the scorer's `score_members`.
        - `beta`: the beta statistic, which is the fraction of the score's variation
          that the tested effect explains.
        - `pvalue`, `adjusted_pvalue` and `significant`: the result of the test.
        - `direction` and `effect`, if the design gives effects a sign. See Notes.
        - `n_observed` and `absent_in`, if X has missing values: the number of samples
          in which the variable is observed, and the groups in which it never is.
        - `error_rate`: the error rate that is controlled at level `alpha`, "FWER"
          (family-wise error rate) or "FDR" (false discovery rate).

        ``table.attrs["error_rate"]`` also names the error rate.
        ``table.attrs["guarantee"]`` holds the selector's `guarantee_`, if it has one.

    See Also
    --------
    top_table : The same tests, sorted by evidence, for reading and saving.

    Notes
    -----
    Depending on the design, `effect` is the score's difference between groups (the
    second group minus the first, or the contrast), its slope or its mean. The effect is
    adjusted for covariates, and divided by the sum of the score's absolute weights. It
    therefore has the units of the data that enters the scorer. For one gene on a log
    scale, it is the log fold change. Any linear scaling between the scorer and the
    selector is undone. If a step changes the scores in any other way, `effect` is NaN.

    If a `GeneSetScorer` is inside the selector, the `effect` of a set is instead the
    mean of its members' effects. That mean is weighted only if weights were given with
    the sets. The `direction` of a set is "mixed" if that mean and the score's effect
    have opposite signs. With ``weighting="principal_component"``, it is also "mixed" if
    members that change in the opposite direction supply over a quarter of the score's
    effect. The confidence interval of a data-driven set does not account for how its
    members were chosen.

    Each confidence interval applies to its own row, and is **not corrected for
    selection**. The effects of the significant rows tend to be overestimated. The
    interval comes from a least-squares fit to the score, without clipping of outliers.
    Its variance is moderated, or estimated for each group, if the test does the same.
    The variance of a score that combines several variables is never moderated.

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
    if confidence is not None:
        check_fraction("confidence", confidence)
    analyses = read_analyses(fitted, feature_names)
    table = pd.concat(
        [_summary_rows(a, confidence) for a in analyses], ignore_index=True
    )
    table.attrs = _attrs(analyses[0])
    if "error_rate" in table.attrs:
        table["error_rate"] = table.attrs["error_rate"]
    return table


def _attrs(analysis: Analysis) -> dict[str, str]:
    """Return the `attrs` of a table: the error rate and the guarantee, if known."""
    settings, attrs = analysis.result.settings, {}
    if settings.names_error_rate:
        attrs["error_rate"] = ABBREVIATIONS[settings.error_rate]
    if hasattr(analysis.selector, "guarantee_"):
        attrs["guarantee"] = analysis.selector.guarantee_
    return attrs


def _summary_rows(analysis: Analysis, confidence: float | None) -> pd.DataFrame:
    """Return the rows of `summarize` for one contrast."""
    result = analysis.result
    table = pd.DataFrame(
        {
            "rank": analysis.ranks,
            "name": analysis.names,
            "size": [len(column.members) for column in analysis.columns],
            "members": [rename(c.members, analysis.shown) for c in analysis.columns],
            "beta": result.statistics,
            "pvalue": result.pvalues,
            "adjusted_pvalue": result.adjusted_pvalues,
            "significant": result.rejected,
        }
    )
    if result.design.directions:
        table["direction"] = _directions(analysis)
    if (effects := analysis.effects) is not None:
        table["effect"] = effects
    if confidence is not None:
        table["standard_error"] = errors = _standard_errors(analysis)
        reach = errors * special.stdtrit(result.df_effects, (1 + confidence) / 2)
        table["effect_low"], table["effect_high"] = effects - reach, effects + reach
    if result.n_observed is not None:
        table["n_observed"] = result.n_observed
        if result.design.groups:
            table["absent_in"] = result.absent_in
    if (strategies := analysis.strategies) is not None:
        table.insert(0, "strategy", strategies)
    if result.contrast is not None:
        table.insert(0, "contrast", result.contrast)
    return table


def _directions(analysis: Analysis) -> list[str]:
    """Say what the sign of each score means, or that its members are "mixed"."""
    result, columns = analysis.result, analysis.columns
    meanings = dict(zip((-1, 1), result.design.directions, strict=True))
    words = [meanings.get(sign, "") for sign in result.signs]
    if not any(map(has_plain_weights, result.scorers)):
        return words
    members = analysis.members.sort_index()
    given, owners = list_members(columns, plain_weights)["weight"], members["owner"]
    is_opposed = given * members["effect"] * result.signs[owners] < 0
    opposed = np.bincount(owners, members["share"] * is_opposed, len(columns))
    means = np.bincount(owners, given * members["effect"], len(columns))
    for row in np.flatnonzero((result.signs * means < 0) | (opposed > _MOST_OPPOSED)):
        scorer = columns[row].scorer
        if scorer and has_plain_weights(scorer) and len(columns[row].members) > 1:
            words[row] = "mixed"
    return words


def _standard_errors(analysis: Analysis) -> FloatArray:
    if not analysis.result.design.directions:
        raise ValueError(
            "confidence= needs one signed effect for each score, and this design has "
            "none. Fit a contrast, such as contrast='pairwise', or one numeric target."
        )
    if (errors := analysis.standard_errors) is None:
        raise ValueError(
            "This selector was fitted by an older version, which stored no standard "
            "errors. Fit it again, or leave out confidence=."
        )
    return errors


def top_table(
    estimator: Any, *, feature_names: Any = None, confidence: float | None = 0.95
) -> pd.DataFrame:
    """Tabulate the tests of a fitted selector, the strongest evidence first.

    Parameters
    ----------
    estimator : estimator
        A fitted selector of this package, or a pipeline or search that contains one.
    feature_names : array-like, mapping or Series of str, default=None
        Names to show for the columns of X, as in :func:`summarize`.
    confidence : float or None, default=0.95
        The confidence level of the intervals for the effects. If None, the table has no
        intervals. The intervals are not corrected for selection.

    Returns
    -------
    table : DataFrame
        One row for each score, indexed by name, with these columns:

        - `effect`, `effect_low`, `effect_high` and `direction`: the effect, its
          confidence interval and its direction, if the design gives effects a sign. On
          log₂ data, the effect is the log₂ fold change.
        - `mean`: the mean over all samples. For a set, it is averaged over the members.
          This column is left out if the columns of X were centred.
        - `statistic`: the z score that corresponds to the two-sided P value, with the
          sign of the score's effect. Ties are broken as described in Notes. Use it to
          rank genes for an enrichment analysis, unless `min_effect` has made many z
          scores 0.
        - `pvalue`, `adjusted_pvalue` and `significant`: the result of the test.
        - `contrast`, `strategy`, `n_observed`, `absent_in`, `size` and `members`, where
          they apply, as in :func:`summarize`. Here `members` is a single string, in the
          order of :func:`member_table`. The string ends in "..." if it was cut to the
          32,767 characters that a spreadsheet cell holds.

        ``table.attrs`` names the error rate and the guarantee.

    See Also
    --------
    summarize : The tests in testing order, and what an effect is in each design.
    member_table : One row for each member of each score.

    Notes
    -----
    Permutation P values are often tied. Tied rows are ordered by their beta statistic,
    the fraction of the score's variation that the tested effect explains. Their values
    of `statistic` are spaced out towards the z score of the next smaller P value. For
    rows that are tied at the smallest P value, `statistic` is raised to about the z
    score of a t test, if that is larger.

    Do not filter the significant rows by `effect`, because the error rate is not
    controlled for the filtered list. Fit the selector with `min_effect` instead.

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
    table = pd.concat([_top_rows(each, confidence) for each in analyses])
    has_sets = any(table["members"] != table["name"])
    table = table.iloc[analyses[0].selector.evidence_order()].set_index("name")
    table = table.drop(columns=[] if has_sets else ["size", "members"])
    is_blank = (table.isna() | (table == "")).all()
    table = table[[name for name in _TOP_COLUMNS if not is_blank.get(name, True)]]
    table.attrs = _attrs(analyses[0])
    return table


def _top_rows(analysis: Analysis, confidence: float | None) -> pd.DataFrame:
    """Return the rows of `top_table` for one contrast, in testing order."""
    has_intervals = analysis.standard_errors is not None
    table = _summary_rows(analysis, confidence if has_intervals else None)
    names = np.array([name for each in table["members"] for name in each], dtype=object)
    members = np.split(names[analysis.members.index], np.cumsum(table["size"])[:-1])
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
    """Return z scores that grow as P falls and, where that ties, as B rises."""
    levels, codes, counts = np.unique(
        result.pvalues, return_inverse=True, return_counts=True
    )
    rounded = pd.Series(result.statistics.round(TIE_DECIMALS))
    ranks = rounded.groupby(codes).rank(method="min").to_numpy() - 1
    pvalues = result.pvalues - np.diff(levels, prepend=0)[codes] * ranks / counts[codes]
    z_scores = abs(special.ndtri(np.maximum(pvalues / 2, np.finfo(float).tiny)))
    if counts[0] > 1 and levels[0] < 1:
        # `modelled` is close to the z score of a t test, and never underflows.
        shares = np.minimum(result.statistics, 1 - np.finfo(float).eps)
        modelled = np.sqrt(-result.design.df_error * np.log1p(-shares))
        z_scores = np.where(codes == 0, np.maximum(z_scores, modelled), z_scores)
    return z_scores * result.signs + 0.0 if result.design.directions else z_scores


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

        - `score` and `member`: the names of the score and of the member.
        - `weight`: the member's entry in the scorer's `components_`, such as a loading.
          If the selector has a `min_effect` and therefore tested the mean of a set's
          members, this is the member's weight in that mean.
        - `strategy`: the scorer that built the score, if there are several scorers.
          This column comes before `score`.

        If the scorer is inside a selector and the design gives effects a sign, the
        table also has these columns:

        - `effect`: the member's own difference, slope or mean.
        - `share`: the member's weight times its effect, divided by the sum of these
          products over all members of the score. The share is negative if the member
          opposes the effect of the score.
        - `significant`: whether the *score* is significant, not the member.
        - `contrast`: the name of the contrast, if there are several. This column comes
          first.

        The scores are in the order of :func:`top_table`, or in testing order if there
        is no selector. The members are ordered by share if the scorer is inside a
        selector, and otherwise as in the scorer's `score_members`.

    See Also
    --------
    top_table : The tests of the scores.
    TrueDiscoveryBound : A lower bound on how many members of a set truly differ.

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
    if any(is_selector(part.estimator) for part in walk(estimator)):
        analyses = read_analyses(estimator, feature_names)
        if any(column.scorer for column in analyses[0].columns):
            return _tested_members(analyses)

    tables, columns = [], []
    for way in ways_to_parts(estimator):
        scorer = way[-1].estimator
        if isinstance(scorer, BaseScorer):
            check_is_fitted(scorer)
            warn_if_positions_may_be_ids(way)
            steps = steps_of(way)
            own = tested_columns(steps, [scorer])
            shown = shown_names(feature_names, steps)
            members = list_members(own, attrgetter("components_"))
            tables.append(_named_members(members, own, shown))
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


def _named_members(
    members: pd.DataFrame, columns: list[Column], shown: dict[str, str]
) -> pd.DataFrame:
    """Return the columns `score`, `member` and `weight`."""
    scores = rename([column.name for column in columns], shown)
    names = rename([name for column in columns for name in column.members], shown)
    return pd.DataFrame(
        {
            "score": np.array(scores, dtype=object)[members["owner"]],
            "member": np.array(names, dtype=object)[members.index],
            "weight": members["weight"].to_numpy(),
        }
    )


def _tested_members(analyses: list[Analysis]) -> pd.DataFrame:
    """Return the members of all contrasts' scores, the strongest evidence first."""
    ranks = np.argsort(analyses[0].selector.evidence_order())
    if not analyses[0].result.scorers:
        # The contrasts share the scores of an earlier scorer, which are listed once.
        ranks, analyses = ranks.reshape(len(analyses), -1).min(axis=0), analyses[:1]
    sizes = [len(column.members) for each in analyses for column in each.columns]
    table = pd.concat(map(_member_rows, analyses))
    rows = np.argsort(np.repeat(ranks, sizes), kind="stable")
    return table.iloc[rows].reset_index(drop=True)


def _member_rows(analysis: Analysis) -> pd.DataFrame:
    """Return the rows of `member_table` for one contrast, in testing order."""
    members, result = analysis.members, analysis.result
    table = _named_members(members, analysis.columns, analysis.shown)
    owners = members["owner"]
    if "share" in members and result.design.directions:
        table[["effect", "share"]] = members[["effect", "share"]].to_numpy()
        table["significant"] = result.rejected[owners]
    if (strategies := analysis.strategies) is not None:
        table.insert(0, "strategy", np.array(strategies, dtype=object)[owners])
    if result.contrast is not None and result.scorers:
        table.insert(0, "contrast", result.contrast)
    return table
