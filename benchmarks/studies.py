"""Findings and error rates on ten published comparisons, beside limma and SelectFwe.

Without FOLDER (see comparisons.py) it runs on the two bundled comparisons.
"""

import argparse
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from command_line import show
from comparisons import load_comparisons
from joblib import Parallel, delayed
from limma import fit_prior, moderated_pvalues, pooled_variances
from scipy import stats
from sklearn.feature_selection import SelectFwe, SelectKBest
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import RepeatedStratifiedKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from statsmodels.stats.multitest import multipletests
from study_figures import draw_error_rates, draw_findings

from sphericity_sklearn import (
    ResolutionWarning,
    SphericityTestSelector,
    ValidityWarning,
    VariableScorer,
)

ALPHA = 0.05


def ours(X, y, seed, n_permutations=9999, **settings):
    """Return which genes are findings."""
    selector = SphericityTestSelector(
        VariableScorer(), n_permutations=n_permutations, min_features=1, **settings
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ValidityWarning)
        warnings.simplefilter("ignore", ResolutionWarning)
        selector.set_params(random_state=seed).fit(X, y)
    return selector.rejected_[np.argsort(selector.scorer_.order_)]


def limma(X, y, seed, method, **_):
    pvalues = moderated_pvalues(X, y)
    # statsmodels' Holm collects garbage on every call, which takes longer than a test.
    if method == "holm":
        passes = np.sort(pvalues) <= ALPHA / np.arange(len(pvalues), 0, -1)
        return stats.rankdata(pvalues, "ordinal") <= np.cumprod(passes).sum()
    return multipletests(pvalues, ALPHA, method)[0]


def select_fwe(X, y, seed, **_):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Some genes are constant in a subset.
        return SelectFwe(alpha=ALPHA).fit(X, y).get_support()


MAX_T, BH = "weighted max-T, robust", "weighted BH, robust"
HOLM, STEEP_HOLM = "weighted Holm, beta", "weighted Holm, beta, decay 1"
LIMMA, LIMMA_BH = "limma, Holm", "limma, BH"
METHODS = {
    MAX_T: partial(ours, procedure="weighted_max_t", method="robust"),
    BH: partial(ours, procedure="weighted_bh", method="robust"),
    HOLM: partial(ours, procedure="weighted_holm"),
    STEEP_HOLM: partial(ours, procedure="weighted_holm", weight_decay=1),
    LIMMA: partial(limma, method="holm"),
    LIMMA_BH: partial(limma, method="fdr_bh"),
    "SelectFwe": select_fwe,
}
#: The size of each group (None for all samples), our call, its peer and the target.
TARGETS = [
    (None, MAX_T, LIMMA, 1.2),
    (10, MAX_T, LIMMA, 1.1),
    (6, MAX_T, LIMMA, 0.9),
    (3, STEEP_HOLM, LIMMA, 1.1),
    (None, BH, LIMMA_BH, 0.95),
]


def each(function, comparisons, **arguments):
    """Return a table with a row of `function`'s results for each comparison."""
    rows = Parallel(-1)(
        delayed(function)(X, y, **arguments) for X, y in comparisons.values()
    )
    return pd.DataFrame(rows, index=list(comparisons))


def print_table(table, title, style):
    rows = [[name, *map(style.format, row)] for name, row in table.iterrows()]
    show(rows, ["comparison", *table.columns], title=title)


def with_mean(table):
    return pd.concat([table, table.mean().to_frame("mean").T])


def samples_name(size):
    return "all samples" if size is None else f"{size} and {size}"


def report_limma(comparisons, options):
    rows = []
    for name, (X, y) in comparisons.items():
        counts = [METHODS[method](X, y, 0).sum() for method in (LIMMA, LIMMA_BH)]
        prior = fit_prior(pooled_variances(X, y), len(y) - 2)
        rows.append([name, *X.shape, *counts, *(f"{value:.7g}" for value in prior)])
    columns = ["samples", "genes", "Holm", "BH", "prior df", "prior variance"]
    show(rows, ["comparison", *columns], title="limma")


def mean_findings(X, y, size, methods, n_subsets):
    rng, counts = np.random.default_rng(0), []
    for seed in range(n_subsets if size else 1):
        rows = np.arange(len(y))
        if size:
            rows = np.concatenate([rng.choice(rows[g], size, False) for g in (y, ~y)])
        counts.append([METHODS[name](X[rows], y[rows], seed).sum() for name in methods])
    return dict(zip(methods, np.mean(counts, axis=0), strict=True))


def report_findings(comparisons, options):
    ratios, summary = {}, []
    for size, call, peer, target in TARGETS:
        methods = [call, peer, *(["SelectFwe"] if peer == LIMMA else [])]
        table = each(
            mean_findings,
            comparisons,
            size=size,
            methods=methods,
            n_subsets=options.subsets,
        )
        print_table(table, f"Findings, {samples_name(size)}", "{:.1f}")
        multiples = (table[[call]].to_numpy() + 0.5) / (table[methods[1:]] + 0.5)
        ratios[samples_name(size), call, peer] = multiples[peer]
        means = stats.gmean(multiples)
        cells = [f"{mean:.2f}" for mean in means] + [""] * (2 - len(means))
        verdict = "met" if means[0] >= target else "MISSED"
        summary.append([samples_name(size), call, *cells, target, verdict])
    columns = ["samples", "call", "× limma", "× SelectFwe", "target", ""]
    show(summary, columns, title="Geometric means of (ours + ½) / (theirs + ½)")
    if options.figures:
        draw_findings(ratios, options.figures / "findings.png")


