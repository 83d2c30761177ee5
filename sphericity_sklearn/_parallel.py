"""Running tasks through joblib, with an optional progress bar."""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from joblib import cpu_count, effective_n_jobs
from sklearn.utils.parallel import Parallel, delayed
from threadpoolctl import ThreadpoolController

Task = TypeVar("Task")
Result = TypeVar("Result")


@dataclass(eq=False)
class _Shared:
    """A function, with the data bound to it, that all tasks have in common."""

    function: Callable[[Any], Any]

    def __sizeof__(self) -> int:
        # joblib's Dask backend sends an argument once, instead of with every task,
        # only if it looks large, and it does not look inside objects.
        return 2**20


def _call(shared: _Shared, task: Any) -> Any:
    return shared.function(task)


def map_tasks(
    function: Callable[[Task], Result],
    tasks: Sequence[Task],
    *,
    n_jobs: int | None,
    progress: str | None = None,
    prefer: str = "threads",
) -> Iterator[Result]:
    """Yield ``function(task)`` for each task, in order.

    Bind large data to `function`, which reaches each Dask worker once. Threads
    are preferred because BLAS releases the interpreter lock. `progress` is the
    title of a progress bar, or None for no bar.
    """
    n_workers = min(effective_n_jobs(n_jobs), len(tasks))
    results: Iterator[Result] = map(function, tasks)
    if n_workers > 1:
        results = _map_in_parallel(function, tasks, n_workers, prefer)
    if progress is None:
        return results
    return _with_progress(results, len(tasks), progress)


def _map_in_parallel(
    function: Callable[[Task], Result],
    tasks: Sequence[Task],
    n_workers: int,
    prefer: str,
) -> Iterator[Result]:
    shared = _Shared(function)
    # Worker threads divide the cores among them; worker processes are limited by
    # their backend.
    blas = ThreadpoolController().select(user_api="blas")
    current = [library["num_threads"] for library in blas.info()]
    with blas.limit(limits=min([max(1, cpu_count() // n_workers), *current])):
        # With all tasks queued at once, Dask sees that the data is still needed
        # and keeps each worker's copy.
        yield from Parallel(
            n_jobs=n_workers, prefer=prefer, return_as="generator", pre_dispatch="all"
        )(delayed(_call)(shared, task) for task in tasks)


def _with_progress(
    results: Iterable[Result], total: int, title: str
) -> Iterator[Result]:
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
