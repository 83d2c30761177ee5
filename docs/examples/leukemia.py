"""Find the gene sets that separate leukaemia patients with and without BCR/ABL.

With a file name as its argument, the script also saves a heat map there.
"""

import sys

from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, train_test_split
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler

from sphericity_sklearn import (
    GeneSetHeatmapDisplay,
    GeneSetScorer,
    SphericalPCA,
    SphericityTestSelector,
    summarize,
)
from sphericity_sklearn.datasets import load_leukemia

X, y = load_leukemia(target="bcr_abl", return_X_y=True)
print(f"{len(X)} patients, {X.shape[1]:,} probes: BCR/ABL against NEG")

for title, scorer in [
    ("Principal components", SphericalPCA()),
    ("Gene sets", GeneSetScorer()),
]:
    selector = SphericityTestSelector(scorer, procedure="weighted_holm").fit(X, y)
    table = summarize(selector)
    found = table.query("significant").drop(columns="significant")
    found["members"] = [
        " ".join(genes[:2]) + (" ..." if len(genes) > 2 else "")
        for genes in found["members"]
    ]
    print(f"\n{title}: {len(found)} of {len(table):,} significant")
    print("(family-wise error 5%)")
    print(found.to_string(index=False, float_format="{:.3g}".format))

if len(sys.argv) > 1:
    display = GeneSetHeatmapDisplay.from_estimator(selector, X, y, max_sets=15)
    display.figure_.savefig(sys.argv[1], dpi=100)

model = Pipeline(
    [
        ("scores", GeneSetScorer()),
        ("select", SphericityTestSelector(procedure="weighted_holm", min_features=1)),
        ("scale", StandardScaler()),
        ("model", LogisticRegression()),
    ]
)
X_train, X_test, y_train, y_test = train_test_split(X, y, stratify=y, random_state=0)
search = GridSearchCV(model, {"scores": [SphericalPCA(), GeneSetScorer()]})
search.fit(X_train, y_train)
print(
    f"\nA grid search on {len(X_train)} patients chose {search.best_params_['scores']}"
)
accuracy = search.score(X_test, y_test)
print(f"Accuracy on the {len(X_test)} patients that it did not see: {accuracy:.2f}")
