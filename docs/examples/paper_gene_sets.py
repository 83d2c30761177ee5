"""SphericityTestSelector: a sequence of tests
===========================================

``GeneSetScorer`` builds sets of correlated genes, and orders them without the labels.
The selector tests them in that order, as in section 4.3 of the paper. Here it looks for
the sets that differ between leukaemia of B and of T lineage.
"""

import matplotlib.pyplot as plt

from sphericity_sklearn import GeneSetScorer, SequenceDisplay, SphericityTestSelector
from sphericity_sklearn.datasets import load_leukemia

data = load_leukemia()

# %%
# With ``k=1``, testing stops at the first set that is not significant. With ``k=40``,
# each set is tested at the level α / 40, and testing stops when forty have failed.
for k in 1, 40:
    selector = SphericityTestSelector(GeneSetScorer(), k=k).fit(data.data, data.target)
    print(f"k = {k}: {selector.rejected_.sum()} of {selector.n_tested_} tested sets")

display = SequenceDisplay.from_estimator(selector, feature_names=data.symbols)
display.figure_.suptitle("B against T lineage, with k=40 (higher is stronger)")
plt.show()
