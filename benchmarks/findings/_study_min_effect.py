"""`min_effect` beside treat, and its errors at the threshold, for studies.py."""

from itertools import product

import numpy as np
from scipy import stats

from benchmarks.common.command_line import generator, percent, show
from benchmarks.common.comparisons import Study
from benchmarks.common.peers import model_findings, model_pvalues, two_group_model
from benchmarks.findings._study_errors import N_GENES, random_groups
from benchmarks.findings._study_findings import (
    FEWEST_FOR_SUBSETS,
    draw_subsets,
    multiples,
    our_findings,
)
from sphericity_sklearn import FalseDiscoverySelector

FOLDS = 1.2, 1.5
#: The size of each group in the subsets that are permuted; None is all samples.
SIZES = {"arrays": (None, 10, 6), "counts": (None, 5)}
NULL_SIZES = {"5 and 5": (5, 5), "10 and 10": (10, 10), "5 and the rest": (5, None)}


def treat_model(study, fold):
    return two_group_model(study)._replace(min_effect=np.log2(fold))


def on_logs(study):
    return Study("arrays", study.logs()[0], study.y, study.block)


def report_treat(studies, options):
    logged = list(map(on_logs, studies.values()))
    expected = model_pvalues([treat_model(s, 1.5) for s in logged], options.cache)
    selector = FalseDiscoverySelector(method="empirical_bayes", min_effect=np.log2(1.5))
    rows = [
        [name, f"{abs(selector.fit(s.X, s.y, s.block).pvalues_ / p - 1).max():.0e}"]
        for name, s, p in zip(studies, logged, expected, strict=True)
    ]
    title = "P values under the model, beside treat's with a trend"
    show(rows, ["study", "largest relative difference"], title=title)

    rows = []
    for kind, sizes in SIZES.items():
        for size, fold in product(sizes, FOLDS):
            fewest = 5 if size is None else FEWEST_FOR_SUBSETS
            means = [
                mean_findings(
                    draw_subsets(name, s, size, options.subsets), fold, options
                )
                for name, s in studies.items()
                if s.kind == kind and s.smaller_group() >= fewest
            ]
            if means:
                ratios = multiples(np.array(means))
                cells = [f"{stats.gmean(r):.2f} ({r.min():.2f})" for r in ratios.T]
                rows.append(
                    [kind, f"{size} and {size}" if size else "all", fold, *cells]
                )
    columns = ["data", "samples", "fold", "family-wise", "false discovery"]
    show(rows, columns, title="Findings as a multiple of treat's (lowest study)")


def mean_findings(subsets, fold, options):
    """Return the mean numbers by ours or treat's, and by error rate."""
    ours = [
        our_findings(each, min_effect=np.log2(fold), random_state=seed)
        for seed, each in enumerate(subsets)
    ]
    theirs = model_findings(
        [treat_model(s, fold) for s in subsets], cache=options.cache
    )
    return np.stack([ours, theirs], axis=1).sum(axis=-1).mean(axis=0)


def at_threshold(study, sizes, run, rng):
    """Draw random groups in which all genes change 1.5-fold: up, down or either way."""
    drawn = random_groups(study.some_genes(N_GENES, rng), sizes, rng)
    signs = rng.choice([[1], [-1], [-1, 1]][run % 3], drawn.X.shape[1])
    return drawn._replace(X=drawn.X + np.outer(drawn.y, signs * np.log2(1.5)))


def report_threshold(studies, options):
    rows = []
    for kind, (null, sizes) in product(SIZES, NULL_SIZES.items()):
        runs, draws = options.runs * (1 + (kind == "counts")), []
        for name, study in studies.items():
            if study.kind == kind and study.smaller_group() >= FEWEST_FOR_SUBSETS:
                logged, rng = on_logs(study), generator(name, null)
                draws += [at_threshold(logged, sizes, run, rng) for run in range(runs)]
        if not draws:
            continue
        ours = [
            our_findings(d, min_effect=np.log2(1.5), n_permutations=199, random_state=i)
            for i, d in enumerate(draws)
        ]
        models = [treat_model(each, 1.5) for each in draws]
        errors = [
            np.array([found.any(axis=1) for found in each])
            for each in (ours, model_findings(models, cache=options.cache))
        ]
        cells = [percent(each[:, rate]) for rate in (0, 1) for each in errors]
        rows.append([kind, null, len(draws), *cells])
    columns = ["family-wise", "treat, Holm", "false discovery", "treat, BH"]
    title = "Runs with a finding, in percent, with all effects at the threshold"
    show(rows, ["data", "random groups", "runs", *columns], title=title)
