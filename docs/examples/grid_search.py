"""From a search over scorers to new samples
=========================================

Let cross-validation choose between ``SphericalPCA``, ``GeneSetScorer`` and single
genes, ahead of a ``SphericityTestSelector`` and a model that predicts BCR/ABL. Then
cross-validate the search, get the model's coefficients, and apply the saved model to an
incomplete cohort. With so few samples, the winner depends on the split.
"""

from pathlib import Path
from tempfile import TemporaryDirectory

import joblib
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import GridSearchCV, cross_val_score, train_test_split
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler

import sphericity_sklearn as sph

leukemia = sph.datasets.load_leukemia(target="bcr_abl")
X, X_new, y, y_new = train_test_split(
    leukemia.data, leukemia.target, stratify=leukemia.target, random_state=0
)

# %%
# Search
# ------
# The selector tests all scores, and favours those early in the scorer's order.
# If a fold has fewer than ten findings, ``min_features`` passes on the ten best scores.
select = sph.SphericityTestSelector(procedure="weighted_holm", min_features=10)
steps = [("scores", "passthrough"), ("select", select), ("scale", StandardScaler())]
model = Pipeline([*steps, ("predict", LogisticRegression())])
grid = {"scores": [sph.SphericalPCA(), sph.GeneSetScorer(), sph.VariableScorer()]}

# %%
# With ``memory``, each scorer is fitted once in a fold, whatever the later steps'
# settings. The winner's own AUC is too high, so the whole search is cross-validated.
with TemporaryDirectory() as cache:
    model.set_params(memory=cache)
    grid["select__min_features"] = [10, 50]
    search = GridSearchCV(model, grid, scoring="roc_auc").fit(X, y)
    nested = cross_val_score(search, X, y, scoring="roc_auc", cv=3).mean()
model = search.best_estimator_.set_params(memory=None)
print(f"{search.best_params_} wins, with an AUC of {search.best_score_:.2f}")

results = search.cv_results_
names = [f"{p['scores']}, {p['select__min_features']}" for p in results["params"]]
figure, ax = plt.subplots(figsize=(7, 3.3), layout="constrained")
figure.suptitle("The scorers differ less than the folds do")
for fold in range(search.n_splits_):
    (dots,) = ax.plot(results[f"split{fold}_test_score"], names, ".", color="gray")
dots.set_label("One fold")
ax.plot(results["mean_test_score"], names, "o", label="Mean")
ax.axvline(nested, color="black", linestyle="--", label="Whole search (nested)")
ax.set(xlabel="Cross-validated AUC for BCR/ABL", ylabel="Scorer, min_features")
ax.set_ylim(5.5, -0.5)
ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False)
plt.show()

# %%
# The model's coefficients
# ------------------------
# Every step is linear, so each probe has one coefficient. The pipeline's own
# ``inverse_transform`` does not give it: that turns scores back into samples.
coef = model["predict"].coef_ / model["scale"].scale_
weights = model["select"].inverse_transform(coef) @ model["scores"].components_
changes = pd.Series(weights[0], index=X.columns) * X.std()

largest = changes.sort_values(key=abs).tail(10)
labels = leukemia.symbols[largest.index].fillna("") + " " + largest.index
_, ax = plt.subplots(figsize=(7, 3.5), layout="constrained")
ax.barh(labels, -largest)  # the coefficients refer to classes_[1], which is NEG
ax.set(xlabel="Log odds of BCR/ABL per standard deviation of the probe")
ax.set(title="The ten probes that move the prediction most")
plt.show()

# %%
# New samples
# -----------
# The training means and standard deviations are saved with the model.
with TemporaryDirectory() as folder:
    joblib.dump((model, X.mean(), X.std()), Path(folder, "model.joblib"))
    model, means, deviations = joblib.load(Path(folder, "model.joblib"))

# %%
# If a cohort lacks a gene, the gene gets its training mean. Another platform, which is
# simulated here, measures each gene with its own offset and scale. Each gene is then
# rescaled to the mean and the standard deviation that it had in training.
rng = np.random.default_rng(0)
incomplete = X_new.sample(frac=0.8, axis=1, random_state=0)
other = incomplete * rng.uniform(0.5, 2, incomplete.shape[1]) + 3
cohorts = {
    "all probes": X_new,
    "a fifth missing": incomplete,
    "another platform too": (other - other.mean()) / other.std() * deviations + means,
}
for name, cohort in cohorts.items():
    risk = model.decision_function(cohort.reindex(columns=means.index).fillna(means))
    print(f"{name}: AUC {roc_auc_score(y_new, risk):.2f}")
