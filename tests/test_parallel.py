"""Workers of any kind give identical results."""

import os
import sys
from collections import Counter

import numpy as np
import pytest
from distributed import Client, LocalCluster
from joblib import cpu_count, parallel_config
from numpy.testing import assert_array_equal
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from threadpoolctl import threadpool_info, threadpool_limits

from sphericity_sklearn import (
    GeneSetScorer,
    SphericalPCA,
    SphericityTestSelector,
    VariableScorer,
)
from sphericity_sklearn._parallel import map_tasks
from sphericity_sklearn.datasets import make_correlated_modules

X, Y = make_correlated_modules(40, 1500, effect=2, random_state=0, return_X_y=True)


def analyse(n_jobs, method="permutation", verbose=False):
    options = {"n_jobs": n_jobs, "verbose": verbose}
    selector = SphericityTestSelector(
        [GeneSetScorer(**options), VariableScorer("column_sum", **options)],
        procedure="max_t",
        method=method,
        n_permutations=1999,
        random_state=0,
        **options,
    ).fit(X, Y)
    sets, variables = selector.scorer_
    decisions = [sets.components_.indices, sets.centers_, variables.order_]
    decisions += [selector.pvalues_, selector.adjusted_pvalues_]
    return np.concatenate(decisions), np.concatenate(
        [sets.measures_, variables.measures_]
    )


def assert_same_as_serial(method="permutation", **config):
    def both(**limit):
        with parallel_config(**config, **limit):
            parallel = analyse(2, method)
        return parallel, analyse(None, method)

    (parallel, _), (serial, _) = both()
    assert_array_equal(parallel, serial)
    # BLAS rounds a product differently for each number of threads. That reaches the
    # last bit of a measure, so these are compared with one thread everywhere.
    limit = {"inner_max_num_threads": 1} if config["backend"] == "loky" else {}
    with threadpool_limits(1):
        (_, parallel), (_, serial) = both(**limit)
    assert_array_equal(parallel, serial)


def blas_threads(_=None):
    return max(i["num_threads"] for i in threadpool_info() if i["user_api"] == "blas")


@pytest.mark.parametrize("method", ["beta", "permutation"])
@pytest.mark.parametrize("backend", ["threading", "loky"])
def test_local_workers(backend, method):
    assert_same_as_serial(method, backend=backend)


def test_threads_share_the_cores():
    before = blas_threads()
    assert max(map_tasks(blas_threads, range(4), n_jobs=2)) <= max(1, cpu_count() // 2)
    assert blas_threads() == before


@pytest.mark.parametrize("has_tqdm", [True, False])
def test_progress_bars(has_tqdm, capsys, monkeypatch):
    if not has_tqdm:
        monkeypatch.setitem(sys.modules, "tqdm", None)
    analyse(None)
    assert capsys.readouterr() == ("", "")
    analyse(None, verbose=True)
    shown = capsys.readouterr().err
    assert all(
        part in shown for part in ("Gene sets", "Column sums", "Resampling", "4/4")
    )


@pytest.fixture(scope="module")
def client():
    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            processes=True,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        Client(cluster) as client,
    ):
        yield client


def test_dask_gives_identical_results(client):
    assert_same_as_serial(backend="dask")


def test_grid_search_on_dask(client):
    model = make_pipeline(
        SphericityTestSelector(k=5, min_features=1), LogisticRegression()
    )
    grid = {"sphericitytestselector__scorer": [SphericalPCA(3), GeneSetScorer()]}
    search = GridSearchCV(model, grid, cv=2, scoring="roc_auc", error_score="raise")
    expected = search.fit(X, Y).cv_results_["mean_test_score"]
    with parallel_config(backend="dask"):
        search.set_params(n_jobs=-1).fit(X, Y)
    assert_array_equal(search.cv_results_["mean_test_score"], expected)


class Traveller:
    """Gets a new token whenever it is unpickled."""

    token = None

    def __reduce__(self):
        return Traveller, (), {"unpickled": True}

    def __setstate__(self, state):
        self.token = os.urandom(8)

    def __call__(self, task):
        np.linalg.svd(np.ones((200, 200)))
        return os.getpid(), self.token, blas_threads()


def test_dask_workers_receive_the_data_once(client):
    with parallel_config(backend="dask"):
        visits = set(map_tasks(Traveller(), range(200), n_jobs=-1))
    copies = Counter(pid for pid, _, _ in visits)
    assert list(copies.values()) == [1, 1]
    assert os.getpid() not in copies
    assert {threads for _, _, threads in visits} == {1}
