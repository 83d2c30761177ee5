"""Following names and units through a pipeline, from the genes to the tested scores."""

from contextlib import suppress
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.compose import ColumnTransformer
from sklearn.feature_selection import SelectorMixin
from sklearn.pipeline import FeatureUnion
from sklearn.utils import get_tags

from ..._checks.columns import default_names
from ..._checks.estimators import input_names
from ..._linalg.scores import total_weights
from ..._messages import warn_of_input
from ..._typing import FloatArray, IntArray, NameArray
from ...scorers._base import BaseScorer, plain_weights
from .steps import scale_factors
from .walk import Branch, branches, has_branches, walk


class Column(NamedTuple):
    """A column at some point of a pipeline, and what it is made of."""

    name: str
    members: list[str]
    #: What an effect in this column is divided by to have the units of its members;
    #: NaN if a step has changed the score in a way that cannot be undone.
    gain: float = 1.0
    #: The scorer that built it, if any.
    scorer: BaseScorer | None = None
    #: The steps that turn X into its scorer's input.
    before: tuple[Any, ...] = ()
    #: The places of its members in its scorer's input.
    positions: IntArray | None = None
    #: Its row in its scorer's weights.
    row: int = 0


#: None stands for columns of which nothing is known.
Columns = list[Column] | None


def tested_columns(steps: list[Any], scorers: list[BaseScorer]) -> list[Column]:
    """Describe the scores that the last of `steps`, a selector, has tested."""
    *before, selector = steps
    inputs = _columns_into(before, selector)
    scores = []
    for scorer in scorers:
        # The selector's effects are already those of a mean of its input columns.
        weights = plain_weights(scorer)
        gains = total_weights(weights, _gains(inputs)) / total_weights(weights)
        scores += _scores(scorer, inputs, before, gains)
    return scores if scorers else inputs


def strategy_names(columns: list[Column]) -> list[str]:
    """Return the class of each score's scorer, numbered if the class recurs."""
    kinds = {id(c.scorer): type(c.scorer).__name__ for c in columns}
    names = {}
    for key, kind in kinds.items():
        alike = [other for other in kinds if kinds[other] == kind]
        names[key] = f"{kind}-{alike.index(key) + 1}" if len(alike) > 1 else kind
    return [names[id(c.scorer)] if c.scorer else "input" for c in columns]


def original_names(steps: list[Any]) -> NameArray:
    """Return the names of the columns of X, or of the first table made from X.

    Documents have no columns, and those of a flattened array are not its channels.
    """
    for depth, (step, following) in enumerate(pairwise(steps)):
        names = _names(_columns_into(steps[:depth], step))
        is_traced = _follow(steps[: depth + 1], None, following, _width(following), [])
        if len(names) and (is_traced or not are_default_names(names)):
            return names
    return _names(_columns_into(steps[:-1], steps[-1]))


def are_default_names(columns: NameArray) -> bool:
    """Tell whether `columns` are the names that are made up for unnamed columns."""
    return np.array_equal(columns, default_names(len(columns)))


def _columns_into(steps: list[Any], reader: Any) -> list[Column]:
    """Return the columns that enter `reader`, after X has passed through `steps`."""
    width = _width(reader)
    columns = _follow(steps, None, reader, width, [])
    if columns and width not in (0, len(columns)):
        raise ValueError(
            f"{type(reader).__name__} was fitted on {width} columns, but the steps "
            f"before it return {len(columns)}. Fit them together, also after "
            "set_params, or freeze them all."
        )
    return _entering(reader, columns) or _unnamed(width)


def _follow(
    steps: list[Any], columns: Columns, reader: Any, width: int, before: list[Any]
) -> Columns:
    """Return the columns, `width` in number, that `steps` pass to `reader`.

    The steps `before` have made `columns` from X.
    """
    has_scores = False
    for depth, (step, following) in enumerate(pairwise([*steps, reader])):
        inputs = _entering(step, columns)
        n_outputs = width if following is reader else _width(following)
        columns = _leaving(step, inputs, following, n_outputs, before + steps[:depth])
        has_scores = (has_scores and inputs is None) or _has_scores(step, inputs)
        if columns is None:
            if has_scores or _loses_names(inputs, n_outputs, [*steps[depth:], reader]):
                _warn_names_lost(step)
            if has_scores and n_outputs:
                columns = _unnamed(n_outputs, gain=np.nan)
    return columns


