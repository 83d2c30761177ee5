# Reads linear models from one binary file and writes their P values to another, for peers.py.
suppressMessages(library(edgeR))

# duplicateCorrelation fits a mixed model to each gene, which is slow.
GENES_FOR_CORRELATION <- 30

fit_arrays <- function(values, design, subjects) {
  if (!anyDuplicated(subjects)) {
    return(lmFit(values, design))
  }
  loadNamespace("statmod") # Without it, the correlation is silently NaN.
  some <- tail(values, GENES_FOR_CORRELATION)
  correlation <- duplicateCorrelation(some, design, block = subjects)$consensus.correlation
  lmFit(values, design, block = subjects, correlation = correlation)
}

moderate <- function(fit, min_effect, ...) {
  if (min_effect > 0) treat(fit, lfc = min_effect, ...) else eBayes(fit, ...)
}

test_arrays <- function(values, design, contrasts, subjects, jointly, min_effect) {
  fit <- contrasts.fit(fit_arrays(values, design, subjects), contrasts)
  # In a single group the mean is the effect, not an intensity for the variance to follow.
  fit <- moderate(fit, min_effect, trend = ncol(design) > 1)
  if (jointly) fit$F.p.value else fit$p.value
}

# Counts come in two groups, which the design's second column tells apart.
test_counts <- function(values, design, ..., min_effect) {
  kept <- filterByExpr(values, group = design[, 2])
  counts <- calcNormFactors(DGEList(values[kept, ]), method = "TMM")
  pvalues <- rep(NaN, nrow(values))
  pvalues[kept] <- moderate(lmFit(voom(counts, design), design), min_effect)$p.value[, 2]
  pvalues
}

paths <- commandArgs(trailingOnly = TRUE)
input <- file(paths[1], "rb")
output <- file(paths[2], "wb")
read <- function(count) readBin(input, "double", count)
read_transposed <- function() {
  shape <- read(2)
  matrix(read(prod(shape)), ncol = shape[1])
}

# A model is three settings and four matrices, in the order of write_model in peers.py.
while (length(settings <- read(3))) {
  values <- read_transposed()
  design <- t(read_transposed())
  contrasts <- read_transposed()
  subjects <- drop(read_transposed())
  test <- if (settings[1]) test_counts else test_arrays
  pvalues <- suppressWarnings(
    test(values, design, contrasts, subjects, settings[2], min_effect = settings[3])
  )
  writeBin(as.vector(pvalues), output)
}
close(input)
close(output)
