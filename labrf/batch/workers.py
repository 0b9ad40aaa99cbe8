"""Running independent jobs here, on this computer's cores, or on a Dask cluster."""

import multiprocessing
import os
import signal
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ProcessPoolExecutor, wait
from contextlib import contextmanager
from itertools import islice
from typing import TypeVar

from labrf.errors import InputError

_Job = TypeVar("_Job")
_Result = TypeVar("_Result")

_THREAD_VARIABLES = (
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "OMP_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
_CONNECT_S = 10
# Windows cannot wait on more processes.
_MOST_PROCESSES = 61


def usable_cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


@contextmanager
def local_pool(processes: int) -> Iterator[Executor]:
    """Each process has one BLAS thread. They are spawned, as they must be on Windows."""
    before = {name: os.environ.get(name) for name in _THREAD_VARIABLES}
    os.environ.update(dict.fromkeys(_THREAD_VARIABLES, "1"))
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(
        min(processes, _MOST_PROCESSES),
        multiprocessing.get_context("spawn"),
        initializer=signal.signal,
        initargs=(signal.SIGINT, signal.SIG_IGN),
    )
    try:
        yield pool
    except BaseException:
        for process in set(multiprocessing.active_children()) - others:
            process.terminate()
        raise
    finally:
        pool.shutdown(cancel_futures=True)
        for name, value in before.items():
            if value is None:
                del os.environ[name]
            else:
                os.environ[name] = value


@contextmanager
def cluster(address: str) -> Iterator[tuple[Executor, int]]:
    """An executor on a Dask scheduler, and how many workers it has."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--scheduler needs Dask; install it with: pip install "labrf[cluster]"'
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address} ({error}); check it") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_CONNECT_S)
        except TimeoutError:
            raise InputError(f"the scheduler at {address} has no workers; start some") from None
        yield client.get_executor(pure=False), len(client.nthreads())


def as_done(
    pool: Executor, work: Callable[[_Job], _Result], jobs: Iterable[_Job], at_once: int
) -> Iterator[tuple[_Job, _Result | Exception]]:
    """Each job with its result, or with what stopped it. Only `at_once` are held in memory."""
    waiting, running = iter(jobs), dict[Future[_Result], _Job]()
    while True:
        for job in islice(waiting, at_once - len(running)):
            try:
                running[pool.submit(work, job)] = job
            except RuntimeError as error:  # A process has died, of too little memory say.
                future = Future[_Result]()
                future.set_exception(error)
                running[future] = job
        if not running:
            return
        # Woken now and then, since on Windows Ctrl-C cannot end a wait.
        for future in wait(running, 0.5, FIRST_COMPLETED).done:
            try:
                result: _Result | Exception = future.result()
            except Exception as error:
                result = error
            yield running.pop(future), result
