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
    SphericityTestSelector,
    VariableScorer,
    summarize,
)
from sphericity_sklearn.datasets import load_leukemia

data = load_leukemia(target="bcr_abl")
X, y = data.data, data.target
print(f"{len(X)} patients, {X.shape[1]:,} probes: BCR/ABL against NEG")
settings = {
    "procedure": "weighted_max_t",
    "method": "robust",
    "contrast": ("BCR/ABL", "NEG"),
    "random_state": 0,
}

for title, scorer in [("Probes", VariableScorer()), ("Gene sets", GeneSetScorer())]:
    selector = SphericityTestSelector(scorer, **settings).fit(X, y)
    table = summarize(selector, feature_names=data.symbols)
    found = table.iloc[selector.evidence_order()].query("significant")
    print(f"\n{title}: {len(found)} of {len(table):,} significant", end=" ")
    print(f"at a {selector.error_rate_} of 5%. The strongest:")
    shown = found.head(10)[["name", "size", "effect", "adjusted_pvalue", "direction"]]
    print(shown.to_string(index=False, float_format="{:.3g}".format))

if len(sys.argv) > 1:
    display = GeneSetHeatmapDisplay.from_estimator(
        selector, X, y, max_sets=12, feature_names=data.symbols
    )
    display.figure_.savefig(sys.argv[1], dpi=100)

model = Pipeline(
    [
        ("scores", GeneSetScorer()),
        ("select", SphericityTestSelector(min_features=1, **settings)),
        ("scale", StandardScaler()),
        ("model", LogisticRegression()),
    ]
)
X_train, X_test, y_train, y_test = train_test_split(X, y, stratify=y, random_state=0)
search = GridSearchCV(model, {"scores": [VariableScorer(), GeneSetScorer()]}, cv=3)
search.fit(X_train, y_train)
print(
    f"\nA grid search on {len(X_train)} patients chose {search.best_params_['scores']}"
)
accuracy = search.score(X_test, y_test)
print(f"Accuracy on the {len(X_test)} patients that it did not see: {accuracy:.2f}")
