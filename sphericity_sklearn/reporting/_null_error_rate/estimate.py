"""The rate of false findings of a whole analysis, under shuffled labels."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from scipy import stats
from sklearn.base import clone

from ..._checks.annotations import check_annotation, check_covariates
from ..._checks.containers import collected, in_memory
from ..._checks.parameters import check_count, check_fraction, draw_seed
from ..._messages import muted, warn_of_input
from ..._parallel import map_tasks
from ..._selector.base import check_parameters
from ..._typing import Seed, TableLike
from ...exceptions import AmbiguousInputWarning
from ...inference._design import Design, build_design, build_designs, reads_target
from ...inference._design.subjects import label_codes
from ...inference._procedure.base import FAMILY_WISE
from .._pipelines.inputs import rereadable, rows_of
from .._pipelines.steps import reads_labels
from .._pipelines.walk import is_search, parts_to_selector
from .refitting import Refit
from .shuffles import LabelShuffles, SignShuffles


@dataclass(frozen=True)
class NullErrorRate:
    """The result of :func:`null_error_rate`.

    Attributes
    ----------
    rate : float
        The fraction of shuffles with at least one significant score.
    confidence_interval : tuple of float
        The Clopper-Pearson interval for `rate`. Its number of trials is the number of
        shuffles, or the number of distinct permutations if that is smaller.
    alpha : float
        The nominal error rate of the selector.
    n_shuffles : int
        The number of shuffles.
    error_rate : {"family-wise error rate", "false discovery rate"}
        The error rate that `alpha` refers to. Without real effects every finding is
        false, so the two error rates are equal and `rate` estimates both.
    rests_on_model : bool
        Whether the P values of any shuffle came from a test that assumes normal data,
        such as the beta test or limma's moderated t test. If not, `rate` can exceed
        `alpha` by more than chance only if a step leaks the labels.
    """

    rate: float
    confidence_interval: tuple[float, float]
    alpha: float
    n_shuffles: int
    error_rate: str = FAMILY_WISE
    rests_on_model: bool = False


def null_error_rate(
    estimator: Any,
    X: TableLike,
    y: TableLike = None,
    *,
    covariates: TableLike = None,
    subjects: TableLike = None,
    n_shuffles: int = 200,
    confidence_level: float = 0.95,
    random_state: Seed = None,
    n_jobs: int | None = None,
    verbose: bool = False,
) -> NullErrorRate:
    """Estimate the error rate of an analysis by refitting it to shuffled labels.

    A rate above `alpha` indicates that a step leaks the labels, or that the tails of
    the data are too heavy for the beta test.

    The labels are shuffled as in a permutation test of the design: within the levels of
    factor covariates, among the groups of a contrast, and within or among subjects.
    With several contrasts, the labels of all groups are shuffled. In the one-group
    design, the signs of the samples are flipped instead. The true labels and their
    mirror image (the same groups with swapped names) are never drawn, because they keep
    the real effects.

    Parameters
    ----------
    estimator : estimator
        A selector of this package, or a pipeline or search that contains one. It is
        cloned. Pipeline steps after the selector, and branches parallel to it, are not
        fitted.
    X : array-like of length n_samples
        The data, in any form that the estimator takes. In the one-group design, signs
        are flipped in the first numeric array, which is X itself or the output of the
        first steps.
    y : array-like of shape (n_samples,) or (n_samples, n_targets), default=None
        The labels to shuffle.
    covariates : array-like of shape (n_samples,) or (n_samples, n_covariates)
        The covariates. They are passed, unshuffled, to every step that accepts them.
    subjects : array-like of shape (n_samples,), default=None
        The subject that each sample comes from. It is passed, unshuffled, to every step
        that accepts it, and as `groups` to a search whose splitter needs groups. If
        None, repeated samples of a subject are shuffled as if they were independent, so
        `rate` cannot show the effect of their dependence.
    n_shuffles : int, default=200
        The number of refits.
    confidence_level : float, default=0.95
        The confidence level of the interval.
    random_state : int, RandomState or Generator, default=None
        Seeds the shuffles, and every step or splitter whose `random_state` is None.
        A score function needs its own seed, as in
        ``partial(mutual_info_classif, random_state=0)``.
    n_jobs : int, default=None
        The number of joblib workers.
    verbose : bool, default=False
        Whether to show a progress bar.

    Returns
    -------
    result : NullErrorRate
        The estimated error rate and its confidence interval.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn.feature_selection import SelectKBest
    >>> from sklearn.pipeline import make_pipeline
    >>> from sphericity_sklearn import SphericalPCA, SphericityTestSelector
    >>> from sphericity_sklearn import null_error_rate
    >>> X, y = np.random.default_rng(0).normal(size=(40, 1000)), [0, 1] * 20
    >>> leaky = make_pipeline(SelectKBest(), SphericalPCA(), SphericityTestSelector())
    >>> null_error_rate(leaky, X, y, n_shuffles=20, random_state=0).rate
    1.0
    """
    check_count("n_shuffles", n_shuffles, 1)
    check_fraction("confidence_level", confidence_level)
    # A fitted search shows what it has chosen. Other fits may predate set_params.
    estimator = estimator if is_search(estimator) else clone(estimator)
    parts = parts_to_selector(estimator)
    selector = parts[-1].estimator
    if isinstance(selector.design, Design):
        raise ValueError(
            "A Design object has no labels to shuffle. Specify the design through y "
            "and covariates."
        )
    if parts[-1].freezer is not None:
        raise ValueError(
            "The selector is frozen, so it cannot be fitted to shuffled labels. Pass "
            "the estimator inside the FrozenEstimator."
        )
    for part in parts:
        step = part.estimator
        if is_search(step) and not step.refit:
            raise ValueError("The search would keep no selector. Give it refit=True.")
        if part.freezer is not None and part.learns and reads_labels(step):
            warn_of_input(
                f"The frozen {type(step).__name__} is not refitted, so the rate cannot "
                "show whether it leaks the labels. If it was fitted on these samples, "
                "unfreeze it. If not, leave it out and pass its output as X."
            )
    if y is None and reads_target(selector.design):
        raise ValueError("y is None, so there are no labels to shuffle. Pass y.")
    options = check_parameters(selector)
    X, y = in_memory(rereadable(X)), collected(y)
    table = rows_of(X)
    given = {"covariates": covariates, "subjects": subjects}
    metadata = {name: value for name, value in given.items() if value is not None}
    build = partial(options.build_designs, table, **given)
    is_family = None not in build(y=y)
    with muted(AmbiguousInputWarning):
        # Labels move among samples, even where the test reduces them to subjects. This
        # refuses a contrast whose effect such shuffles would leave in place.
        arguments = selector.design, table, y, covariates, subjects
        build_designs(*arguments, selector.contrast)
        contrast = None if is_family else selector.contrast
        design, between = build_design(*arguments, contrast), None
        is_paired = design.repeats is not None and not design.is_interaction
        if is_paired and design.groups and options.automatic:
            between = build_design(*arguments[:-1], contrast=contrast)
    shuffles: LabelShuffles | SignShuffles
    if reads_target(selector.design):
        labels = label_codes(check_annotation(y, table, "y"))
        shuffles = LabelShuffles(design, labels, partial(_can_test, build), between)
    else:
        known = check_covariates(covariates, table)
        projection = None if covariates is None else known.projection(center=False)
        shuffles = SignShuffles(design, projection)

    verdicts = map_tasks(
        Refit(estimator, X, y, metadata, shuffles, draw_seed(random_state)),
        range(n_shuffles),
        n_jobs=n_jobs,
        progress="Shuffles" if verbose else None,
        prefer="processes",
    )
    findings, by_model = zip(*verdicts, strict=True)
    rate = sum(findings) / n_shuffles
    # Drawing one of a few permutations again tells nothing new about the test.
    n_trials = int(min(n_shuffles, shuffles.n_distinct))
    test = stats.binomtest(round(rate * n_trials), n_trials)
    low, high = test.proportion_ci(confidence_level)
    interval = (min(float(low), rate), max(float(high), rate))
    return NullErrorRate(
        rate, interval, selector.alpha, n_shuffles, options.error_rate, any(by_model)
    )


def _can_test(build: Callable[..., Any], y: TableLike) -> bool:
    try:
        with muted(AmbiguousInputWarning):
            build(y=y)
    except ValueError:
        return False
    return True
