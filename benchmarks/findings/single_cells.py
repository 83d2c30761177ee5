"""Run the manual's recipe for single cells, and voom on the same sums.

The argument is an .h5ad file with raw counts in X, and with cell_type, donor and two
values of condition in obs, such as kang.h5ad of benchmarks/README.md. It needs
decoupler and R.
"""

import argparse
import re
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common.command_line import show
from benchmarks.common.peers import Model, model_findings

PAGE = Path(__file__).parents[2] / "docs" / "rna-seq.md"


def run_recipe(path):
    """Run the page's code on this file, and return its sums and its table."""
    blocks = re.findall(r"```python\n(.*?)```", PAGE.read_text("utf-8"), re.DOTALL)
    (code,) = [block for block in blocks if '"cells.h5ad"' in block]
    names = {}
    with tempfile.TemporaryDirectory() as folder:
        code = code.replace('"cell_types.csv"', repr(f"{folder}/cell_types.csv"))
        exec(code.replace('"cells.h5ad"', repr(path)), names)
    return names["sums"], names["table"]


def voom_model(sums):
    """Adjust for the donors, if at least two of them are in both conditions."""
    sheet = sums.obs.astype(str)
    factors = ["condition", "donor"] if count_pairs(sums) > 1 else ["condition"]
    columns = pd.get_dummies(sheet[factors], drop_first=True)
    design = np.column_stack([np.ones(len(sheet)), columns])
    return Model(sums.X, design, np.eye(design.shape[1])[[1]], has_counts=True)


def count_pairs(sums):
    return sums.obs["donor"].duplicated().sum()


def compare(sums, table):
    """Count the samples, the pairs, our findings, voom's, and those of both."""
    ((_, by_bh),) = model_findings([voom_model(sums)])
    ours, theirs = set(table.index[table["significant"]]), set(sums.var_names[by_bh])
    return len(sums), count_pairs(sums), len(ours), len(theirs), len(ours & theirs)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file")
    sums, table = run_recipe(parser.parse_args().file)
    rows = [
        [name, *compare(sums[sums.obs["cell_type"] == name], table.loc[name])]
        for name in table.index.unique("cell_type")
    ]
    show(rows, ["cell type", "samples", "pairs", "findings", "voom's", "in both"])


if __name__ == "__main__":
    main()
