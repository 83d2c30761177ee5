# Reads studies from one binary file and writes a P value a gene to another, for peers.py.
suppressMessages(library(edgeR))

test_arrays <- function(values, design) {
  eBayes(lmFit(values, design), trend = TRUE)$p.value[, 2]
}

test_counts <- function(values, design) {
  kept <- filterByExpr(values, group = design[, 2])
  counts <- calcNormFactors(DGEList(values[kept, ]), method = "TMM")
  pvalues <- rep(NaN, nrow(values))
  pvalues[kept] <- eBayes(lmFit(voom(counts, design), design))$p.value[, 2]
  pvalues
}

paths <- commandArgs(trailingOnly = TRUE)
input <- file(paths[1], "rb")
output <- file(paths[2], "wb")
read <- function(count) readBin(input, "double", count)

# A study is: whether it has counts, its numbers of samples, genes and design columns,
# its values and its design matrix, whose second column is the group.
while (length(header <- read(4))) {
  values <- matrix(read(header[2] * header[3]), ncol = header[2])
  design <- matrix(read(header[2] * header[4]), nrow = header[2], byrow = TRUE)
  test <- if (header[1]) test_counts else test_arrays
  writeBin(as.vector(suppressWarnings(test(values, design))), output)
}
close(input)
close(output)
