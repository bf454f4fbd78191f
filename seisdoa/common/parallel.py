"""Run independent tasks in this process, in local worker processes, or on a Dask cluster."""

import multiprocessing
import os
import sys
import threading
import time
from collections.abc import Callable, Hashable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from contextlib import contextmanager
from itertools import islice
from typing import Any, TypeVar

from seisdoa.common.errors import InputError, SeisdoaError

Key = TypeVar("Key", bound=Hashable)
Value = TypeVar("Value")
Pool = tuple[Executor, Callable[[], int]]  # The function returns the current number of workers.


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_tasks(
    function: Callable[..., Value],
    tasks: Iterable[tuple[Key, tuple[Any, ...]]],
    workers: int = 1,
    scheduler: str | None = None,
    clean_up: Callable[[], None] = lambda: None,
) -> Iterator[tuple[Key, Value]]:
    """Yield each task's key and ``function(*arguments)`` as it finishes.

    Only two tasks per worker are pending at a time, so memory does not grow with their number.
    At the end, `clean_up` is called in every process that ran tasks and will keep running.
    """
    remaining = iter(tasks)
    if scheduler is None and workers <= 1:
        try:
            yield from ((key, _on_one_thread(function, *task)) for key, task in remaining)
        finally:
            clean_up()
        return
    pool = _dask_pool(scheduler, clean_up) if scheduler else _local_pool(workers)
    with pool as (executor, count_workers):
        pending: dict[Future[Value], Key] = {}
        while True:
            for key, arguments in islice(remaining, max(2 * count_workers() - len(pending), 0)):
                pending[executor.submit(_on_one_thread, function, *arguments)] = key
            if not pending:
                return
            for future in wait(pending, return_when=FIRST_COMPLETED).done:
                yield pending.pop(future), future.result()


def _on_one_thread(function: Callable[..., Value], *arguments: Any) -> Value:
    """Disable BLAS threads, which slow small matrix products and change their last digits."""
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1):
        return function(*arguments)


@contextmanager
def _local_pool(workers: int) -> Iterator[Pool]:
    from concurrent.futures import ProcessPoolExecutor

    if sys.platform == "win32":
        workers = min(workers, 61)  # Windows cannot wait on more processes at once.
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    pool = ProcessPoolExecutor(workers, context, _exit_with_parent, (os.getpid(),))
    try:
        yield pool, lambda: workers
    except BrokenExecutor as error:
        raise SeisdoaError(
            "A worker died, perhaps for lack of memory. Run again to resume, with fewer --workers."
        ) from error
    finally:
        pool.shutdown(cancel_futures=True)


def _exit_with_parent(parent: int) -> None:
    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _dask_pool(address: str, clean_up: Callable[[], None], timeout_s: int = 10) -> Iterator[Pool]:
    try:
        from distributed import Client, KilledWorker
    except ImportError as error:
        advice = 'In the checkout, run: pip install ".[cluster]"'
        raise InputError(f"--scheduler needs Dask. {advice}") from error
    try:
        client = Client(address, timeout=timeout_s, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address}. Is it running?") from error
    with client:
        try:
            client.wait_for_workers(1, timeout=3 * timeout_s)
        except TimeoutError as error:
            raise InputError(f"The scheduler at {address} has no workers. Start one.") from error
        try:
            yield client.get_executor(pure=False), lambda: max(sum(client.nthreads().values()), 1)
            client.run(clean_up, on_error="ignore")
        except KilledWorker as error:
            raise SeisdoaError("One task kept killing workers. Give them more memory.") from error
