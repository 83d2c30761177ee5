"""The paper's formulas written out the slow way, and other things tests share."""

from math import sqrt
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, sparse, special, stats

from sphericity_sklearn import (
    FunctionScorer,
    GeneSetScorer,
    RegressionScorer,
    SphericalPCA,
    VariableScorer,
)

allow_empty = pytest.mark.filterwarnings(
    "ignore::sphericity_sklearn.EmptySelectionWarning",
    "ignore:No features were selected",
)


def reference(name):
    return pd.read_csv(Path(__file__).parent / "reference" / f"{name}.csv")


def dense(matrix):
    return matrix.toarray() if sparse.issparse(matrix) else np.asarray(matrix)


def projector(columns):
    return columns @ np.linalg.pinv(columns, rcond=1e-10)


def residual_maker(*columns):
    stacked = np.column_stack(columns).astype(float)
    return np.eye(len(stacked)) - projector(stacked)


def first_columns(W):
    return W[:, :3] / np.trace(W)


def all_scorers():
    """One of each strategy, for data with at least 12 columns."""
    named = {"a": [0, 1, 2, 3], "b": [3, 7, 9], "c": [11]}
    return [
        SphericalPCA(5),
        SphericalPCA(5, standardize=True),
        GeneSetScorer(min_correlation=0.5, core_size=4),
        GeneSetScorer(min_correlation=0.5, weighting="principal_component"),
        GeneSetScorer(named),
        GeneSetScorer(named, weighting="principal_component"),
        VariableScorer(),
        VariableScorer("column_sum"),
        RegressionScorer([0, 5]),
        FunctionScorer(first_columns),
    ]


every_scorer = pytest.mark.parametrize(
    "scorer", all_scorers(), ids=lambda scorer: type(scorer).__name__
)


def slow_gene_sets(W, min_correlation=0.5**0.5, core_size=20):
    """Section 4.3 on the full matrix: (centre, members, measure) of each set."""
    diagonal = np.diag(W)
    genes = np.flatnonzero(diagonal > 1e-20 * diagonal.max()).tolist()
    # Python's numbers are far quicker than NumPy's, one at a time.
    W, diagonal = W.tolist(), diagonal.tolist()
    candidates = []
    for center in genes:
        r = {i: W[center][i] / sqrt(diagonal[center] * diagonal[i]) for i in genes}
        members = [
            i
            for i in genes
            if diagonal[i] <= diagonal[center] * (1 + 1e-12)
            and r[i] >= min_correlation - 1e-12
        ]
        core = sorted(members, key=lambda i: (i != center, -round(r[i], 11), i))
        core = core[:core_size]
        measure = diagonal[center] * sum(r[i] for i in core)
        candidates.append((center, members, measure, core))
    # The factor keeps exact fractions away from the edges of the rounding.
    candidates.sort(key=lambda item: (-float(f"{np.pi * item[2]:.10e}"), item[0]))
    taken, retained = set(), []
    for center, members, measure, core in candidates:
        if not taken & set(core):
            taken |= set(core)
            retained.append((center, members, measure))
    return retained


def slow_statistics(Z, Q, Q_H):
    return np.diag(Z.T @ Q_H @ Z) / np.diag(Z.T @ Q @ Z)


def slow_step_down(observed, null):
    """Westfall and Young's step-down; `null` has one row for each resample."""
    remaining = list(np.argsort(-observed))
    adjusted, so_far = np.empty(len(observed)), 0.0
    while remaining:
        maxima = null[:, remaining].max(axis=1)
        strongest = remaining.pop(0)
        so_far = max(so_far, np.mean(maxima >= observed[strongest] - 1e-12))
        adjusted[strongest] = so_far
    return adjusted


def clipped_b(X, y):
    """B for each row of y, after clipping at twice the spread of what is observed."""
    limit = 2 * np.nanstd(X, axis=0)
    Z = np.nan_to_num(np.clip(X - np.nanmean(X, axis=0), -limit, limit))
    return (stats.zscore(y * 1.0, axis=-1) @ stats.zscore(Z) / len(X)) ** 2


def smyth_prior(variances, df):
    """Return d₀ and s₀², without a trend."""
    logs = np.log(variances) + np.log(df / 2) - special.digamma(df / 2)
    excess = logs.var(ddof=1) - special.polygamma(1, df / 2)
    half = optimize.brentq(lambda x: special.polygamma(1, x) - excess, 1e-3, 1e6)
    return 2 * half, np.exp(logs.mean() + special.digamma(half) - np.log(half))
