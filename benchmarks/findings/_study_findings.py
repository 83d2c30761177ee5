"""How much the automatic selectors find, for studies.py."""

import numpy as np
import pandas as pd
from scipy import stats

from benchmarks.common.command_line import generator, show
from benchmarks.common.peers import PEERS, peer_findings
from benchmarks.findings._study_figures import draw_findings
from sphericity_sklearn import (
    FalseDiscoverySelector,
    FamilyWiseSelector,
    GeneSetScorer,
    SphericityTestSelector,
)

SELECTORS = FamilyWiseSelector, FalseDiscoverySelector
#: For the data and the size of each group (None for all samples), the multiple of the
#: peer's findings that each selector should reach.
TARGETS = {
    ("counts", None): (1.05, 1.0),
    ("counts", 5): (1.2, 0.95),
    ("counts", 3): (1.0, 1.0),
    ("arrays", None): (1.15, 1.0),
    ("arrays", 10): (1.2, None),
    ("arrays", 6): (1.0, 0.95),
}
#: Subsets of smaller groups would be much the same samples each time.
FEWEST_FOR_SUBSETS = 10


def our_findings(study, **settings):
    """Return which genes each automatic selector finds."""
    logs, kept = study.logs()
    found = np.zeros((len(SELECTORS), len(kept)), dtype=bool)
    for row, selector in zip(found, SELECTORS, strict=True):
        row[kept] = selector(**settings).fit(logs, study.y, study.block).rejected_
    return found


def count_findings(subsets, cache):
    """Return the numbers by subset, by ours or the peer's, and by error rate."""
    ours = [our_findings(each, random_state=i) for i, each in enumerate(subsets)]
    return np.stack([ours, peer_findings(subsets, cache=cache)], axis=1).sum(axis=-1)


def multiples(means):
    """Return (ours + ½) / (the peer's + ½) for each error rate."""
    return (means[..., 0, :] + 0.5) / (means[..., 1, :] + 0.5)


def standard_errors(counts, rng):
    """Resample each study's subsets, for the error of the geometric mean."""
    means = [rng.choice(each, (1000, len(each))).mean(axis=1) for each in counts]
    return stats.gmean(multiples(np.array(means))).std(axis=0)


def draw_subsets(name, study, size, count):
    if size is None:
        return [study]
    rng = generator(name, size)
    return [study.subset(size, rng) for _ in range(count)]


def cell(mean, error, target):
    text = f"{mean:.3f} ± {error:.3f}" if error > 1e-9 else f"{mean:.3f}"
    if target is None:
        return [text, ""]
    return [text, f"{target}: {'met' if mean >= target else 'MISSED'}"]


def report_findings(studies, options):
    ratios, summary = {}, []
    for (kind, size), targets in TARGETS.items():
        counts = {
            name: count_findings(
                draw_subsets(name, study, size, options.subsets), options.cache
            )
            for name, study in studies.items()
            if study.kind == kind
            and (size is None or study.smaller_group() >= FEWEST_FOR_SUBSETS)
        }
        if not counts:
            continue
        samples = "all samples" if size is None else f"{size} and {size}"
        means = np.array([each.mean(axis=0) for each in counts.values()])
        rows = zip(counts, means.round(1), strict=True)
        show(
            [[name, *mean.T.flat] for name, mean in rows],
            ["study", "family-wise", "Holm", "false discovery", "BH"],
            title=f"Findings in {kind}, {samples}, beside those of {PEERS[kind]}",
        )
        table = pd.DataFrame(multiples(means), columns=[s.__name__ for s in SELECTORS])
        ratios[f"{kind}, {samples}"] = table
        errors = standard_errors(counts.values(), generator(kind, size))
        first, second = map(cell, stats.gmean(table), errors, targets)
        summary.append([kind, samples, *first, *second])
    columns = ["data", "samples", "family-wise", "target", "false discovery", "target"]
    title = f"Geometric means of (ours + ½) / (peer's + ½), {options.subsets} subsets"
    show(summary, columns, title=title)
    if options.figures:
        draw_findings(ratios, options.figures / "findings.png")


def count_sets(study):
    """Count the significant sets, with a column for each error rate.

    The rows are for the automatic selectors and for SphericityTestSelector.
    """
    automatic = [selector(GeneSetScorer()) for selector in SELECTORS]
    weighted = [
        SphericityTestSelector(
            GeneSetScorer(), procedure=procedure, method="robust", random_state=0
        )
        for procedure in ("weighted_max_t", "weighted_bh")
    ]
    return [
        [selector.fit(study.X, study.y).rejected_.sum() for selector in selectors]
        for selectors in (automatic, weighted)
    ]


def report_sets(studies, options):
    counts = {
        name: np.array(count_sets(study))
        for name, study in studies.items()
        if study.kind == "arrays"
    }
    first, second = stats.gmean(multiples(np.array(list(counts.values()))))
    rows = [[name, *each.T.flat] for name, each in counts.items()]
    rows.append(["geometric mean multiple", f"{first:.2f}", "", f"{second:.2f}", ""])
    columns = ["family-wise", "weighted max-T", "false discovery", "weighted BH"]
    show(rows, ["study", *columns], title="Significant sets of GeneSetScorer()")
