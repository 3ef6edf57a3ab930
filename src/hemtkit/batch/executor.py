"""Run tasks on the local cores or on a Dask cluster, a few at a time, so that memory stays flat."""

import os
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, ProcessPoolExecutor, wait
from contextlib import ExitStack
from multiprocessing import get_context
from typing import Any, TypeVar

from hemtkit.errors import InputError

_Task = TypeVar("_Task")
_Outcome = TypeVar("_Outcome")
# A task whose worker dies this often is itself the cause.
_ATTEMPTS = 4


def _leave_with(parent: int) -> None:
    """End this worker once the process that started it is gone, as after a kill."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _pool(workers: int) -> Executor:
    return ProcessPoolExecutor(workers, get_context("spawn"), _leave_with, (os.getpid(),))


def _cluster(address: str, stack: ExitStack) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask. Install it with: pip install "hemtkit[cluster]"') from None
    try:
        return stack.enter_context(Client(address, timeout=15))
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None


def local_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_all(
    function: Callable[[_Task], _Outcome],
    tasks: Iterable[_Task],
    workers: int | None = None,
    scheduler: str | None = None,
) -> Iterator[tuple[_Task, _Outcome | None]]:
    """Yield each task with its outcome, as they finish. The outcome is None if the task keeps killing its worker."""
    workers = workers or local_cores()
    if workers == 1 and scheduler is None:
        yield from ((task, function(task)) for task in tasks)
        return
    with ExitStack() as stack:
        client = _cluster(scheduler, stack) if scheduler else None
        executor = client.get_executor(pure=False) if client else stack.enter_context(_pool(workers))
        fresh, retries = ((task, 0) for task in tasks), list[tuple[_Task, int]]()
        running: dict[Future[_Outcome], tuple[_Task, int]] = {}
        while True:
            room = 3 * (max(sum(client.nthreads().values()), 2) if client else workers)
            # After a crash, the suspects run alone, so that the others are not blamed again.
            while len(running) < (1 if retries else room) and (
                entry := retries.pop() if retries else next(fresh, None)
            ):
                try:
                    running[executor.submit(function, entry[0])] = entry
                except BrokenExecutor:
                    executor = stack.enter_context(_pool(workers))
                    retries.append(entry)
            if not running:
                return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                task, attempts = running.pop(future)
                if future.exception() is None:
                    yield task, future.result()
                elif attempts + 1 < _ATTEMPTS:
                    retries.append((task, attempts + 1))
                else:
                    yield task, None
