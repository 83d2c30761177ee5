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
expressed <- function(counts, design) filterByExpr(counts, group = design[, 2])
weigh <- function(counts, design) voom(calcNormFactors(DGEList(counts), method = "TMM"), design)

test_counts <- function(values, design, ..., min_effect) {
  kept <- expressed(values, design)
  pvalues <- rep(NaN, nrow(values))
  pvalues[kept] <- moderate(lmFit(weigh(values[kept, ], design), design), min_effect)$p.value[, 2]
  pvalues
}

# The two-sided tests of a direction, in the order of SET_PEERS.
test_sets <- function(values, design, sets, has_counts) {
  if (has_counts) {
    kept <- expressed(values, design)
    values <- weigh(values[kept, ], design)
    sets <- sets[kept, ]
  }
  used <- which(colSums(sets) > 0)
  index <- lapply(used, function(set) which(sets[, set] > 0))
  run <- function(test, ...) {
    set.seed(1)
    result <- test(values, index, design, contrast = 2, sort = "none", trend = !has_counts, ...)
    replace(rep(NaN, ncol(sets)), used, result$PValue)
  }
  rotate <- function(statistic) run(mroast, set.statistic = statistic, nrot = 3999)
  c(run(fry), run(fry, standardize = "none"), rotate("mean"), rotate("msq"))
}

paths <- commandArgs(trailingOnly = TRUE)
input <- file(paths[1], "rb")
output <- file(paths[2], "wb")
read <- function(count) readBin(input, "double", count)
read_transposed <- function() {
  shape <- read(2)
  matrix(read(prod(shape)), ncol = shape[1])
}

# A model is three settings and five matrices, in the order of write_model in peers.py.
while (length(settings <- read(3))) {
  values <- read_transposed()
  design <- t(read_transposed())
  contrasts <- read_transposed()
  subjects <- drop(read_transposed())
  sets <- read_transposed()
  test <- if (settings[1]) test_counts else test_arrays
  pvalues <- suppressWarnings(if (length(sets)) {
    test_sets(values, design, sets, settings[1] > 0)
  } else {
    test(values, design, contrasts, subjects, settings[2], min_effect = settings[3])
  })
  writeBin(as.vector(pvalues), output)
}
close(input)
close(output)
