"""Gene sets from a file, a table or a mapping, as one plain structure.

Files and data frames become a `Grid` of text, which `reader` reads. Nothing here sees
the values of X, and the genes are matched to its columns later. `measured` holds the
column names of X. It only settles an ambiguous layout, by showing the genes.
"""

from .cells import split_sign, split_weight
from .gmt import read_gmt
from .sets import GeneSets
from .sources import read_gene_sets

__all__ = ["GeneSets", "read_gene_sets", "read_gmt", "split_sign", "split_weight"]
