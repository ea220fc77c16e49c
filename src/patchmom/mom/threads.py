"""Work shared among threads.

Independent tasks run side by side, each with single-threaded BLAS, because idle BLAS threads spin and would
fight with ours. Only large factorisations hand the threads to BLAS.
"""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

import scipy.linalg  # noqa: F401  (loads its BLAS, so that the controller finds it)
from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_state = threading.local()


def thread_count() -> int:
    """The usable cores, or fewer if NUMBA_NUM_THREADS or OMP_NUM_THREADS says so."""
    if getattr(_state, "alone", False):
        return 1
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    for name in ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS"):
        if os.environ.get(name, "").isdecimal():
            return max(1, min(cores, int(os.environ[name])))
    return cores


def parallel_map(function: Callable[[Item], Outcome], items: Iterable[Item]) -> list[Outcome]:
    """Like `map`. Inside a task, further maps run serially."""
    tasks = list(items)
    if min(thread_count(), len(tasks)) < 2:
        return [function(task) for task in tasks]
    return list(_pool(thread_count(), os.getpid()).map(function, tasks))


def balanced_map(function: Callable[[Item], Outcome], items: Iterable[Item]) -> list[Outcome]:
    """For a few equal tasks. Those that would leave threads idle run one by one, and share out their own work."""
    tasks = list(items)
    split = len(tasks) - len(tasks) % thread_count()
    return parallel_map(function, tasks[:split]) + list(map(function, tasks[split:]))


def side_by_side(*jobs: Callable[[], Any]) -> list[Any]:
    return parallel_map(lambda job: job(), jobs)


@contextmanager
def blas_threads(count: int) -> Iterator[None]:
    if getattr(_state, "alone", False):
        yield
        return
    with _controller().limit(limits=count, user_api="blas"):
        yield


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


@cache
def _pool(workers: int, _process: int) -> ThreadPoolExecutor:
    """One for each process, because a fork leaves the threads behind."""
    return ThreadPoolExecutor(workers, initializer=setattr, initargs=(_state, "alone", True))
