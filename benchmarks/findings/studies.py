"""Findings and error rates of the automatic selectors on published studies.

ARRAYS and COUNTS are the folders that benchmarks/README.md describes. Without them,
the two bundled comparisons are run. The peers need R.
"""

import argparse
import warnings
from pathlib import Path

from benchmarks.common.comparisons import load_studies
from benchmarks.findings._study_errors import report_errors
from benchmarks.findings._study_findings import report_findings, report_sets
from benchmarks.findings._study_min_effect import report_threshold, report_treat
from sphericity_sklearn import EmptySelectionWarning, ResolutionWarning, ValidityWarning

PARTS = {
    "findings": report_findings,
    "sets": report_sets,
    "errors": report_errors,
    "treat": report_treat,
    "threshold": report_threshold,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("arrays", nargs="?", type=Path, metavar="ARRAYS")
    parser.add_argument("counts", nargs="?", type=Path, metavar="COUNTS")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--subsets", type=int, default=24)
    parser.add_argument("--runs", type=int, default=100)
    parser.add_argument("--figures", type=Path, help="a folder to draw the figures in")
    parser.add_argument("--cache", type=Path, help="a folder to keep R's results in")
    options = parser.parse_args()
    for category in (EmptySelectionWarning, ResolutionWarning, ValidityWarning):
        warnings.simplefilter("ignore", category)
    studies = load_studies(options.arrays, options.counts)
    for part in options.parts:
        PARTS[part](studies, options)
