"""The rate of false findings of a whole analysis, under shuffled labels."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse, stats
from sklearn import get_config
from sklearn.base import clone
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import has_fit_parameter

from .._checks.annotations import check_annotation
from .._checks.covariates import check_covariates
from .._checks.matrix import check_matrix, is_anndata, unchecked_table
from .._checks.messages import counted
from .._checks.parameters import check_count, check_fraction, draw_seed
from .._linalg.blocks import ALL
from .._linalg.covariates import row_codes
from .._linalg.residuals import Residuals
from .._parallel import map_tasks
from .._typing import IntArray, Matrix, Seed, TableLike
from ..exceptions import EmptySelectionWarning
from ..inference import Design
from ..inference._null_law.permutations import count_permutations, split_strata
from ._steps import flatten, steps_to_selector

#: With fewer, the true labels alone make up more than 5% of the shuffles.
_FEWEST_ARRANGEMENTS = 20


@dataclass(frozen=True)
class NullErrorRate:
    """The result of :func:`null_error_rate`.

    Attributes
    ----------
    rate : float
        The share of shuffles with at least one significant score.
    confidence_interval : tuple of float
        Its Clopper-Pearson interval.
    alpha : float
        The rate that the selector promises.
    n_shuffles : int
        The number of shuffles.
    """

    rate: float
    confidence_interval: tuple[float, float]
    alpha: float
    n_shuffles: int


def null_error_rate(
    estimator: Any,
    X: TableLike,
    y: TableLike = None,
    *,
    covariates: TableLike = None,
    n_shuffles: int = 200,
    confidence_level: float = 0.95,
    random_state: Seed = None,
    n_jobs: int | None = None,
    verbose: bool = False,
) -> NullErrorRate:
    """Refit an analysis under shuffled labels, and count its false findings.

    A rate above `alpha` shows a step that leaks the labels, or data whose tails are
    too heavy for the beta test. Labels are shuffled within the levels of factor
    covariates. In the one-group design, the signs of whole samples are flipped.

    Parameters
    ----------
    estimator : estimator
        A :class:`SphericityTestSelector`, or a pipeline or search with one. It is
        cloned. A pipeline's steps after the selector are not fitted.
    X : {array-like, sparse matrix} of shape (n_samples, n_features)
        The data.
    y : array-like of shape (n_samples,) or (n_samples, n_targets), default=None
        The labels to shuffle.
    covariates : array-like of shape (n_samples,) or (n_samples, n_covariates)
        Passed, unshuffled, to every step that takes them.
    n_shuffles : int, default=200
        The number of refits.
    confidence_level : float, default=0.95
        The level of the interval.
    random_state : int, RandomState or Generator, default=None
        Seeds the shuffles, and every step that has no seed of its own.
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
    selector = steps_to_selector(estimator)[-1][1]
    if isinstance(selector.design, Design):
        raise ValueError(
            "A Design object has no labels to shuffle. State the design through y and "
            "covariates."
        )
    flips_signs = selector.design == "one_group"
    if y is None and not flips_signs:
        raise ValueError("y is None, so there are no labels to shuffle. Pass y.")
    table = unchecked_table(X)
    known = check_covariates(covariates, table)
    strata = split_strata(known.strata())
    if not flips_signs:
        _check_room_to_shuffle(check_annotation(y, table, "y"), strata)
    elif covariates is not None:
        # The covariates' own effect must not be flipped along with the noise.
        values = check_matrix(X).values
        X = _like(X, Residuals(values, known.projection(center=False)).columns(ALL))

    template = _without_later_steps(estimator)
    params = _route_covariates(template, covariates)
    refit = _Refit(template, X, y, params, strata, flips_signs, draw_seed(random_state))
    findings = map_tasks(
        refit,
        range(n_shuffles),
        n_jobs=n_jobs,
        progress="Shuffles" if verbose else None,
        prefer="processes",
    )
    test = stats.binomtest(sum(findings), n_shuffles)
    low, high = test.proportion_ci(confidence_level)
    rate = test.k / n_shuffles
    return NullErrorRate(rate, (float(low), float(high)), selector.alpha, n_shuffles)


def _check_room_to_shuffle(labels: pd.DataFrame, strata: list[IntArray]) -> None:
    codes = [pd.factorize(column)[0] for _, column in labels.items()]
    count = count_permutations(row_codes(np.column_stack(codes)), strata)
    if count < _FEWEST_ARRANGEMENTS:
        raise ValueError(
            f"The labels have only {counted(int(count), 'arrangement')} within the "
            "levels of the factor covariates, so shuffles would keep the real effects. "
            "Use more samples, or leave out a factor that fixes each sample's label."
        )


def _without_later_steps(estimator: Any) -> Any:
    """Cut a pipeline after the selector: a model would fail on an empty selection."""
    if not isinstance(estimator, Pipeline):
        return estimator
    name = steps_to_selector(estimator)[-1][0].partition("__")[0]
    *earlier, (_, last) = estimator[: list(estimator.named_steps).index(name) + 1].steps
    return estimator[:].set_params(steps=[*earlier, (name, _without_later_steps(last))])


def _route_covariates(estimator: Any, covariates: TableLike) -> dict[str, TableLike]:
    if covariates is None:
        return {}
    if get_config()["enable_metadata_routing"]:
        return {"covariates": covariates}
    return {
        f"{prefix}covariates": covariates
        for prefix, step in flatten(estimator)
        if has_fit_parameter(step, "covariates")
    }


@dataclass(frozen=True, eq=False)
class _Refit:
    """Tells whether the shuffle with a given number leads to a finding."""

    template: Any
    X: TableLike
    y: TableLike
    params: dict[str, TableLike]
    strata: list[IntArray]
    flips_signs: bool
    seed: int

    def __call__(self, number: int) -> bool:
        generator = np.random.default_rng([self.seed, number])
        X, y = self.X, self.y
        if self.flips_signs:
            X = _flip_signs(X, generator)
        else:
            order = np.empty(len(y), dtype=np.intp)
            for stratum in self.strata:
                order[stratum] = generator.permutation(stratum)
            y = _reorder(y, order)
        estimator = clone(self.template)
        estimator.set_params(
            **{
                name: int(generator.integers(2**31))
                for name, value in estimator.get_params().items()
                if name.endswith("random_state") and value is None
            }
        )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", EmptySelectionWarning)
            estimator.fit(X, y, **self.params)
        return bool(steps_to_selector(estimator)[-1][1].rejected_.any())


def _reorder(y: TableLike, order: IntArray) -> TableLike:
    if isinstance(y, pd.Series | pd.DataFrame):
        return y.iloc[order].set_axis(y.index)
    return [y[i] for i in order] if isinstance(y, list | tuple) else y[order]


def _flip_signs(X: TableLike, generator: np.random.Generator) -> TableLike:
    values = check_matrix(X).values
    signs = generator.choice(np.array([-1, 1], np.int8), size=(values.shape[0], 1))
    is_sparse = sparse.issparse(values)
    return _like(X, values.multiply(signs).tocsr() if is_sparse else values * signs)


def _like(X: TableLike, values: Matrix) -> TableLike:
    """Give `values` the names of X, if it has any."""
    if is_anndata(X):
        return type(X)(values, obs=X.obs, var=X.var)
    if not hasattr(X, "columns"):
        return values
    return pd.DataFrame(values, index=getattr(X, "index", None), columns=X.columns)
