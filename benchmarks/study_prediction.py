"""How well the selected genes predict, for studies.py."""

import warnings

import numpy as np
from command_line import show
from scipy import stats
from sklearn.feature_selection import SelectFwe, SelectKBest
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import RepeatedStratifiedKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from sphericity_sklearn import FamilyWiseSelector

NAMES = "FamilyWiseSelector", "SelectFwe", "SelectKBest(k=50)"


def supports(X, y):
    """Return each selector's genes. Without a finding, the best gene stands in."""
    ours = FamilyWiseSelector(n_permutations=999, min_features=1).fit(X, y)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Some genes are constant in a fold.
        family_wise, best, top = (
            selector.fit(X, y).get_support()
            for selector in (SelectFwe(), SelectKBest(k=1), SelectKBest(k=50))
        )
    return ours.get_support(), family_wise | best, top


def cross_validated_auc(X, y):
    model, aucs = make_pipeline(StandardScaler(), LogisticRegression(max_iter=1000)), []
    folds = RepeatedStratifiedKFold(n_splits=5, n_repeats=2, random_state=0)
    for train, test in folds.split(X, y):
        for mask in supports(X[train], y[train]):
            model.fit(X[train][:, mask], y[train])
            risk = model.decision_function(X[test][:, mask])
            aucs.append(roc_auc_score(y[test], risk))
    return np.reshape(aucs, (-1, len(NAMES))).mean(axis=0)


def report_auc(studies, options):
    aucs = {
        name: cross_validated_auc(study.X, study.y)
        for name, study in studies.items()
        if study.kind == "arrays"
    }
    table = np.array(list(aucs.values()))
    aucs["mean"] = table.mean(axis=0)
    aucs["standard error of its gap to ours"] = stats.sem(table - table[:, :1])
    rows = [[name, *map("{:.3f}".format, row)] for name, row in aucs.items()]
    show(rows, ["study", *NAMES], title="AUC of a logistic regression in 2 × 5 folds")
