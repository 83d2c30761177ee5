"""SphericalPCA: which components matter?
======================================

The largest principal components need not be the ones that separate the groups. Test ten
components for a difference between patients with and without the BCR/ABL fusion gene.
"""

import matplotlib.pyplot as plt

import sphericity_sklearn as sph

data = sph.datasets.load_leukemia(target="bcr_abl")
X, y = data.data, data.target

# %%
# Weighted max-T tests every component by permutation. The chance of any false finding
# is at most 5%.
selector = sph.SphericityTestSelector(
    sph.SphericalPCA(10), procedure="weighted_max_t", method="robust", random_state=0
).fit(X, y)
print(sph.top_table(selector)[["adjusted_pvalue", "significant", "direction"]].head(3))

# %%
# Only the fourth component is significant, although it has little of the variance.
figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
names = selector.scorer_.get_feature_names_out()
shares = 100 * selector.scorer_.explained_variance_ratio_
left.bar(names, shares, color="0.75", label="Not significant")
found = selector.rejected_
left.bar(names[found], shares[found], color="C3", label="Differs between the groups")
left.set(title="Ten components of 12,625 probes", ylabel="Share of the variance (%)")
left.tick_params(axis="x", labelsize="small")
left.legend()
sph.ScoreDisplay.from_estimator(selector, X, y, ax=right)
figure.suptitle("Two classes of leukaemia: BCR/ABL has the fusion gene, NEG does not")
plt.show()

# %%
# These probes contribute most to that component's difference between the groups. Their
# ``effect`` is NEG minus BCR/ABL.
members = sph.member_table(selector, feature_names=data.symbols).query("significant")
print(members[["score", "member", "weight", "effect"]].head().round(2))
