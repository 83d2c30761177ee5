"""Scores whose effects are known exactly."""

import numpy as np

Y = np.repeat([0, 1], 10)


def scores_with_effects(*effects):
    noise = np.tile(np.linspace(-1, 1, 10), 2)
    return noise[:, None] + np.outer(Y, effects)