def _entering(step: Any, columns: Columns) -> Columns:
    """Return `columns` under the names that `step` knows them by."""
    names = _own_names(step)
    if columns is None:
        return None if names is None else [_plain(name) for name in names]
    if names is None:
        names = _names(columns)
    return [
        column._replace(name=name) if column.scorer else _plain(name, column.gain)
        for column, name in zip(columns, names, strict=True)
    ]


def _leaving(
    step: Any, inputs: Columns, reader: Any, width: int, before: list[Any]
) -> Columns:
    """Return what `step` makes of `inputs`."""
    if isinstance(step, BaseScorer):
        inputs = inputs or _unnamed(_width(step))
        gains = total_weights(step.components_, _gains(inputs))
        return _scores(step, inputs, before, gains)
    if isinstance(step, Branch):
        return _select(step, inputs)
    if has_branches(step):
        return _join_branches(step, inputs, reader, width, before)
    if hasattr(step, "get_feature_names_out"):
        return _carry(step, inputs or [], _names_out(step, inputs))
    if inputs and isinstance(getattr(step, "func", False), np.ufunc | None):
        # An elementwise function leaves every column in its place.
        return _carry(step, inputs, _names(inputs))
    return None


def _names_out(step: Any, inputs: Columns) -> NameArray:
    """Ask `step` for its output, though it may know its input by made-up names."""
    if inputs is None:
        return np.asarray(step.get_feature_names_out(), dtype=object)
    names = _names(inputs)
    seen = getattr(step, "feature_names_in_", names)
    true = dict(zip(seen, names, strict=True))
    return np.array([true.get(n, n) for n in step.get_feature_names_out(seen)], object)


def _scores(
    scorer: BaseScorer, inputs: list[Column], before: list[Any], gains: FloatArray
) -> list[Column]:
    """Return the columns that `scorer` makes of `inputs`."""
    genes, names = _names(inputs), _names_out(scorer, inputs)
    scores = zip(names, scorer.score_members(), gains.tolist(), strict=True)
    return [
        Column(name, genes[index].tolist(), gain, scorer, tuple(before), index, row)
        for row, (name, index, gain) in enumerate(scores)
    ]


def _carry(step: Any, inputs: list[Column], names: NameArray) -> list[Column]:
    """Keep what is known of each column that comes out of `step` under its own name."""
    if not any(map(_is_derived, inputs)):
        # Until there are scores, each step sets the units anew.
        return [_plain(name) for name in names]
    inputs = _scaled(inputs, scale_factors(step))
    if isinstance(step, SelectorMixin):
        return [inputs[position] for position in step.get_support(indices=True)]
    if np.array_equal(names, _names(inputs)):
        return inputs
    by_name = {column.name: column for column in inputs}
    return [by_name.get(name) or _plain(name) for name in names]


def _scaled(columns: list[Column], factors: FloatArray | float) -> list[Column]:
    each = np.broadcast_to(factors, len(columns)).tolist()
    return [
        column._replace(gain=column.gain * factor)
        for column, factor in zip(columns, each, strict=True)
    ]


def _join_branches(
    step: Any, inputs: Columns, reader: Any, width: int, before: list[Any]
) -> Columns:
    """Return the columns that the branches of `step` make of `inputs`, side by side."""
    outputs = {
        b: _follow([b, *b.steps()], inputs, reader, 0, before) for b in branches(step)
    }
    joined = []
    for branch, columns in outputs.items():
        if columns is None:
            has_scores = _has_scores(branch.transformer, _select(branch, inputs))
            n_columns = _branch_width(branch, outputs, width)
            if n_columns is None:
                return None
            columns = _unnamed(n_columns, gain=np.nan if has_scores else 1.0)
        weight = abs((step.transformer_weights or {}).get(branch.name, 1.0))
        joined += [
            column._replace(name=_prefixed(branch, column.name))
            for column in _scaled(columns, weight)
        ]
    return joined


