"""GeneSetScorer: sets of correlated genes
=======================================

Find the sets of correlated probes that separate leukaemia patients with and without the
BCR/ABL fusion gene. The script uses the paper's procedure first, and then permutations.
If you give it a file name as an argument, it saves the heat map there.
"""

import sys

from sphericity_sklearn import (
    FamilyWiseSelector,
    GeneSetHeatmapDisplay,
    GeneSetScorer,
    SphericityTestSelector,
    summarize,
)
from sphericity_sklearn.datasets import load_leukemia

data = load_leukemia(target="bcr_abl")
X, y = data.data, data.target
print(f"{len(X)} patients, {X.shape[1]:,} probes: BCR/ABL against NEG")


def report(title, selector):
    """Print the number of findings, and the strongest of them."""
    table = summarize(selector, feature_names=data.symbols)
    found = table.iloc[selector.evidence_order()].query("significant")
    print(f"\n{title}: {len(found)} of {len(table):,} significant. The strongest:")
    shown = found.head(8)[["name", "size", "effect", "adjusted_pvalue", "direction"]]
    print(shown.to_string(index=False, float_format="{:.3g}".format))


# %%
# The paper's procedure. ``GeneSetScorer`` joins correlated probes and orders the sets,
# without looking at the labels. The selector tests the sets in that order, each at the
# level α / 40, and stops when forty tests have failed.
contrast = "BCR/ABL", "NEG"
sequence = SphericityTestSelector(GeneSetScorer(), k=40, contrast=contrast)
report("The paper's sequence of gene sets", sequence.fit(X, y))

# %%
# ``FamilyWiseSelector`` tests every score, by permutation. Without a scorer, each probe
# is a score.
for title, scorer in [("Probes", None), ("Gene sets", GeneSetScorer())]:
    selector = FamilyWiseSelector(scorer, contrast=contrast).fit(X, y)
    report(title, selector)
print(f"\n{selector.guarantee_}")

# %%
# A gene can have several probes. The three probes of ABL1, which is one half of the
# fusion gene, form one set.
display = GeneSetHeatmapDisplay.from_estimator(
    selector, X, y, max_sets=12, feature_names=data.symbols
)
display.figure_.suptitle("Probes (left) of the gene sets (right) that mark BCR/ABL")
if len(sys.argv) > 1:
    display.figure_.savefig(sys.argv[1], dpi=100)
