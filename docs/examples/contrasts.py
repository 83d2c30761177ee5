"""Several contrasts
=================

Compare three molecular types of leukaemia pair by pair. Each comparison is called a
contrast, and all three share one error rate.
"""

import matplotlib.pyplot as plt

from sphericity_sklearn import FamilyWiseSelector, VolcanoDisplay, top_table
from sphericity_sklearn.datasets import load_leukemia

data = load_leukemia()
samples = data.samples.query(
    "lineage == 'B' and molecular_type in ['ALL1/AF4', 'BCR/ABL', 'NEG']"
)
selector = FamilyWiseSelector(contrast="pairwise")
selector.fit(data.data.loc[samples.index], samples["molecular_type"])

# %%
# The table has a row for each contrast and probe.
table = top_table(selector, feature_names=data.symbols)
print(table.groupby("contrast")["significant"].sum())
strongest = table.groupby("contrast").head(2)
print(strongest[["contrast", "effect_low", "effect_high"]].round(2))

# %%
figure, axes = plt.subplots(3, figsize=(6.5, 11), layout="constrained")
figure.suptitle("Three molecular types of leukaemia (NEG: no known fusion gene)")
for contrast, ax in zip(selector.contrasts_, axes, strict=True):
    VolcanoDisplay.from_estimator(
        selector, contrast=contrast, feature_names=data.symbols, max_labels=4, ax=ax
    )
plt.show()
