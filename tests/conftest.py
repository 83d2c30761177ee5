import gc

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

from sphericity_sklearn.datasets import load_leukemia, make_correlated_modules

matplotlib.use("Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_collection_finish():
    """Spare the garbage collector repeated scans of the imported modules."""
    gc.freeze()


@pytest.fixture(scope="session", autouse=True)
def _one_thread():
    """Leave the other cores to the other workers of pytest-xdist."""
    with threadpool_limits(1):
        yield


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
