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
        The share of shuffles with at least one significant score.
    confidence_interval : tuple of float
        Its Clopper-Pearson interval, for the number of shuffles or, if that is
        smaller, of the different permutations that exist.
    alpha : float
        The rate that the selector promises.
    n_shuffles : int
        The number of shuffles.
    error_rate : {"family-wise error rate", "false discovery rate"}
        What `alpha` is. Without real effects every finding is false, so `rate`
        estimates either.
    rests_on_model : bool
        Whether the P values came from a model. Only then, or after a step that leaks
        the labels, can `rate` exceed `alpha` by more than chance.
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
    """Refit an analysis under shuffled labels, and count its false findings.

    A rate above `alpha` shows a step that leaks the labels, or data whose tails are
    too heavy for the beta test. Labels are shuffled as the design's permutations
    would be: within the levels of factor covariates, among the groups of a contrast,
    and within or among subjects. Several contrasts get shuffles of all groups, and the
    one-group design gets flipped signs. The true labels and their mirror image, which
    keep the real effects, are never drawn.

    Parameters
    ----------
    estimator : estimator
        A selector of this package, or a pipeline or search with one. It is
        cloned. A pipeline's steps after the selector, and the branches beside it, are
        not fitted.
    X : array-like of length n_samples
        The data, in any form that the estimator takes. Signs are flipped in the first
        array of numbers: X itself, or what the first steps make of it.
    y : array-like of shape (n_samples,) or (n_samples, n_targets), default=None
        The labels to shuffle.
    covariates : array-like of shape (n_samples,) or (n_samples, n_covariates)
        Passed, unshuffled, to every step that takes them.
    subjects : array-like of shape (n_samples,), default=None
        Whom each sample is from; passed on in the same way, and as `groups` to a
        search whose splitter needs them. Without it, repeated
        samples are shuffled as if they were independent, which hides their effect.
    n_shuffles : int, default=200
        The number of refits.
    confidence_level : float, default=0.95
        The level of the interval.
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
        The rate and its interval.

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
            "A Design object has no labels to shuffle. State the design through y and "
            "covariates."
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
                "show its leak. If it was fitted on these samples, unfreeze it. If "
                "not, leave it out and pass its output as X."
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
