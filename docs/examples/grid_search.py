"""A grid search over scorers
==========================

Let cross-validation choose between principal components and gene sets, for a model
that predicts BCR/ABL. That is sound for prediction. The winner's P values are too
small, and ``summarize`` would say so.
"""

import matplotlib.pyplot as plt
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler

import sphericity_sklearn as sph

X, y = sph.datasets.load_leukemia(target="bcr_abl", return_X_y=True)

# %%
# The selector tests all scores by permutation, and favours those early in the scorer's
# order. ``min_features`` gives the model five scores in a fold with fewer findings.
select = sph.SphericityTestSelector(
    procedure="weighted_max_t", method="robust", min_features=5, random_state=0
)
steps = [("scores", "passthrough"), ("select", select), ("scale", StandardScaler())]
model = Pipeline([*steps, ("predict", LogisticRegression())])
grid = {"scores": [sph.SphericalPCA(10), sph.GeneSetScorer()]}
search = GridSearchCV(model, grid, scoring="roc_auc").fit(X, y)
print(f"{search.best_params_['scores']} wins, with an AUC of {search.best_score_:.2f}")

# %%
results, names = search.cv_results_, ["components", "gene sets"]
_, ax = plt.subplots(figsize=(6, 2), layout="constrained")
ax.errorbar(results["mean_test_score"], names, xerr=results["std_test_score"], fmt="o")
ax.set(xlabel="AUC in five folds: mean and standard deviation", ylim=(1.5, -0.5))
plt.show()
