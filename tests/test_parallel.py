"""Workers of any kind give identical results."""

import os
import sys
import threading
import time
import warnings
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from types import SimpleNamespace

import dask
import numpy as np
import pytest
from distributed import Client, LocalCluster
from joblib import cpu_count, parallel_config
from joblib.parallel import ParallelBackendBase
from numpy.testing import assert_array_equal
from scipy import sparse
from sklearn import config_context, get_config
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.utils.parallel import Parallel, delayed
from threadpoolctl import threadpool_info, threadpool_limits

from sphericity_sklearn import (
    FalseDiscoverySelector,
    FamilyWiseSelector,
    GeneSetScorer,
    SphericalPCA,
    SphericityTestSelector,
    VariableScorer,
)
from sphericity_sklearn._parallel import map_tasks
from sphericity_sklearn.datasets import make_correlated_modules

X, Y = make_correlated_modules(40, 1500, effect=2, random_state=0, return_X_y=True)
LOCAL_CONFIGS = [
    {"backend": "threading"},
    pytest.param({"backend": "loky"}, marks=pytest.mark.slow),
    pytest.param({"backend": "multiprocessing"}, marks=pytest.mark.slow),
    {"require": "sharedmem"},
]
WEIGHTED = ["weighted_max_t", "weighted_bh"]
# Python 3.12 warns of any fork after BLAS has started its threads.
pytestmark = pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning")


@pytest.fixture(autouse=True)
def _several_blas_threads():
    """With the one thread of other tests, there would be no limit to set or undo."""
    with threadpool_limits(max(2, cpu_count()), user_api="blas"):
        yield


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


@cache
def analyse_serially(method):
    decisions, _ = analyse(None, method)
    with threadpool_limits(1):
        _, measures = analyse(None, method)
    return decisions, measures


def assert_same_as_serial(method="permutation", **config):
    decisions, measures = analyse_serially(method)
    with parallel_config(**config):
        assert_array_equal(analyse(2, method)[0], decisions)
    # BLAS rounds a product differently for each number of threads. That reaches the
    # last bit of a measure, so these are compared with one thread everywhere.
    limit = {"inner_max_num_threads": 1} if config.get("backend") == "loky" else {}
    with threadpool_limits(1), parallel_config(**config, **limit):
        assert_array_equal(analyse(2, method)[1], measures)


def weigh(procedure, **options):
    selector = SphericityTestSelector(
        VariableScorer(),
        procedure=procedure,
        method="robust",
        n_permutations=1999,
        random_state=0,
        **options,
    ).fit(X, Y)
    return np.array([selector.pvalues_, selector.adjusted_pvalues_])


weigh_serially = cache(weigh)


def assert_weighted_same_as_serial(procedure, **config):
    serial = weigh_serially(procedure)
    # Weighted BH draws on in further passes, which refine some P values.
    counts = 2000 * serial[0]
    assert np.allclose(counts, counts.round()) == (procedure == "weighted_max_t")
    for n_jobs in 2, -1:
        with parallel_config(**config):
            assert_array_equal(weigh(procedure, n_jobs=n_jobs), serial)


def blas_threads(_=None):
    return max(i["num_threads"] for i in threadpool_info() if i["user_api"] == "blas")


@pytest.mark.parametrize("method", ["beta", "permutation"])
@pytest.mark.parametrize("config", LOCAL_CONFIGS, ids=str)
def test_local_workers(config, method):
    assert_same_as_serial(method, **config)


