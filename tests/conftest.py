import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pytest
from hypothesis import settings

from sphericity_sklearn.datasets import load_leukemia, make_correlated_modules

matplotlib.use("Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="session")
def leukemia():
    return load_leukemia()


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def modules():
    """40 samples of 60 named genes in four modules, one of which is active."""
    return make_correlated_modules(
        40,
        60,
        n_modules=4,
        module_size=8,
        n_active=1,
        effect=2.5,
        correlation=0.8,
        random_state=0,
    )
