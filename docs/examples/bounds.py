"""Bounds on pathways
==================

How many probes of a pathway differ between B and T lineage? ``TrueDiscoveryBound``
gives a lower bound for each pathway. The bounds all hold at once with 95% confidence,
even for sets that you choose after you have seen the results.
"""

import matplotlib.pyplot as plt

from sphericity_sklearn import FamilyWiseSelector, TrueDiscoveryBound
from sphericity_sklearn.datasets import load_leukemia

data = load_leukemia()
X, y = data.data, data.target

# %%
# These example pathways are made by matching gene names. With a collection of your own,
# pass the path of its GMT file to ``summarize_sets``.
patterns = {
    "T-cell receptor signalling": r"CD3[DEG]|CD247|LCK|FYN|ZAP70|LAT|LCP2|ITK|PRKCQ",
    "B-cell receptor signalling": r"CD79[AB]|CD19|CD22|LYN|BLK|SYK|BTK|BLNK|PLCG2",
    "MHC class II": r"HLA-D.*|CD74|CIITA",
    "Proteasome": r"PSM[ABCD]\d+",
    "Ribosome": r"RP[LS]\d+[AXY]?",
    "Collagens": r"COL\d+A\d",
}
symbols = data.symbols.dropna()
sets = {
    name: symbols.index[symbols.str.fullmatch(pattern)].tolist()
    for name, pattern in patterns.items()
}

bound = TrueDiscoveryBound().fit(X, y)
table = bound.summarize_sets(sets).set_index("name")
print(table)

# %%
# Many effects are too weak to be significant one by one, but can still be counted.
# The bound does not say which probes they are.
named = FamilyWiseSelector().fit(X, y).get_support().sum()
print(
    f"{named} probes are significant, and at least {bound.at_least(X.columns)} differ."
)

# %%
_, ax = plt.subplots(figsize=(7, 3), layout="constrained")
ax.barh(table.index, table["size"], color="0.85", label="Probes in the set")
ax.barh(table.index, table["at_least"], label="At least this many differ")
ax.set(title="B against T lineage, with 95% confidence", xlabel="Number of probes")
ax.invert_yaxis()
ax.legend(frameon=False)
plt.show()
