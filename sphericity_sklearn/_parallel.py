"""Running tasks through joblib, with an optional progress bar."""

import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from functools import partial
from typing import Any, TypeVar

import joblib
from joblib.parallel import LokyBackend, MultiprocessingBackend, get_active_backend
from sklearn import config_context, get_config
from sklearn.utils.parallel import Parallel, delayed
from threadpoolctl import ThreadpoolController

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

    Parameters
    ----------
    function : callable
        Bind large data to it. Under Dask it is sent to the cluster once, and not with
        each task.
    tasks : sequence
        The arguments.
    n_jobs : int or None
        The number of workers of joblib's active backend.
    progress : str, default=None
        The title of a progress bar, or None for no bar.
    prefer : {"threads", "processes"}, default="threads"
        The kind of worker, unless the user chose one. Threads suit tasks that spend
        their time in BLAS, which releases the interpreter lock.
    """
    n_workers = min(joblib.effective_n_jobs(n_jobs), len(tasks))
    results: Iterator[Result] = map(function, tasks)
    if n_workers > 1:
        results = _map_in_parallel(function, tasks, n_workers, prefer)
    return with_progress(results, len(tasks), progress)


def _map_in_parallel(
    function: Callable[[Task], Result],
    tasks: Sequence[Task],
    n_workers: int,
    prefer: str,
) -> Iterator[Result]:
    # joblib refuses a preference for processes where shared memory is required.
    prefer = "threads" if _uses_threads(get_active_backend()[0]) else prefer
    backend = get_active_backend(prefer=prefer)[0]
    # scikit-learn's wrappers carry its configuration and the warning filters to
    # processes. Around a thread's task they would swap the filters out of turn.
    runner, call = Parallel, delayed(function)
    limit: Any = nullcontext
    if not isinstance(backend, LokyBackend | MultiprocessingBackend):
        client: Any = getattr(backend, "client", None)
        if hasattr(client, "scatter"):  # Dask
            (function,) = client.scatter([function], hash=False)
        if _uses_threads(backend):
            blas = ThreadpoolController().select(user_api="blas")
            n_threads = blas_threads_per_worker(n_workers, blas)
            limit = partial(_limit_blas, blas, n_threads)
            function = partial(_with_blas_limit, blas, n_threads, function)
        configured = joblib.delayed(partial(_with_config, get_config()))
        runner, call = joblib.Parallel, partial(configured, function)
    size = _TASKS_PER_WAVE * n_workers
    # Nothing runs or is limited between two waves, where the caller may stop.
    with runner(n_workers, prefer=prefer, pre_dispatch="all") as parallel:
        for start in range(0, len(tasks), size):
            with limit():
                results = parallel(map(call, tasks[start : start + size]))
            yield from results


def _uses_threads(backend: Any) -> bool:
    return bool(getattr(backend, "uses_threads", False))


def _with_config(
    config: dict[str, Any], function: Callable[[Task], Result], task: Task
) -> Result:
    with config_context(**config):
        return function(task)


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
    function: Callable[[Task], Result],
    task: Task,
) -> Result:
    """Set the limit in a worker too: with MKL and OpenMP, each thread has its own."""
    with _BLAS_IS_CHANGING:
        if _BLAS_IS_LIMITED.locked() and max(_blas_threads(blas)) > n_threads:
            blas.limit(limits=n_threads)
    return function(task)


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
