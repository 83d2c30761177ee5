"""Timing jobs in turn, and saying on what."""

import platform
import time
from importlib.metadata import version

import numpy as np
from joblib import cpu_count
from threadpoolctl import threadpool_info


def best_seconds(functions, repeats, clock=time.perf_counter):
    """Run the functions in turn, and return the best time of each."""
    seconds = np.empty((repeats, len(functions)))
    for row in seconds:
        for column, function in enumerate(functions):
            # NumPy and SciPy each bring a BLAS whose idle threads spin for a while,
            # which would slow whichever job comes next.
            time.sleep(0.2)
            start = clock()
            function()
            row[column] = clock() - start
    return seconds.min(axis=0)


def rounded(*values):
    """Format numbers with three significant digits."""
    return [f"{float(f'{value:.3g}'):,g}" for value in values]


def print_machine(*packages):
    blas = next(info for info in threadpool_info() if info["user_api"] == "blas")
    names = "numpy", "scipy", "scikit-learn", *packages
    print(
        f"{cpu_count()} cores, {blas['internal_api']} ({blas.get('architecture')}), "
        f"Python {platform.python_version()},",
        ", ".join(f"{name} {version(name)}" for name in names),
        end="\n\n",
    )
