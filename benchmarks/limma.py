"""limma's moderated t test of two groups, from Smyth (2004), sections 3 and 6.2."""

import numpy as np
from scipy import optimize, special


def fit_prior(variances, df):
    """Return the degrees of freedom and the scale of the prior of the variances."""
    # limma keeps a variance of zero from the logarithm in the same way.
    logs = np.log(np.maximum(variances, 1e-5 * np.median(variances)))
    logs += np.log(df / 2) - special.digamma(df / 2)
    excess = logs.var(ddof=1) - special.polygamma(1, df / 2)
    if excess <= 0:
        return np.inf, variances.mean()
    half = optimize.brentq(lambda x: special.polygamma(1, x) - excess, 1e-6, 1e12)
    return 2 * half, np.exp(logs.mean() + special.digamma(half) - np.log(half))


def pooled_variances(X, y):
    squares = sum(X[group].var(axis=0) * group.sum() for group in (y, ~y))
    return squares / (len(y) - 2)


def moderated_pvalues(X, y):
    """Return the two-sided P value of each column; y is boolean."""
    variances, df = pooled_variances(X, y), len(y) - 2
    prior_df, prior = fit_prior(variances, df)
    posterior = prior + (variances - prior) * df / (df + prior_df)
    difference = X[y].mean(axis=0) - X[~y].mean(axis=0)
    t = difference / np.sqrt(posterior * (1 / y.sum() + 1 / (~y).sum()))
    return 2 * special.stdtr(min(df + prior_df, df * X.shape[1]), -np.abs(t))