def _branch_width(
    branch: Branch, outputs: dict[Branch, Columns], width: int
) -> int | None:
    """Count the columns of a branch that does not name them; None if that cannot be."""
    if isinstance(branch.owner, ColumnTransformer):
        span = branch.owner.output_indices_[branch.name]
        return int(span.stop - span.start)
    known = [columns for columns in outputs.values() if columns is not None]
    is_only_one = len(known) == len(outputs) - 1
    return width - sum(map(len, known)) if width and is_only_one else None


def _prefixed(branch: Branch, name: str) -> str:
    """Name a column as the branch's owner would, if all branches could name theirs."""
    style = branch.owner.verbose_feature_names_out
    if callable(style):
        return str(style(branch.name, name))
    if isinstance(style, str):
        return style.format(transformer_name=branch.name, feature_name=name)
    return f"{branch.name}__{name}" if style else name


def _select(branch: Branch, columns: Columns) -> Columns:
    """Return the columns that enter a branch."""
    if branch.positions is None:
        return columns
    columns = columns or _unnamed(_width(branch))
    return [columns[position] for position in np.atleast_1d(branch.positions)]


def _input_recorder(step: Any) -> Any:
    """Return the estimator that has recorded the input of `step`."""
    step = step.owner if isinstance(step, Branch) else step
    if not isinstance(step, FeatureUnion):
        return step
    inner = [s for b in branches(step) for s in b.steps()[:1]]
    # A union records nothing itself. Of its branches, ask the one that knows most.
    return max(
        map(_input_recorder, inner),
        key=lambda s: (_own_names(s) is not None, _width(s)),
        default=None,
    )


def _width(step: Any) -> int:
    """Return the number of columns that enter `step`; 0 if it has not counted them."""
    return int(getattr(_input_recorder(step), "n_features_in_", 0))


def _own_names(step: Any) -> NameArray | None:
    """Return the names of the columns that `step` saw in `fit`, if they had any."""
    step = _input_recorder(step)
    names = getattr(step, "feature_names_in_", None)
    if names is None and isinstance(step, BaseEstimator):
        # Only this package's estimators keep numeric IDs and the names in an AnnData.
        with suppress(AttributeError):
            names = input_names(step)
    # A step that gets a bare array and returns a frame makes up the default names.
    return None if names is None or are_default_names(names) else names


def _names(columns: list[Column]) -> NameArray:
    return np.array([column.name for column in columns], dtype=object)


def _gains(columns: list[Column]) -> FloatArray:
    return np.array([column.gain for column in columns])


def _plain(name: str, gain: float = 1.0) -> Column:
    return Column(name, [name], gain)


def _unnamed(width: int, gain: float = 1.0) -> list[Column]:
    return [_plain(name, gain) for name in default_names(width)]


def _is_derived(column: Column) -> bool:
    """Tell whether a column is a score, or what a nameless step has made of one."""
    return column.scorer is not None or np.isnan(column.gain)


def _has_scores(step: Any, inputs: Columns) -> bool:
    builds_scores = any(isinstance(part.estimator, BaseScorer) for part in walk(step))
    return builds_scores or any(map(_is_derived, inputs or []))


def _loses_names(inputs: Columns, n_outputs: int, steps: list[Any]) -> bool:
    """Tell whether names are missed after the first of `steps`, which gives none."""
    if not inputs or _own_names(steps[1]) is not None:
        return False
    if are_default_names(_names(inputs)) and n_outputs in (0, len(inputs)):
        return False  # The columns keep their numbers.
    # A step that reads documents or records makes new columns from their content.
    return all(
        get_tags(part.estimator).input_tags.two_d_array
        for step in steps
        for part in walk(step)
        if part.learns and isinstance(part.estimator, BaseEstimator)
    )


def _warn_names_lost(step: Any) -> None:
    warn_of_input(
        f"{type(step).__name__} does not say which columns it returns, so names are "
        "lost there. Give it a get_feature_names_out method. For a "
        "FunctionTransformer, set feature_names_out='one-to-one', or to a function if "
        "the columns change."
    )
