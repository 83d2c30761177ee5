"""Error rates and power of the automatic selectors beside limma, design by design.

ARRAYS and COUNTS are the folders that benchmarks/README.md describes. Without them,
the bundled data is used. limma needs R.

A run draws 500 genes and the design's samples from one real group of a study, adds
random effects of any covariates and subjects, and plants an effect in 24 genes, of a
size that limma finds about half of the time. The other genes give the error rates.
limma gets the same values, with Holm's or Benjamini and Hochberg's procedure over all
contrasts. It estimates the correlation within subjects from 30 genes, to save time.
"""

import argparse
import re
from pathlib import Path

import pandas as pd
from joblib import Parallel, delayed

from benchmarks.common.command_line import show
from benchmarks.common.comparisons import load_studies
from benchmarks.error_rates._design_figure import draw_designs
from benchmarks.error_rates._design_layouts import FAMILIES
from benchmarks.error_rates._design_runs import run_design, split_tissues

N_EXTREMES = 5
#: Above this error rate, limma's power is no standard to meet.
LARGEST_PEER_ERROR = 0.1


def choose_designs(words):
    """Return the family and name of each design that has one of the words in either."""
    return [
        (family, name)
        for family, designs in FAMILIES.items()
        for name in designs
        if any(word.lower() in f"{family} {name}".lower() for word in words)
    ]


def saved_path(cache, family, name):
    return cache / "designs" / (re.sub(r"\W+", "-", f"{family} {name}") + ".csv")


def measure(family, name, studies, runs, cache):
    table = run_design(name, FAMILIES[family][name], studies, runs, cache)
    if cache:
        path = saved_path(cache, family, name)
        path.parent.mkdir(parents=True, exist_ok=True)
        table.to_csv(path, index=False)
    return table


def average(tables):
    """Return a row for each design and selector, from each design's table of runs."""
    runs = pd.concat(tables, names=["family", "design"])
    results = runs.groupby(["family", "design", "selector"], sort=False).agg(
        runs=("run", "size"),
        kind=("kind", lambda kinds: kinds.mode()[0]),
        warned=("warned", "mean"),
        error=("error", "mean"),
        error_sem=("error", "sem"),
        peer_error=("peer_error", "mean"),
        power=("power", "mean"),
        peer_power=("peer_power", "mean"),
    )
    return results.assign(
        multiple=results["power"] / results["peer_power"],
        peer_is_liberal=results["peer_error"] > LARGEST_PEER_ERROR,
    )


def show_table(results):
    rows = []
    for (family, name), both in results.groupby(["family", "design"], sort=False):
        row = [family, name, ", ".join(both["kind"].unique())]
        for each in both.itertuples():
            row += [f"{100 * each.error:.1f}", f"{100 * each.peer_error:.1f}"]
            row.append(f"{each.multiple:.2f}")
        rows.append([*row, f"{100 * both['warned'].max():.0f}"])
    rates = [cell for rate in ("FWER", "FDR") for cell in (rate, "limma's", "power")]
    runs = " or ".join(map(str, results["runs"].unique()))
    title = f"Percent of {runs} runs a design, and power as a multiple of limma's"
    show(rows, ["family", "design", "test", *rates, "warned"], title=title)


def show_summary(results):
    for selector, table in results.groupby("selector", sort=False):
        kinds = ", ".join(
            f"{n} {kind}" for kind, n in table["kind"].value_counts().items()
        )
        print(f"### {selector}\n\n- Tests: {kinds}.")
        print(
            f"- Median error {table['error'].median():.1%}, limma's "
            f"{table['peer_error'].median():.1%}. Median power "
            f"{table['multiple'].median():.2f} times limma's, which finds "
            f"{table['peer_power'].min():.0%} to {table['peer_power'].max():.0%}."
        )
        multiples = table["multiple"][~table["peer_is_liberal"]].nsmallest(N_EXTREMES)
        extremes = {
            "Worst errors": table["error"].nlargest(N_EXTREMES).map("{:.1%}".format),
            "Weakest power, where limma keeps its rate": multiples.map("{:.2f}".format),
        }
        for title, values in extremes.items():
            print(f"- {title}:")
            for (family, name, _), value in values.items():
                print(f"  - {value}  {family}: {name}")
        print()


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("arrays", nargs="?", type=Path, metavar="ARRAYS")
    parser.add_argument("counts", nargs="?", type=Path, metavar="COUNTS")
    add = parser.add_argument
    add("--runs", type=int, default=200)
    add("--only", nargs="+", default=[""], metavar="WORD", help="of a family or design")
    add("--figures", type=Path, help="a folder to draw designs.png in")
    add("--cache", type=Path, help="a folder to keep the runs and R's results in")
    add("--redraw", action="store_true", help="report the runs that --cache has kept")
    options = parser.parse_args(arguments)
    chosen, cache = choose_designs(options.only), options.cache
    if not chosen:
        parser.error("no family or design has any of the words of --only")
    if options.redraw and not cache:
        parser.error("--redraw needs the --cache of an earlier run")

    if options.redraw:
        tables = [pd.read_csv(saved_path(cache, *each)) for each in chosen]
    else:
        studies = load_studies(options.arrays, options.counts).values()
        studies = [split_tissues(study) for study in studies]
        tables = Parallel(-1)(
            delayed(measure)(*each, studies, options.runs, cache) for each in chosen
        )
    results = average(dict(zip(chosen, tables, strict=True)))
    show_table(results)
    show_summary(results)
    if options.figures:
        options.figures.mkdir(parents=True, exist_ok=True)
        draw_designs(results, options.figures / "designs.png")


if __name__ == "__main__":
    main()
