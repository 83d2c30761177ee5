"""A small RNA-seq study
=====================

Four donors, each with a treated and a control sample. The counts are simulated, so we
know which genes change.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from sklearn.pipeline import make_pipeline

from sphericity_sklearn import (
    ComponentDisplay,
    CountNormalizer,
    FalseDiscoverySelector,
    SphericalPCA,
    VolcanoDisplay,
    summarize,
)

rng, n_genes = np.random.default_rng(0), 10_000
donor, is_treated = np.divmod(range(8), 2)
changes = rng.normal(0, 1, n_genes) * (rng.random(n_genes) < 0.1)
logs = rng.normal(6, 2.5, n_genes) + rng.normal(0, 0.4, (4, n_genes))[donor]
logs += np.outer(is_treated, changes) + rng.normal(0, 0.15, logs.shape)
depths = rng.uniform(0.6, 1.4, (8, 1))
counts = pd.DataFrame(rng.poisson(depths * 2**logs)).add_prefix("gene")
group = np.where(is_treated, "treated", "control")

# %%
# Look at the samples first. The components differ between the donors, so the test must
# allow for the donors.
pca = make_pipeline(CountNormalizer(trim=0.5), SphericalPCA()).fit(counts)
sheet = pd.DataFrame({"group": group, "donor": donor})
display = ComponentDisplay.from_estimator(pca, counts, group, annotations=sheet)
display.figure_.suptitle("Eight simulated samples: each close pair is one donor")

# %%
# Four pairs are too few to permute, so the selector uses limma's moderated t test.
study = make_pipeline(CountNormalizer(trim=0.5), FalseDiscoverySelector())
study.fit(counts, group, falsediscoveryselector__subjects=donor)
print(study[-1].guarantee_)

found = summarize(study, confidence=0.95).query("significant").set_index("name")
found["truth"] = pd.Series(changes, counts.columns)
print(f"{len(found)} findings, of which {(found['truth'] == 0).mean():.1%} are false")
print(found.nsmallest(5, "pvalue")[["effect_low", "effect_high", "truth"]].round(2))

# %%
display = VolcanoDisplay.from_estimator(study, max_labels=6)
display.figure_.suptitle("Expressed genes: log2 fold changes, adjusted for donor")
plt.show()
