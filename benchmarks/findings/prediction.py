"""How well pipelines predict, beside SelectKBest, PCA, L1 regression and PLS.

benchmarks/README.md describes the folder ARRAYS and the spectra, gasoline.csv.gz.
Without --arrays, the two bundled comparisons are run. The L1 logistic regression needs
scikit-learn 1.8 or later.
"""

import time
import warnings

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import stats
from sklearn.base import clone
from sklearn.cross_decomposition import PLSRegression
from sklearn.decomposition import PCA
from sklearn.feature_selection import SelectKBest, f_classif, f_regression
from sklearn.linear_model import LassoCV, LogisticRegression, RidgeCV
from sklearn.metrics import r2_score, roc_auc_score
from sklearn.model_selection import (
    GridSearchCV,
    KFold,
    RepeatedKFold,
    RepeatedStratifiedKFold,
)
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from benchmarks.common.command_line import generator, run_parts, show
from benchmarks.common.comparisons import load_comparisons
from sphericity_sklearn import (
    GeneSetScorer,
    SphericalPCA,
    SphericityTestSelector,
    VariableScorer,
)

#: The size of a small training set.
SMALL = 20
INNER_FOLDS = KFold(3, shuffle=True, random_state=0)


def load_tasks(arrays, spectra, draws):
    """Return the studies of each setting, each as X, y and its splits."""
    comparisons = load_comparisons(arrays)
    folds = RepeatedStratifiedKFold(n_splits=5, n_repeats=2, random_state=0)
    tasks = {
        "whole arrays": {
            name: (X, y, list(folds.split(X, y)))
            for name, (X, y) in comparisons.items()
        },
        f"{SMALL} arrays": {
            name: (X, y, list(small_splits(y, draws, generator(name))))
            for name, (X, y) in comparisons.items()
        },
    }
    if spectra:
        table = pd.read_csv(spectra)
        y, X = table.pop("octane").to_numpy(), table.to_numpy()
        folds = RepeatedKFold(n_splits=5, n_repeats=4, random_state=0)
        tasks["spectra"] = {"gasoline": (X, y, list(folds.split(X)))}
    return tasks


def small_splits(y, draws, rng):
    """Train on groups as equal as leaves half of the smaller one for testing."""
    smaller, larger = sorted([np.flatnonzero(y), np.flatnonzero(~y)], key=len)
    size = min(SMALL, len(smaller)) // 2
    for _ in range(draws):
        train = np.r_[
            rng.choice(smaller, size, False), rng.choice(larger, SMALL - size, False)
        ]
        yield train, np.setdiff1d(np.arange(len(y)), train)


def final_steps(y):
    model = LogisticRegression(max_iter=1000) if y.dtype == bool else RidgeCV()
    return StandardScaler(), model


def best(k, y):
    return SelectKBest(f_classif if y.dtype == bool else f_regression, k=k)


def holm(**settings):
    return SphericityTestSelector(procedure="weighted_holm", **settings)


def pipelines(y):
    """Return the pipelines to compare; the first is the standard for the others."""
    fifty = {"min_features": 50, "max_features": 50}
    selections = {
        "SelectKBest(k=50)": [best(50, y)],
        "50 genes, weight_decay=0.5": [VariableScorer(), holm(**fifty)],
        "50 genes, weight_decay=1": [VariableScorer(), holm(weight_decay=1, **fifty)],
        "genes, at least 10": [VariableScorer(), holm(min_features=10)],
        "found sets, at least 10": [GeneSetScorer(), holm(min_features=10)],
        "components, at least 10": [SphericalPCA(), holm(min_features=10)],
        "PCA(10)": [PCA(10, random_state=0)],
    }
    lasso = LassoCV(cv=INNER_FOLDS, eps=0.01, max_iter=10_000)
    if y.dtype == bool:
        logistic = LogisticRegression(solver="liblinear", l1_ratio=1, random_state=0)
        grid = {"C": [0.1, 1, 10, 100]}
        lasso = GridSearchCV(logistic, grid, scoring="roc_auc", cv=3)
    grid = {"n_components": [1, 2, 3, 5, 8]}
    return {
        **{
            k: make_pipeline(*steps, *final_steps(y)) for k, steps in selections.items()
        },
        "L1, tuned": make_pipeline(StandardScaler(), lasso),
        "PLS, tuned": make_pipeline(
            GridSearchCV(PLSRegression(scale=False), grid, cv=INNER_FOLDS)
        ),
    }


