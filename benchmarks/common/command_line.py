"""The command line of the benchmarks, and their output as Markdown."""

import argparse
from pathlib import Path

import numpy as np
from scipy import stats


def show(rows, columns, title=None):
    if title:
        print(f"### {title}\n")
    for row in [columns, ["---"] * len(columns), *rows]:
        print("| " + " | ".join(map(str, row)) + " |")
    print(flush=True)


def percent(values):
    """Format the mean of the runs' values, with its standard error."""
    values = 100 * np.ravel(values)
    return f"{values.mean():.1f} ± {stats.sem(values):.1f}"


def generator(*names):
    """Return random numbers that depend on the names, not on which other parts run."""
    return np.random.default_rng(list(repr(names).encode()))


def run_parts(description, parts, **defaults):
    """Run the parts named on the command line, or all.

    `defaults` become options: whole numbers, or paths where the default is None.
    """
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}")
    for name, default in defaults.items():
        kind = Path if default is None else int
        parser.add_argument(f"--{name}", type=kind, default=default)
    options = vars(parser.parse_args())
    for part in options.pop("parts") or parts:
        parts[part](**options)
