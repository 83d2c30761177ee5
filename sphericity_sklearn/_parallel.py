"""Running tasks through joblib, with an optional progress bar."""

import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from functools import partial
from typing import Any, Generic, TypeVar

import joblib
from joblib.parallel import LokyBackend, MultiprocessingBackend, get_active_backend
from sklearn import config_context, get_config
from sklearn.utils.parallel import Parallel, delayed
from threadpoolctl import ThreadpoolController

Data = TypeVar("Data")
Task = TypeVar("Task")
Result = TypeVar("Result")

#: Tasks run in waves of this many for each worker, which bounds the results in memory.
_TASKS_PER_WAVE = 8
#: The number of BLAS threads belongs to the whole process. A call that overlaps
#: another would take the other's limit for the user's setting, and restore that.
_BLAS_IS_LIMITED = threading.Lock()
#: Keeps a late worker from setting a limit after the user's setting is restored.
_BLAS_IS_CHANGING = threading.Lock()


def map_tasks(
    function: Callable[[Task], Result],
    tasks: Sequence[Task],
    *,
    n_jobs: int | None,
    progress: str | None = None,
    prefer: str = "threads",
) -> Iterator[Result]:
    """Yield ``function(task)`` for each task, in order.

    Bind large data to `function`, which reaches each Dask worker once. For several
    passes over the same data, and for the other arguments, see :class:`Workers`.
    """
    workers = Workers(function, n_jobs=n_jobs, prefer=prefer)
    return workers.map(_apply, tasks, progress=progress)


def _apply(function: Callable[[Task], Result], task: Task) -> Result:
    return function(task)


class Workers(Generic[Data]):
    """The workers of joblib's active backend, and the data that their tasks share.

    Parameters
    ----------
    data : object
        It reaches each Dask worker once, however many passes are made, and so must
        not change between them.
    n_jobs : int or None
        The number of workers, as in joblib.
    prefer : {"threads", "processes"}, default="threads"
        The kind of worker, unless the user chose one. Threads suit tasks that spend
        their time in BLAS, which releases the interpreter lock.
    """

    def __init__(
        self, data: Data, *, n_jobs: int | None, prefer: str = "threads"
    ) -> None:
        self._data = data
        self._n_jobs = n_jobs
        self._prefer = prefer
        self._futures: list[Any] = []

    def map(
        self,
        function: Callable[[Data, Task], Result],
        tasks: Sequence[Task],
        *,
        progress: str | None = None,
    ) -> Iterator[Result]:
        """Yield ``function(data, task)`` for each task, in order.

        `progress` is the title of a progress bar, or None for no bar.
        """
        n_workers = min(joblib.effective_n_jobs(self._n_jobs), len(tasks))
        results: Iterator[Result] = (function(self._data, task) for task in tasks)
        if n_workers > 1:
            results = self._map_in_parallel(function, tasks, n_workers)
        return with_progress(results, len(tasks), progress)

    def _map_in_parallel(
        self, function: Callable[..., Result], tasks: Sequence[Any], n_workers: int
    ) -> Iterator[Result]:
        # joblib refuses a preference for processes where shared memory is required.
        prefer = "threads" if _uses_threads(get_active_backend()[0]) else self._prefer
        backend = get_active_backend(prefer=prefer)[0]
        # scikit-learn's wrappers carry its configuration and the warning filters to
        # processes. Around a thread's task they would swap the filters out of turn.
        runner, wrap, data = Parallel, delayed, self._data
        if not isinstance(backend, LokyBackend | MultiprocessingBackend):
            runner, wrap = joblib.Parallel, joblib.delayed
            function = partial(_with_config, get_config(), function)
            data = self._data_for(backend)
        limit: Any = nullcontext
        if _uses_threads(backend):
            blas = ThreadpoolController().select(user_api="blas")
            n_threads = blas_threads_per_worker(n_workers, blas)
            limit = partial(_limit_blas, blas, n_threads)
            function = partial(_with_blas_limit, blas, n_threads, function)
        size = _TASKS_PER_WAVE * n_workers
        # Nothing runs or is limited between two waves, where the caller may stop.
        with runner(n_workers, prefer=prefer, pre_dispatch="all") as parallel:
            for start in range(0, len(tasks), size):
                wave = tasks[start : start + size]
                with limit():
                    results = parallel(wrap(function)(data, t) for t in wave)
                yield from results

    def _data_for(self, backend: Any) -> Any:
        """Return the data or, under Dask, a reference to its copy on the cluster."""
        client: Any = getattr(backend, "client", None)
        if not hasattr(client, "scatter"):
            return self._data
        if not self._futures:
            self._futures = client.scatter([self._data], hash=False)
            # Dask keeps as many copies as there are tasks waiting for them, so an
            # idle worker would lose its copy and fetch it again. These tasks wait,
            # for a resource that no worker has, until this object is gone.
            self._futures += [
                client.submit(id, self._futures[0], pure=False, resources={"never": 1})
                for _ in client.nthreads()
            ]
        return self._futures[0]


def _uses_threads(backend: Any) -> bool:
    return bool(getattr(backend, "uses_threads", False))


def _with_config(
    config: dict[str, Any], function: Callable[..., Result], *args: Any
) -> Result:
    with config_context(**config):
        return function(*args)


def _blas_threads(blas: ThreadpoolController) -> list[int]:
    """Return the number of threads of each library, as the calling thread has it."""
    return [library["num_threads"] for library in blas.info()] or [1]


def blas_threads_per_worker(
    n_jobs: int | None, blas: ThreadpoolController | None = None
) -> int:
    """Return each worker's share of the cores, within the user's limit on BLAS."""
    blas = blas or ThreadpoolController().select(user_api="blas")
    share = joblib.cpu_count() // joblib.effective_n_jobs(n_jobs)
    return max(1, min(share, *_blas_threads(blas)))


@contextmanager
def _limit_blas(blas: ThreadpoolController, n_threads: int) -> Iterator[None]:
    """Limit the threads of BLAS for a while, unless another call already has."""
    if not _BLAS_IS_LIMITED.acquire(blocking=False):
        yield
        return
    limiter = blas.limit(limits=None)
    try:
        blas.limit(limits=n_threads)
        yield
    finally:
        with _BLAS_IS_CHANGING:
            limiter.restore_original_limits()
            _BLAS_IS_LIMITED.release()


def _with_blas_limit(
    blas: ThreadpoolController,
    n_threads: int,
    function: Callable[..., Result],
    *args: Any,
) -> Result:
    """Set the limit in a worker too: with MKL and OpenMP, each thread has its own."""
    with _BLAS_IS_CHANGING:
        if _BLAS_IS_LIMITED.locked() and max(_blas_threads(blas)) > n_threads:
            blas.limit(limits=n_threads)
    return function(*args)


def with_progress(
    results: Iterable[Result], total: int, title: str | None
) -> Iterator[Result]:
    """Yield the results, with a progress bar unless `title` is None."""
    if title is None:
        yield from results
        return
    try:
        from tqdm import tqdm
    except ImportError:
        for done, result in enumerate(results, start=1):
            bar = "#" * (20 * done // total)
            end = "\n" if done == total else ""
            print(f"\r{title}: [{bar:<20}] {done}/{total}", end=end, file=sys.stderr)
            yield result
    else:
        yield from tqdm(results, total=total, desc=title)
