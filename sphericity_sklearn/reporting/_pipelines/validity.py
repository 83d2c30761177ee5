"""The faults of a fitted pipeline that visibly invalidate its P values."""

from collections.abc import Hashable, Iterator, Mapping, Set
from itertools import product
from typing import Any

import numpy as np
from scipy import stats
from sklearn.base import BaseEstimator
from sklearn.frozen import FrozenEstimator

from ..._checks.columns import KEEP_NUMERIC_IDS, NAME_POSITIONS, ColumnFinder
from ..._counts import CountNormalizer, has_small_reference
from ..._linalg.blocks import ALL
from ..._messages import few, warn_of_input, warn_of_validity
from ..._selector.base import fitted_scorers, results_of
from ...inference import Design
from ...scorers import BaseScorer
from ...scorers._gene_sets._scorer import given_positions
from .steps import is_stateless, moves_zero, only_rescales, reads_labels, reads_means
from .walk import Part, is_search, is_selector, leading_to, walk

#: The artefact in a gene's statistic grows with the length of the log depths'
#: projection on the hypothesis. Simulated RNA-seq studies of 10 to 30 samples a group
#: have an error rate of 5% at a length of 1.5, 7 to 8% at 2.5 and 11 to 12% at 3.1.
_HARMFUL_LENGTH = 2.5
#: Depths that vary widely reach a harmful length by chance, which the test allows for.
#: So they count as a fault only if their own P value is at most this.
_CHANCE_LEVEL = 0.01
#: Parameters that say how a result is computed or named, and not what it is.
_IDLE = frozenset(
    {"copy", "memory", "n_jobs", "pre_dispatch", "verbose", "verbose_feature_names_out"}
)
#: Parameters of a selector that change its support, and not its tests.
_LIMITS = frozenset({"min_features", "max_features"})


def warn_of_faults(parts: list[Part]) -> None:
    """Warn once of each fault in `parts`, of which the last is the selector."""
    parts = [part for part in parts if part.learns]
    for fault in dict.fromkeys(_faults(parts[:-1], parts[-1])):
        warn_of_validity(f"These P values do not control the error rate: {fault}")
    for part in parts:
        if part.is_step:
            warn_if_positions_may_be_ids(leading_to(parts, part))


def warn_if_positions_may_be_ids(parts: list[Part]) -> None:
    """Warn of numbers in the last part's sets, if earlier steps passed it no names."""
    *earlier, last = (p.estimator for p in parts if p.learns and p.is_step)
    # scikit-learn keeps no trace of numeric names, so unknown names may have been IDs.
    for scorer in fitted_scorers(last) if earlier else []:
        names = getattr(earlier[0], "feature_names_in_", np.empty(0, object))
        if numbers := given_positions(scorer):
            is_known = len(names) == scorer.n_features_in_
            if not is_known or ColumnFinder(names, len(names)).may_be_names(numbers):
                warn_of_input(
                    "The numbers in the sets were read as positions among the columns "
                    f"that {type(earlier[-1]).__name__} returns, not as gene IDs. "
                    f"{KEEP_NUMERIC_IDS} {NAME_POSITIONS}"
                )


def _faults(earlier: list[Part], selector: Part) -> Iterator[str]:
    """Yield each way in which the `earlier` parts invalidate the P values."""
    designs = [result.design for result in results_of(selector.estimator)]
    # Parts that are frozen apart from the selector were fitted on unknown samples.
    steps = [part.estimator for part in earlier if part.freezer is selector.freezer]
    for search in filter(is_search, steps):
        encloses = any(part.estimator is selector.estimator for part in walk(search))
        tuned = _tuned_parameters(search, selector.estimator)
        if tuned and (encloses or reads_labels(search)):
            yield (
                f"the search chose {few(tuned)} by looking at the labels. To compare "
                "scorers validly, use FamilyWiseSelector([scorer_1, scorer_2])."
            )
    for step in steps:
        if reads_labels(step) and not (is_search(step) or is_stateless(step)):
            yield (
                f"{type(step).__name__} reads the labels before the test. Move it "
                "after the selector, or measure the error rate with null_error_rate. "
                "If it ignores y, declare that with fit(self, X, y=None)."
            )
    if not designs[0].removes_mean:
        yield from _leaked_means(earlier, selector)
    if any(_removes_more_covariates(step, designs[0]) for step in steps):
        yield (
            "the scorer removed more covariates than the selector. Pass the same "
            "covariates to both, or nest the scorer in the selector."
        )
    scorers = [part for part in earlier if isinstance(part.estimator, BaseScorer)]
    if selector.freezer is not None and any(part.freezer is None for part in scorers):
        yield (
            "the selector is frozen and the scorer before it is not, so the scores may "
            "not be those that were tested. Freeze both, or neither."
        )
    for step, design in product(steps, designs):
        # A pipeline may have been put together from steps fitted on other samples.
        factors = getattr(step, "size_factors_", ())
        if isinstance(step, CountNormalizer) and len(factors) == design.n_rows:
            yield from _confounded_depth(step, design)


def _leaked_means(earlier: list[Part], selector: Part) -> Iterator[str]:
    """Yield a fault for each step that reads the means which a one-group test tests."""
    steps = [part for part in earlier if not is_search(part.estimator)]
    if selector.estimator.scorer_ is None:
        # The test of a single column does not depend on its scale.
        while steps and only_rescales(steps[-1].estimator):
            steps.pop()
    for part in steps:
        step = part.estimator
        if not (reads_means if part.freezer is selector.freezer else moves_zero)(step):
            continue
        remedy = (
            "Pass center=False to it, or nest it in the selector."
            if isinstance(step, BaseScorer)
            else "Remove it. A scorer nested in the selector measures variance about "
            "zero. SphericalPCA(standardize=True) and GeneSetScorer also standardize."
        )
        yield (
            f"{type(step).__name__} depends on the mean or median of each column, "
            f"which is the effect in a one-group test. {remedy}"
        )


