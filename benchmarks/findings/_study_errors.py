"""Error rates of the automatic selectors and peers on real data, for studies.py."""

import numpy as np

from benchmarks.common.command_line import generator, percent, show
from benchmarks.common.comparisons import Study
from benchmarks.common.peers import peer_findings
from benchmarks.findings._study_figures import draw_error_rates
from benchmarks.findings._study_findings import FEWEST_FOR_SUBSETS, our_findings

N_GENES = 2000
#: The sizes of two random groups, where None is all other samples, and whether a tenth
#: of the genes get an effect. Without sizes, the study's own labels are shuffled.
NULLS = {
    "all samples": (None, False),
    "5 and 5": ((5, 5), False),
    "5 and 5, planted": ((5, 5), True),
    "5 and the rest": ((5, None), False),
    "5 and the rest, planted": ((5, None), True),
    "3 and 3": ((3, 3), False),
    "3 and 3, planted": ((3, 3), True),
}


def random_groups(study, sizes, rng):
    rows = rng.permutation(len(study.y))
    if sizes is None:
        return Study(study.kind, study.X, study.y[rows])
    rows = rows[: sum(sizes)] if all(sizes) else rows
    return Study(study.kind, study.X[rows], np.arange(len(rows)) < sizes[0])


def plant(study, active, rng):
    """Lower each active gene in one group.

    Counts are thinned to a quarter, and intensities fall by 3 standard deviations.
    """
    lowered = (study.y[:, None] == (rng.random(len(active)) < 0.5)) & active
    if study.kind == "counts":
        return study._replace(X=rng.binomial(study.X, np.where(lowered, 0.25, 1)))
    return study._replace(X=study.X - 3 * study.X.std(axis=0) * lowered)


def measure(name, study, null, runs, cache):
    """Return the errors and the shares of planted genes found.

    Both are by run, by ours or the peer's, and by error rate.
    """
    (sizes, has_effects), rng = NULLS[null], generator(name, null)
    draws = [
        random_groups(study.some_genes(N_GENES, rng), sizes, rng) for _ in range(runs)
    ]
    n_genes = draws[0].X.shape[1]
    active = np.arange(n_genes) < has_effects * n_genes // 10
    draws = [plant(each, active, rng) for each in draws] if has_effects else draws
    # Exactness does not depend on the number of permutations, so a few will do.
    ours = [
        our_findings(each, n_permutations=199, random_state=seed)
        for seed, each in enumerate(draws)
    ]
    found = np.stack([ours, peer_findings(draws, cache=cache)], axis=1)
    errors = found[..., ~active].sum(axis=-1) / np.maximum(found.sum(axis=-1), 1)
    errors[..., 0] = errors[..., 0] > 0
    return errors, found[..., active].sum(axis=-1) / max(active.sum(), 1)


def cells(errors, found, rate):
    """Describe one error rate, from arrays that are by study too."""
    ours, peer = errors[..., 0, rate], errors[..., 1, rate]
    worst = [f"{100 * each.mean(axis=1).max():.0f}" for each in (ours, peer)]
    shares = [f"{100 * found[..., who, rate].mean():.0f}" for who in (0, 1)]
    rates = map(percent, (ours, peer, ours - peer))
    return [ours.size, *rates, ", ".join(worst), ", ".join(shares) * bool(found.any())]


def report_errors(studies, options):
    results = {}
    # There are fewer studies of counts, so each gets more runs.
    for kind, runs in {"arrays": options.runs, "counts": 2 * options.runs}.items():
        chosen = {
            name: study
            for name, study in studies.items()
            if study.kind == kind and study.smaller_group() >= FEWEST_FOR_SUBSETS
        }
        for null in NULLS if chosen else ():
            parts = [
                measure(*each, null, runs, options.cache) for each in chosen.items()
            ]
            results[f"{kind}, {null}"] = np.stack(parts, axis=1)
    columns = ["runs", "ours", "peer", "difference", "worst study", "planted found"]
    for rate, title in enumerate(["Family-wise error rate", "False discovery rate"]):
        rows = [[name, *cells(*result, rate)] for name, result in results.items()]
        show(rows, ["random groups", *columns], title=f"{title}, in percent")
    if options.figures:
        errors = {name: np.concatenate(result[0]) for name, result in results.items()}
        draw_error_rates(errors, options.figures / "error-rates.png")
