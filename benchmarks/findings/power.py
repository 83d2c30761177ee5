"""Findings and predictive accuracy of each scorer and procedure, and of peers.

It runs on simulated data and on the bundled data.
"""

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import sparse
from sklearn.decomposition import PCA
from sklearn.feature_selection import SelectFwe, SelectKBest
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import RepeatedStratifiedKFold, StratifiedShuffleSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from benchmarks.common.command_line import run_parts, show
from sphericity_sklearn import (
    GeneSetScorer,
    SphericalPCA,
    SphericityTestSelector,
    VariableScorer,
)
from sphericity_sklearn.datasets import load_leukemia, make_correlated_modules

PROCEDURES = {
    "k = 1": {},
    "k = 40": {"k": 40},
    "Holm": {"procedure": "weighted_holm"},
    "max_t": {"procedure": "max_t", "n_permutations": 999, "random_state": 0},
    "weighted max-T, robust": {
        "procedure": "weighted_max_t",
        "method": "robust",
        "n_permutations": 999,
        "random_state": 0,
    },
}
#: Each scorer, and the procedures that it is tried with.
SCORERS = {
    "PCA": (SphericalPCA(), PROCEDURES),
    "sets": (GeneSetScorer(), PROCEDURES),
    "sets, r ≥ 0.6": (GeneSetScorer(min_correlation=0.6), ["Holm"]),
    "sets, r ≥ 0.85": (GeneSetScorer(min_correlation=0.85), ["Holm"]),
    "sets, first component": (GeneSetScorer(weighting="principal_component"), ["Holm"]),
    "Kropf": (VariableScorer(), PROCEDURES),
    "column sum": (VariableScorer("column_sum"), PROCEDURES),
}
RECOMMENDED, PEERS = (
    "sets, weighted max-T, robust",
    ("SelectFwe", "SelectFwe, unscaled"),
)
SCENARIOS = {
    "tight modules": {"correlation": 0.7},
    "loose modules": {"correlation": 0.3},
    "lone genes": {
        "module_size": 1,
        "n_modules": 30,
        "n_active": 30,
        "scale_spread": 1,
    },
}


def evaluate(X, y, X_test, y_test, active=None):
    """Fit every method on one training set; return its findings and its test AUC."""
    active = np.zeros(X.shape[1], dtype=bool) if active is None else active
    results = {}

    def record(name, train, test, found=None, scale=True):
        """`found` has a row of weights for each finding."""
        model = make_pipeline(
            StandardScaler() if scale else None, LogisticRegression(max_iter=1000)
        )
        risk = model.fit(train, y).decision_function(test)
        results[name] = {"auc": roc_auc_score(y_test, risk)}
        if found is not None:
            found = abs(sparse.csr_array(found))
            results[name] |= {
                "findings": found.shape[0],
                "true": np.sum(found @ active > 0),
                "genes": np.sum(found.sum(axis=0)[active] > 0),
                "false": np.sum(found @ active == 0),
            }

    identity = sparse.csr_array(sparse.identity(X.shape[1]))
    fwe = SelectFwe().fit(X, y)
    # Like min_features=1, the best gene stands in when there is no finding.
    kept = fwe.get_support() | (fwe.pvalues_ == np.nanmin(fwe.pvalues_))
    for name, scale in zip(PEERS, (True, False), strict=True):
        record(name, X[:, kept], X_test[:, kept], identity[fwe.get_support()], scale)
    kept = SelectKBest(k=50).fit(X, y).get_support()
    record("SelectKBest(50)", X[:, kept], X_test[:, kept], identity[kept])
    pca = PCA(10, random_state=0).fit(X)
    record("PCA(10)", pca.transform(X), pca.transform(X_test))

    for name, (scorer, procedures) in SCORERS.items():
        train, test = scorer.fit_transform(X), scorer.transform(X_test)
        for procedure in procedures:
            selector = SphericityTestSelector(min_features=1, **PROCEDURES[procedure])
            kept = selector.fit(train, y).get_support()
            found = scorer.components_[selector.rejected_]
            record(f"{name}, {procedure}", train[:, kept], test[:, kept], found)
    return pd.DataFrame(results).T


def evaluate_simulation(scenario, seed):
    settings = {"n_modules": 40, "effect": 1.0} | SCENARIOS[scenario]
    data = make_correlated_modules(460, 3000, random_state=seed, **settings)
    X, y = data.data.to_numpy(), data.target
    return evaluate(X[:60], y[:60], X[60:], y[60:], data.active_genes)


def evaluate_splits(X, y, splitter):
    splits = splitter.split(X, y)
    return Parallel(-1)(delayed(evaluate)(X[a], y[a], X[b], y[b]) for a, b in splits)


def average(results):
    return pd.concat(results).groupby(level=0, sort=False).mean()


def formatted(values, digits):
    return values.map(lambda value: "" if np.isnan(value) else f"{value:.{digits}f}")


def report_simulated(repeats):
    table = {}
    for scenario in SCENARIOS:
        seeds = range(10 * repeats)
        mean = average(
            Parallel(-1)(delayed(evaluate_simulation)(scenario, s) for s in seeds)
        )
        for column, digits in (("true", 1), ("genes", 1), ("false", 2), ("auc", 3)):
            table[f"{scenario}: {column}"] = formatted(mean[column], digits)
    show(pd.DataFrame(table).itertuples(), ["method", *table], title="Simulated")


def report_bundled(repeats):
    table, differences = {}, []
    for target in ("bcr_abl", "lineage"):
        X, y = load_leukemia(target=target, return_X_y=True)
        X, y = X.to_numpy(), (y == y.iloc[0]).to_numpy()
        folds = RepeatedStratifiedKFold(n_splits=5, n_repeats=repeats, random_state=0)
        subsets = StratifiedShuffleSplit(
            5 * repeats, train_size=20, test_size=len(y) - 20, random_state=0
        )
        full, small = (evaluate_splits(X, y, splitter) for splitter in (folds, subsets))
        table[f"{target}: findings"] = formatted(evaluate(X, y, X, y)["findings"], 0)
        table[f"{target}: AUC"] = formatted(average(full)["auc"], 3)
        table[f"{target}, n = 20: findings"] = formatted(average(small)["findings"], 1)
        table[f"{target}, n = 20: AUC"] = formatted(average(small)["auc"], 3)
        for peer in PEERS:
            gains = np.array([r["auc"][RECOMMENDED] - r["auc"][peer] for r in full])
            # Nadeau and Bengio's correction, since the training sets overlap.
            error = gains.std(ddof=1) * np.sqrt(1 / len(gains) + 1 / 4)
            differences.append([target, peer, f"{gains.mean():+.3f}", f"{error:.3f}"])
    show(pd.DataFrame(table).itertuples(), ["method", *table], title="Leukaemia")
    show(
        differences,
        ["target", "peer", f"AUC of {RECOMMENDED} minus peer's", "standard error"],
    )


if __name__ == "__main__":
    parts = {"simulated": report_simulated, "bundled": report_bundled}
    run_parts(__doc__, parts, repeats=4)
