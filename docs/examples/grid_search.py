"""A grid search over scorers
==========================

Let cross-validation choose between single probes, gene sets and principal components,
for a model that predicts BCR/ABL. That is sound for prediction. The winner's P values
are too small, and ``summarize`` would say so.
"""

import matplotlib.pyplot as plt
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, train_test_split
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler

from sphericity_sklearn import FamilyWiseSelector, GeneSetScorer, SphericalPCA
from sphericity_sklearn.datasets import load_leukemia

X, y = load_leukemia(target="bcr_abl", return_X_y=True)
X_train, X_test, y_train, y_test = train_test_split(X, y, stratify=y, random_state=0)

# %%
# ``min_features`` keeps a fold without findings from breaking the model.
model = Pipeline(
    [
        ("scores", "passthrough"),
        ("select", FamilyWiseSelector(min_features=1, n_permutations=999)),
        ("scale", StandardScaler()),
        ("model", LogisticRegression()),
    ]
)
scorers = {
    "probes": "passthrough",
    "gene sets": GeneSetScorer(),
    "components": SphericalPCA(20),
}
search = GridSearchCV(model, {"scores": list(scorers.values())}, scoring="roc_auc")
search.fit(X_train, y_train)
print(f"Chosen: {list(scorers)[search.best_index_]}")
print(f"AUC on {len(X_test)} new patients: {search.score(X_test, y_test):.2f}")

# %%
results = search.cv_results_
_, ax = plt.subplots(figsize=(6, 2.5), layout="constrained")
ax.errorbar(
    results["mean_test_score"], list(scorers), xerr=results["std_test_score"], fmt="o"
)
ax.set(xlabel="AUC in five folds: mean and standard deviation", ylim=(2.5, -0.5))
plt.show()
