"""The idea in one picture
=======================

A score that is built without the labels can be tested on the same samples. A score that
is built from the genes that separate the groups best cannot: it looks significant even
when the labels are shuffled.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.stats import ttest_ind
from sklearn.feature_selection import SelectKBest

import sphericity_sklearn as sph

X, y = sph.datasets.load_leukemia(return_X_y=True)
X, y = X.to_numpy(), y.to_numpy(dtype=str)

# %%
# Build two principal components without the labels, and then test them. For two groups,
# the beta test is the t test.
scores = sph.SphericalPCA(2).fit_transform(X)
pvalues = sph.beta_test(scores, y).pvalue

# %%
# Shuffle the labels, so that every finding is false. Test the second component again.
# For comparison, let ``SelectKBest`` pick 50 genes for the shuffled labels, and test
# their first component.
rng, without_labels, with_labels = np.random.default_rng(0), [], []
for _ in range(200):
    shuffled = rng.permutation(y)
    best = SelectKBest(k=50).fit_transform(X, shuffled)
    chosen = sph.SphericalPCA(1).fit_transform(best)
    for score, results in (scores[:, 1], without_labels), (chosen[:, 0], with_labels):
        results.append(ttest_ind(score[shuffled == "B"], score[shuffled == "T"]).pvalue)

# %%
figure, (build, test, check) = plt.subplots(
    1, 3, figsize=(11, 3.9), layout="constrained"
)
build.scatter(*scores.T, s=16, color="0.55")
build.set(title="1. Build scores without the labels", xlabel="PC1", ylabel="PC2")
build.legend(["A patient"], loc="upper left")

for lineage in "B", "T":
    test.scatter(*scores[y == lineage].T, s=16, label=f"{lineage} lineage")
test.set(
    title="2. Test them with the labels",
    xlabel=f"PC1 (P = {pvalues[0]:.1g})",
    ylabel=f"PC2 (P = {pvalues[1]:.0e})",
)
test.legend(loc="upper left")
for ax in build, test:
    ax.margins(y=0.2)

rates = [100 * np.mean(np.array(p) <= 0.05) for p in (without_labels, with_labels)]
names = ["Score built\nwithout the labels", "Score built\nwith the labels"]
check.bar_label(check.bar(names, rates, color=["C2", "C3"]), fmt="%.1f%%", padding=7)
check.axhline(5, color="black", linestyle="--", linewidth=1, label="Target: 5%")
check.set(
    title="3. Shuffle the labels: false findings",
    ylabel="Shuffles with P ≤ 0.05 (%)",
    ylim=(0, 115),
)
check.legend(loc="upper left")
plt.show()