def _removes_more_covariates(step: Any, design: Design) -> bool:
    """Tell whether `step` is a scorer that removed more covariates than the test."""
    if not isinstance(step, BaseScorer):
        return False
    # The fit, which set_params cannot change, shows centring unless all means are zero.
    n_removed = design.n_rows - bool(step.mean_.any() or step.center) - step.df_
    if not design.has_covariates:
        # The Q of a contrast removes differences among groups, but no covariate.
        return n_removed > 0
    n_allowed = design.n_samples - design.projection.center - design.projection.rank
    # Some covariates vanish from the subjects' means, or from their changes.
    return design.n_samples >= design.n_rows and n_removed > n_allowed


def _confounded_depth(normalizer: CountNormalizer, design: Design) -> Iterator[str]:
    """Yield a fault if the sequencing depth follows the target enough to mimic effects.

    A size factor corrects the mean of a count, but not the mean of its logarithm: a
    shallow sample has more zeros and more noise. So weakly expressed genes follow the
    depth.
    """
    # Totals also move with a few abundant genes that change. But the size factors of
    # sparse counts are noisy and understate the depth, and so fail as a covariate.
    is_sparse = normalizer.skips_zeros_ or has_small_reference(normalizer)
    uses_totals = is_sparse and normalizer.totals_ is not None
    measure = "totals_" if uses_totals else "size_factors_"
    logs = design.residuals(np.log(getattr(normalizer, measure))[:, None]).columns(ALL)
    basis = design.hypothesis_basis
    explained = np.sum((basis.T @ logs) ** 2)
    if explained <= _HARMFUL_LENGTH**2:
        return
    share = explained / np.sum(logs**2)
    if stats.beta.sf(share, basis.shape[1] / 2, design.df_error / 2) > _CHANCE_LEVEL:
        return
    covariate = f"np.log(normalizer.{measure}) to the selector as a covariate"
    remedy = (
        f"Thinning has made only the totals equal. Pass {covariate}."
        if normalizer.depth_ is not None
        else f"Use CountNormalizer(thin=True), or pass {covariate}."
    )
    yield (
        f"the sequencing depth is confounded with y, which explains {share:.0%} of the "
        "variance of the log depth. Genes with low counts then seem to change, even "
        f"after normalizing. {remedy}"
    )


def _tuned_parameters(search: Any, selector: Any) -> list[str]:
    """Return what `search` has varied, of all that the selector's P values rest on."""
    candidates = _candidates(search)
    # In a list of grids, a candidate that omits a parameter leaves it as it was.
    defaults = search.estimator.get_params()
    parts, tuned = list(walk(search)), []
    for name in sorted({name for candidate in candidates for name in candidate}):
        if _matters(name, parts, selector):
            first, *others = (c.get(name, defaults.get(name)) for c in candidates)
            if not all(_same(first, other) for other in others):
                tuned.append(name)
    return tuned


def _candidates(search: Any) -> list[dict[str, Any]]:
    """Return the settings that a search has tried, as far as it tells."""
    if "params" in getattr(search, "cv_results_", {}):
        return list(search.cv_results_["params"])
    if hasattr(search, "trials_"):  # Optuna's
        return [trial.params for trial in search.trials_]
    # Whatever a search names as its best, it has compared with something else.
    best = dict(getattr(search, "best_params_", {}))
    return [best, dict.fromkeys(best, object())]


def _matters(name: str, parts: list[Part], selector: Any) -> bool:
    """Tell whether the parameter `name` of a search's estimator can change P values."""
    if name.rpartition("__")[2] in _IDLE:
        return False
    key = f"estimator__{name}__"
    owner = max(i for i, part in enumerate(parts) if key.startswith(part.path))
    if parts[owner].estimator is selector:
        return key.removeprefix(parts[owner].path).removesuffix("__") not in _LIMITS
    last = next((part for part in parts if part.estimator is selector), None)
    return last is None or any(p is parts[owner] for p in leading_to(parts, last))


def _same(a: Any, b: Any) -> bool:
    """Compare by value. Values that cannot be compared count as different."""
    if a is b:
        return True
    if isinstance(a, BaseEstimator):
        return type(a) is type(b) and _same(_settings(a), _settings(b))
    if isinstance(a, Mapping) and isinstance(b, Mapping):
        # The order of gene sets can be the order of testing.
        return _same(list(a.items()), list(b.items()))
    if isinstance(a, list | tuple) and isinstance(b, list | tuple):
        return len(a) == len(b) and all(map(_same, a, b))
    if isinstance(a, np.ndarray) or isinstance(b, np.ndarray):
        return np.array_equal(a, b)
    if hasattr(a, "equals"):
        return type(a) is type(b) and bool(a.equals(b))
    return all(isinstance(v, Hashable | Set) for v in (a, b)) and bool(a == b)


def _settings(estimator: BaseEstimator) -> Any:
    """Return what decides the result of fitting `estimator`."""
    if isinstance(estimator, FrozenEstimator):
        return id(estimator.estimator)
    idle = _IDLE | _LIMITS if is_selector(estimator) else _IDLE
    params = estimator.get_params(deep=False)
    return {name: value for name, value in params.items() if name not in idle}
