"""The table of results."""

from typing import Any

import pandas as pd
from scipy import special

from ..._checks.parameters import check_fraction
from ..._typing import FloatArray
from ...inference._procedure.base import ABBREVIATIONS
from .._pipelines.analysis import Analysis, read_analyses
from .._pipelines.feature_names import rename


def summarize(
    fitted: Any, *, feature_names: Any = None, confidence: float | None = None
) -> pd.DataFrame:
    """Tabulate the tests of a fitted selector, pipeline or search.

    Gene names are followed through the pipeline, also where it passes bare arrays.
    A `ValidityWarning` says so if the fit has visibly voided the P values.

    Parameters
    ----------
    fitted : estimator
        A fitted selector of this package, or a pipeline or search with one.
        Of several selectors, the last is reported. One in a branch of a FeatureUnion
        or a ColumnTransformer is reported if there is no other.
    feature_names : array-like, mapping or Series of str, default=None
        Names to show for the columns of X: one for each, in their order, or a mapping
        from column to name, such as ``load_leukemia().symbols``. A Series whose index
        holds column names is a mapping. A column without a name keeps its own.
        For documents or epochs, these are the columns that the pipeline makes of X.
    confidence : float, default=None
        A level such as 0.95 adds `standard_error`, `effect_low` and `effect_high`.

    Returns
    -------
    table : DataFrame
        One row for each score, in testing order, with the columns `rank` (the place in
        that order), `name`, `size`, `members` (a list, as in `score_members`),
        `beta` (B, the share of the variation that is explained), `pvalue`,
        `adjusted_pvalue` and `significant`. `direction` and `effect` follow where
        effects have a sign, and `strategy` leads where there are several or `scorer`
        is a list. Several contrasts follow one another, with their names in a first
        column, `contrast`. If X has NaN, `n_observed` counts the samples that have each
        variable, and `absent_in` names the groups that have none. The last column,
        `error_rate`, says what `significant` keeps at `alpha`: "FWER" or "FDR". So does
        ``table.attrs["error_rate"]``, and ``table.attrs["guarantee"]`` holds a
        selector's `guarantee_`.

    See Also
    --------
    top_table : A sorted view of this table, to save and to read.

    Notes
    -----
    `effect` is the score's difference (second group minus first, or the contrast),
    slope or mean, adjusted for covariates and divided by the sum of its absolute
    weights. It has the units of the data that enters the scorer: for one gene on a log
    scale, it is the log fold change. Linear scaling between scorer and selector is
    undone; after any other change to the scores, `effect` is NaN.

    If a `GeneSetScorer` is inside the selector, a set's `effect` is instead the plain
    mean of its members' effects, with the given weights if there are any. Its
    `direction` is "mixed" if that mean opposes the score, or if members that move the
    other way give over a quarter of the score. The interval of a found set ignores
    how its members were chosen.

    An interval is that of its row on its own. It is **not corrected for selection**:
    the effects of the significant rows tend to be overestimated. It comes from least
    squares on the unclipped score, with the variance moderated or by group where the
    test's is. The variance of a score that combines variables is not moderated.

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
    table = pd.concat([tabulate(a, confidence) for a in analyses], ignore_index=True)
    table.attrs = describe(analyses[0])
    if "error_rate" in table.attrs:
        table["error_rate"] = table.attrs["error_rate"]
    return table


def describe(analysis: Analysis) -> dict[str, str]:
    """Return the `attrs` of a table: the error rate and the guarantee, if known."""
    settings, attrs = analysis.result.settings, {}
    if settings.names_error_rate:
        attrs["error_rate"] = ABBREVIATIONS[settings.error_rate]
    if hasattr(analysis.selector, "guarantee_"):
        attrs["guarantee"] = analysis.selector.guarantee_
    return attrs


def tabulate(analysis: Analysis, confidence: float | None) -> pd.DataFrame:
    """Return the rows of one contrast."""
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
        table["direction"] = analysis.directions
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


def _standard_errors(analysis: Analysis) -> FloatArray:
    if not analysis.result.design.directions:
        raise ValueError(
            "confidence= needs one signed effect for each score, and this design has "
            "none. Fit a contrast, such as contrast='pairwise', or one numeric target."
        )
    if (errors := analysis.standard_errors) is None:
        raise ValueError(
            "This selector was fitted by a version that stored no standard errors. Fit "
            "it again, or leave out confidence=."
        )
    return errors
