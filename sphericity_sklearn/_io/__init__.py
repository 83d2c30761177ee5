"""Gene sets from a file, a table or a mapping, as one plain structure.

Files and data frames become a `Grid` of text, which `reader` reads; `sources` is where
to start. Nothing here sees the values of X, and the genes are matched to its columns
later. `measured` holds the column names of X. It only settles an ambiguous layout, by
showing the genes.
"""