#: For each null: what draws its samples and target from a comparison, and the methods.
#: Exactness does not depend on the number of permutations, so a few will do.
NULLS = {
    "shuffled labels": (
        lambda X, y, rng: (X, rng.permutation(y)),
        [MAX_T, BH, HOLM, LIMMA, "SelectFwe"],
    ),
    "5 against the rest": (
        lambda X, y, rng: (X, rng.permutation(len(y)) < 5),
        [MAX_T, HOLM, LIMMA, "SelectFwe"],
    ),
    "lognormal target": (
        lambda X, y, rng: (X, rng.lognormal(size=len(y))),
        [MAX_T, HOLM],
    ),
    "3 against 3": (
        lambda X, y, rng: (X[rng.choice(len(y), 6, False)], np.arange(6) < 3),
        [STEEP_HOLM, LIMMA, "SelectFwe"],
    ),
}


def error_rates(X, y, null, runs):
    draw, methods = NULLS[null]
    rng, errors = np.random.default_rng(list(f"{null}{X.shape}".encode())), []
    for seed in range(runs):
        data = draw(X, y, rng)
        errors.append(
            [METHODS[m](*data, seed, n_permutations=99).any() for m in methods]
        )
    return dict(zip(methods, 100 * np.mean(errors, axis=0), strict=True))


def report_errors(comparisons, options):
    tables = {}
    for null in NULLS:
        table = tables[null] = each(
            error_rates, comparisons, null=null, runs=options.runs
        )
        title = f"Percent of {options.runs} runs with a false finding, {null}"
        print_table(with_mean(table), title, "{:.1f}")
    if options.figures:
        draw_error_rates(tables, options.runs, options.figures / "error-rates.png")


def cross_validated_auc(X, y):
    """Without a finding, the best gene stands in, for SelectFwe too."""
    recommended = SphericityTestSelector(
        VariableScorer(),
        procedure="weighted_max_t",
        method="robust",
        n_permutations=999,
        min_features=1,
        random_state=0,
    )
    model, rows = make_pipeline(StandardScaler(), LogisticRegression(max_iter=1000)), []
    folds = RepeatedStratifiedKFold(n_splits=5, n_repeats=4, random_state=0)
    for train, test in folds.split(X, y):
        data = X[train], y[train]
        masks = {
            MAX_T: recommended.fit(*data).get_support(),
            "SelectFwe": select_fwe(*data, 0)
            | SelectKBest(k=1).fit(*data).get_support(),
            "SelectKBest(50)": SelectKBest(k=50).fit(*data).get_support(),
        }
        rows.append({})
        for name, mask in masks.items():
            model.fit(X[train][:, mask], y[train])
            risk = model.decision_function(X[test][:, mask])
            rows[-1][name] = roc_auc_score(y[test], risk)
    return pd.DataFrame(rows).mean().to_dict()


def report_auc(comparisons, options):
    table = with_mean(each(cross_validated_auc, comparisons))
    print_table(table, "AUC of a logistic regression in 4 × 5 folds", "{:.3f}")


def spiked_errors(X, y, seed):
    """Shift a tenth of the genes by one standard deviation, under shuffled labels."""
    rng = np.random.default_rng(seed)
    y, active = rng.permutation(y), rng.permutation(X.shape[1]) < X.shape[1] // 10
    X = X + np.outer(y, active * rng.choice([-1, 1], len(active)) * X.std(axis=0))
    family_wise = METHODS[MAX_T](X, y, seed, n_permutations=199)
    discoveries = METHODS[BH](X, y, seed, n_permutations=999)
    false_share = discoveries[~active].sum() / max(discoveries.sum(), 1)
    return family_wise[~active].any(), false_share


def report_spiked(comparisons, options):
    name, (X, y) = min(comparisons.items(), key=lambda item: item[1][0].size)
    runs = 10 * options.runs
    errors = 100 * np.array(
        Parallel(-1)(delayed(spiked_errors)(X, y, seed) for seed in range(runs))
    )
    rows = [
        [call, rate, f"{column.mean():.2f}", f"{stats.sem(column):.2f}"]
        for call, rate, column in zip(
            (MAX_T, BH), ("family-wise", "false discovery"), errors.T, strict=True
        )
    ]
    title = f"{name} with effects in a tenth of its genes, {runs} runs"
    show(rows, ["call", "rate", "percent", "standard error"], title=title)


PARTS = {
    "limma": report_limma,
    "findings": report_findings,
    "errors": report_errors,
    "auc": report_auc,
    "spiked": report_spiked,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, metavar="FOLDER")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--subsets", type=int, default=40)
    parser.add_argument("--runs", type=int, default=500)
    parser.add_argument("--figures", type=Path, help="a folder to draw the figures in")
    options = parser.parse_args()
    comparisons = load_comparisons(options.folder)
    for part in options.parts:
        PARTS[part](comparisons, options)