def fit(model, X, y):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Some genes are constant in a fold.
        return clone(model).fit(X, y)


def accuracy(model, X, y):
    """Return the AUC for two groups, and R² for a numeric target."""
    if y.dtype != bool:
        return r2_score(y, model.predict(X))
    return roc_auc_score(y, getattr(model, "decision_function", model.predict)(X))


def columns_used(model):
    """Return which columns of X have any weight in a fitted pipeline."""
    first, last = model[0], getattr(model[-1], "best_estimator_", model[-1])
    if isinstance(first, SelectKBest):
        return first.get_support()
    if not hasattr(first, "components_"):
        return last.coef_.ravel() != 0
    kept = model[1].get_support() if hasattr(model[1], "get_support") else slice(None)
    return abs(first.components_[kept]).sum(axis=0) > 0


def overlap(masks):
    """Return the columns that two folds share over those of either, on average."""
    masks = np.array(masks, dtype=float)
    both, sizes = masks @ masks.T, masks.sum(axis=1)
    either = np.maximum(sizes + sizes[:, None] - both, 1)
    return (both / either)[np.triu_indices(len(masks), 1)].mean()


def measure(model, X, y, splits):
    """Return the means of the accuracy, the columns, their overlap and a fit's time."""
    scores, masks, seconds = [], [], []
    for train, test in splits:
        start = time.process_time()
        fitted = fit(model, X[train], y[train])
        seconds.append(time.process_time() - start)
        scores.append(accuracy(fitted, X[test], y[test]))
        masks.append(columns_used(fitted))
    return np.mean(scores), np.sum(masks) / len(masks), overlap(masks), np.mean(seconds)


def mean_difference(differences):
    """Format the studies' mean difference, with its standard error if they are many."""
    error = f" ± {stats.sem(differences):.3f}" if len(differences) > 1 else ""
    return f"{np.mean(differences):+.3f}{error}"


def peers(arrays, spectra, draws):
    for title, studies in load_tasks(arrays, spectra, draws).items():
        models = pipelines(next(iter(studies.values()))[1])
        results = Parallel(-1)(
            delayed(measure)(model, *study)
            for model in models.values()
            for study in studies.values()
        )
        results = np.reshape(results, (len(models), len(studies), -1))
        scores, sizes, overlaps, seconds = results.transpose(2, 0, 1)
        differences = scores - scores[0]
        rows = zip(
            models,
            scores.mean(axis=1).round(3),
            map(mean_difference, differences),
            [f"{[*studies][each.argmin()]} {each.min():+.3f}" for each in differences],
            np.median(sizes, axis=1).round().astype(int),
            overlaps.mean(axis=1).round(2),
            (seconds.sum(axis=1) / seconds[0].sum()).round(1),
            strict=True,
        )
        columns = ["AUC or R²", "gap", "worst study", "columns", "overlap", "time"]
        show(rows, ["pipeline", *columns], title=title)


def behind(scorer, X, y, splits):
    """Return the accuracy of the paper's sequence and of SelectKBest, on its scores."""
    results = []
    for train, test in splits:
        scores = fit(scorer, X[train], None).transform(X)
        for selector in (SphericityTestSelector(min_features=10), best(10, y)):
            model = make_pipeline(selector, *final_steps(y))
            model = fit(model, scores[train], y[train])
            results.append(accuracy(model, scores[test], y[test]))
    return np.reshape(results, (-1, 2)).mean(axis=0)


def sequence(arrays, spectra, draws):
    rows = []
    for title, studies in load_tasks(arrays, spectra, draws).items():
        for scorer in (SphericalPCA(), GeneSetScorer(), VariableScorer()):
            ours, theirs = np.transpose(
                Parallel(-1)(delayed(behind)(scorer, *s) for s in studies.values())
            )
            means = f"{ours.mean():.3f}", f"{theirs.mean():.3f}"
            rows.append([title, scorer, *means, mean_difference(ours - theirs)])
    columns = ["data", "scorer", "min_features=10", "SelectKBest(k=10)", "gap"]
    show(rows, columns, title="The paper's sequence: AUC or R²")


if __name__ == "__main__":
    parts = {"peers": peers, "sequence": sequence}
    run_parts(__doc__, parts, arrays=None, spectra=None, draws=40)