def test_threads_share_the_cores():
    before = blas_threads()
    assert max(map_tasks(blas_threads, range(4), n_jobs=2)) <= max(1, cpu_count() // 2)
    assert blas_threads() == before


@pytest.mark.slow
@pytest.mark.parametrize("procedure", WEIGHTED)
@pytest.mark.parametrize("config", LOCAL_CONFIGS, ids=str)
def test_weighted_procedures_on_local_workers(config, procedure):
    assert_weighted_same_as_serial(procedure, **config)


def configured_memory(task):
    return task, get_config()["working_memory"]


@pytest.mark.parametrize("prefer", ["threads", "processes"])
@pytest.mark.parametrize("config", LOCAL_CONFIGS, ids=str)
def test_tasks_keep_their_order_and_the_configuration(config, prefer):
    with parallel_config(**config), config_context(working_memory=77):
        results = list(map_tasks(configured_memory, range(19), n_jobs=2, prefer=prefer))
    assert results == [(task, 77) for task in range(19)]


def first_filter(_):
    return warnings.filters[0]


@pytest.mark.slow
def test_worker_processes_get_the_filters_that_scikit_learn_gives_them():
    expected = Parallel(n_jobs=2)(delayed(first_filter)(task) for task in range(2))
    found = map_tasks(first_filter, range(2), n_jobs=2, prefer="processes")
    assert list(found) == expected


def test_calls_that_overlap_put_the_blas_threads_back():
    # The first call to start is also the first to end.
    started, ended = [threading.Event(), threading.Event()], threading.Event()

    def first(_):
        started[0].set()
        assert started[1].wait(60)

    def second(_):
        started[1].set()
        assert ended.wait(60)

    with ThreadPoolExecutor(2) as pool:
        before, n_jobs = blas_threads(), cpu_count() + 1
        early = pool.submit(list, map_tasks(first, range(n_jobs), n_jobs=n_jobs))
        assert started[0].wait(60)
        late = pool.submit(list, map_tasks(second, range(n_jobs), n_jobs=n_jobs))
        early.result()
        ended.set()
        late.result()
        assert blas_threads() == before


def test_a_task_that_fails_does_not_hold_the_blas_threads():
    before = blas_threads()
    with pytest.raises(ZeroDivisionError):
        list(map_tasks(lambda task: 1 / task, range(4), n_jobs=2))
    assert blas_threads() == before


def test_nothing_runs_or_is_limited_while_the_caller_has_a_result():
    before, done = blas_threads(), []
    results = map_tasks(done.append, range(1000), n_jobs=2)
    next(results)
    assert blas_threads() == before
    n_done = len(done)
    time.sleep(0.05)
    assert len(done) == n_done < 1000


@pytest.mark.parametrize("users_limit", [1, 64])
def test_workers_get_a_limit_that_each_thread_has_for_itself(users_limit, monkeypatch):
    class PerThreadBlas(threading.local):
        """As MKL and OpenMP: a new thread starts with the default."""

        n_threads = 64

        def select(self, user_api):
            return self

        def info(self):
            return [{"num_threads": self.n_threads}]

        def limit(self, limits):
            restore = partial(setattr, self, "n_threads", self.n_threads)
            self.n_threads = limits or self.n_threads
            return SimpleNamespace(restore_original_limits=restore)

    blas = PerThreadBlas()
    blas.limit(users_limit)
    monkeypatch.setattr(
        "sphericity_sklearn._parallel.ThreadpoolController", lambda: blas
    )
    seen = set(map_tasks(lambda _: blas.n_threads, range(20), n_jobs=2))
    assert seen == {min(users_limit, max(1, cpu_count() // 2))}
    assert blas.n_threads == users_limit


def test_threads_do_not_swap_the_warning_filters():
    filters = warnings.filters
    assert all(map_tasks(lambda _: warnings.filters is filters, range(4), n_jobs=2))


class MinimalBackend(ParallelBackendBase):
    """What joblib requires of a backend. It cannot return a generator."""

    def effective_n_jobs(self, n_jobs):
        return 2

    def submit(self, func, callback=None):
        value = func()
        callback(value)
        return SimpleNamespace(get=lambda timeout=None: value)

    apply_async = submit


def test_a_backend_without_generators():
    with parallel_config(backend=MinimalBackend()):
        assert list(map_tasks(abs, range(-19, 0), n_jobs=2)) == list(range(19, 0, -1))
    assert_same_as_serial(backend=MinimalBackend())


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


@pytest.mark.slow
@pytest.mark.parametrize("procedure", WEIGHTED)
@pytest.mark.parametrize("backend", ["sequential", "threading", "multiprocessing"])
def test_weighted_procedures_show_progress(procedure, backend, capsys):
    with parallel_config(backend=backend):
        weigh(procedure, n_jobs=2)
        assert capsys.readouterr() == ("", "")
        weigh(procedure, n_jobs=2, verbose=True)
    assert "Resampling" in capsys.readouterr().err


@pytest.fixture(scope="module")
def client():
    # Dask looks for spare copies of data to drop, by default every two seconds.
    interval = {"distributed.scheduler.active-memory-manager.interval": "50ms"}
    with (
        dask.config.set(interval),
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


@pytest.mark.slow
def test_dask_gives_identical_results(client):
    assert_same_as_serial(backend="dask")


@pytest.mark.slow
@pytest.mark.parametrize("procedure", WEIGHTED)
def test_weighted_procedures_on_dask(client, procedure):
    assert_weighted_same_as_serial(procedure, backend="dask")


@pytest.mark.slow
@pytest.mark.parametrize("kind", [FamilyWiseSelector, FalseDiscoverySelector])
def test_the_short_selectors_on_dask_in_several_chunks(client, kind, rng):
    y = np.arange(1500) % 2
    Z = rng.normal(size=(1500, 1500)) + np.outer(y, np.arange(1500) < 9)
    serial = kind(n_permutations=599).fit(Z, y)
    with parallel_config(backend="dask"):
        spread = kind(n_permutations=599, n_jobs=-1).fit(Z, y)
    assert_array_equal(spread.pvalues_, serial.pvalues_)
    assert_array_equal(spread.adjusted_pvalues_, serial.adjusted_pvalues_)


@pytest.mark.slow
def test_sparse_markers_on_dask(client, rng):
    X, y = sparse.csr_array(rng.poisson(0.1, (450, 200))), np.arange(450) % 3
    selector = FamilyWiseSelector(
        contrast="one_vs_rest", n_permutations=199, min_features=1
    )
    expected = selector.fit(X, y).adjusted_pvalues_
    with parallel_config(backend="dask"):
        selector.set_params(n_jobs=-1).fit(X, y)
    assert_array_equal(selector.adjusted_pvalues_, expected)


@pytest.mark.slow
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
        time.sleep(0.02)
        return os.getpid(), self.token, blas_threads()


@pytest.mark.slow
def test_dask_workers_receive_the_data_once(client):
    with parallel_config(backend="dask"):
        visits = set(map_tasks(Traveller(), range(16), n_jobs=-1))
    copies = Counter(pid for pid, _, _ in visits)
    assert list(copies.values()) == [1, 1]
    assert os.getpid() not in copies
    assert {threads for _, _, threads in visits} == {1}


@pytest.mark.slow
def test_the_set_search_sends_its_data_once_for_each_pass(client, monkeypatch):
    sent, scatter = [], client.scatter

    def record(data, **options):
        sent.append(type(data[0]).__name__)
        return scatter(data, **options)

    monkeypatch.setattr(client, "scatter", record)
    with parallel_config(backend="dask"):
        scorer = GeneSetScorer(core_size=2, n_jobs=-1).fit(np.repeat(X, 2, axis=1))
    # So many full cores make the second pass, for their other members, parallel too.
    assert (np.diff(scorer.components_.indptr) >= 2).sum() > 256
    assert (sent.count("method"), sent.count("partial")) == (1, 1)


@pytest.mark.slow
def test_dask_forgets_the_data_afterwards(client):
    with parallel_config(backend="dask"), config_context(working_memory=77):
        results = list(map_tasks(configured_memory, range(4), n_jobs=-1))
    assert results == [(task, 77) for task in range(4)]
    for _ in range(600):
        if not client.cluster.scheduler.tasks:
            break
        time.sleep(0.05)
    assert not client.cluster.scheduler.tasks
