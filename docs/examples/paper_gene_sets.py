"""The paper's gene sets
=====================

Section 4.3 of the paper builds sets of correlated genes, orders them without the
labels, and tests them in that order. Here they separate B from T lineage.
"""

import matplotlib.pyplot as plt

from sphericity_sklearn import GeneSetScorer, SequenceDisplay, SphericityTestSelector
from sphericity_sklearn.datasets import load_leukemia

data = load_leukemia()

# %%
# With ``k=1``, testing stops at the first set that is not significant. With ``k=40``
# each set must reach α / 40, and testing stops at the fortieth failure.
for k in 1, 40:
    selector = SphericityTestSelector(GeneSetScorer(), k=k).fit(data.data, data.target)
    print(f"k = {k}: {selector.rejected_.sum()} of {selector.n_tested_} tested sets")

SequenceDisplay.from_estimator(selector, feature_names=data.symbols)
plt.show()
