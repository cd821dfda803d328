"""Hand cases to an executor, and the job to each of its workers once."""

import multiprocessing
import os
import pickle
import signal
import tempfile
import time
import uuid
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent import futures
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from itertools import islice
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from rivernet.analysis.sweeps.job import HELD, Row
from rivernet.errors import RivernetError, whole_number

Numbered = tuple[int, Row]
_BATCH_SECONDS = 0.25
_MAX_BATCH = 1000
_TURNS = 16
"""Each worker gets at least so many batches, so that all finish at about the same time."""
_MAX_JOBS = 1024


class Job(Protocol):
    def run(self, number: int, case: Row) -> Row: ...


@dataclass
class _Calls:
    function: Callable[[Any], Any]

    def run(self, number: int, case: Row) -> Row:
        try:
            return {"result": self.function(case["item"])}
        except Exception as error:  # It is raised in its turn, so that it is the same every time.
            return {"error": error}


def check_workers(jobs: int | None, executor: Any) -> None:
    if jobs not in (1, None) and executor is not None:
        raise RivernetError("Give `jobs` or an executor, not both.")
    if jobs is not None and whole_number(jobs, "`jobs`", 0) > _MAX_JOBS:
        raise RivernetError(
            f"`jobs` is {jobs:,}; the limit is {_MAX_JOBS:,}. Give 0 for every core."
        )
    if not (executor is None or isinstance(executor, futures.Executor) or _is_dask(executor)):
        raise RivernetError(f"executor is {executor!r}. Give an Executor, or a Dask Client.")


def _is_dask(executor: Any) -> bool:
    return hasattr(executor, "register_plugin")


def mapped(
    function: Callable[[Any], Any],
    items: Sequence[Any],
    jobs: int | None,
    executor: Any,
    progress: Callable[[Any], Any] = iter,
    *,
    compiled: bool = False,
) -> Generator[Any, None, None]:
    """The function of each item, in their order. The function goes to each worker once.

    Work that is ``compiled`` lets other threads run, so its ``jobs`` need no process of their own.
    """
    check_workers(jobs, executor)
    cases = ((number, {"item": item}) for number, item in enumerate(items))
    jobs, early = min(jobs or cores(), max(len(items), 1)), dict[int, Row]()
    with ExitStack() as stack:
        if compiled and executor is None and jobs > 1:
            executor = futures.ThreadPoolExecutor(jobs)
            stack.callback(executor.shutdown, wait=False)
        running = run_cases(_Calls(function), cases, jobs, executor, len(items))
        results = stack.enter_context(closing(running))
        for number, _ in enumerate(progress(range(len(items)))):
            while number not in early:
                early.update([next(results)])
            if "error" in (row := early.pop(number)):
                raise row["error"]
            yield row["result"]
        next(results, None)  # Lets the workers end in good order.


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_cases(
    job: Job, cases: Iterator[Numbered], jobs: int, executor: Any, count: int
) -> Generator[Numbered, None, None]:
    """The results of all ``count`` cases, as they come."""
    if executor is None and jobs == 1:
        _keep_freed_memory()
        yield from ((number, job.run(number, case)) for number, case in cases)
        return
    key = f"rivernet-{uuid.uuid4().hex}"
    if executor is None:
        opened = _processes(key, _packed(job), jobs)
    elif _is_dask(executor):
        opened = _cluster(key, job, executor)
    else:
        opened = _lent(key, job, executor)
    with opened as (pool, workers):
        yield from _gathered(pool, workers, key, job, cases, count)


def _gathered(
    pool: futures.Executor, workers: int, key: str, job: Job, cases: Iterator[Numbered], count: int
) -> Iterator[Numbered]:
    running: dict[futures.Future[Any], list[Numbered]] = {}
    size = 1
    try:
        while True:
            while len(running) < 2 * workers and (batch := list(islice(cases, size))):
                running[pool.submit(_run_batch, key, batch)] = batch
            if not running:
                return
            # A wait with no limit cannot be interrupted on Windows.
            for done in futures.wait(running, 1, futures.FIRST_COMPLETED).done:
                batch = running.pop(done)
                if (outcome := done.result()) is None:
                    running[pool.submit(_run_batch, key, batch, _packed(job))] = batch
                    continue
                rows, seconds = outcome
                fitting = int(len(batch) * _BATCH_SECONDS / max(seconds, 1e-6))
                size = max(1, min(fitting, 2 * size, _MAX_BATCH, count // (_TURNS * workers)))
                yield from rows
    except RivernetError:
        raise
    except Exception as error:  # A case's own failure is in its row, so this is the workers'.
        raise RivernetError(
            f"A worker or its scheduler was lost ({error!r}). If memory ran out, use fewer "
            "workers. A script that starts them needs `if __name__ == '__main__':` around its "
            "work."
        ) from error
    finally:
        if not isinstance(pool, _OwnPool):  # That is ended, and trips over cancelled work.
            for future in running:
                future.cancel()


def _run_batch(key: str, batch: list[Numbered], packed: bytes | None = None) -> Any:
    """None asks for the job, which a worker of the user's own executor lacks at first."""
    if (job := HELD.get(key)) is None:
        if packed is None:
            return None
        HELD.clear()
        job = HELD[key] = pickle.loads(packed)
    _keep_freed_memory()
    start = time.perf_counter()
    rows = [(number, job.run(number, case)) for number, case in batch]
    return rows, time.perf_counter() - start


@cache
def _keep_freed_memory() -> None:
    """Spare each case the page faults of taking its arrays from the system anew.

    glibc keeps up to twice the largest block that it has freed, of those under 32 MiB (mallopt(3)).
    """
    np.empty(30_000_000, np.uint8)


def _packed(job: Job) -> bytes:
    try:
        return pickle.dumps(job)
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise RivernetError(
            f"The work cannot be sent to workers ({error}). In place of a lambda, use a function "
            "at the top level of a module, or layers.Curve."
        ) from None


def _start_worker(key: str, path: Path) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle.
    HELD[key] = pickle.loads(path.read_bytes())


class _OwnPool(futures.ProcessPoolExecutor):
    def submit(self, *arguments: Any, **options: Any) -> futures.Future[Any]:
        """Workers start here, and inherit a mask that keeps Ctrl-C from them while they load."""
        if not hasattr(signal, "pthread_sigmask"):
            return super().submit(*arguments, **options)
        before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            return super().submit(*arguments, **options)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)


@contextmanager
def _processes(key: str, packed: bytes, jobs: int) -> Iterator[tuple[futures.Executor, int]]:
    context, others = multiprocessing.get_context("spawn"), set(multiprocessing.active_children())
    with ExitStack() as stack:
        # Sent down a pipe, a large job would make each worker wait until the last had loaded.
        path = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="rivernet-")), "job")
        try:
            path.write_bytes(packed)
        except OSError as error:
            raise RivernetError(
                f"Cannot write {path}: {error}. Set TMPDIR to a folder with room."
            ) from None
        pool = stack.enter_context(_OwnPool(jobs, context, _start_worker, (key, path)))
        try:
            yield pool, jobs
        except BaseException:
            for worker in set(multiprocessing.active_children()) - others:
                worker.terminate()
            raise


@contextmanager
def _lent(key: str, job: Job, pool: futures.Executor) -> Iterator[tuple[futures.Executor, int]]:
    if isinstance(pool, futures.ThreadPoolExecutor):
        HELD[key] = job
    try:
        yield pool, getattr(pool, "_max_workers", cores())
    finally:
        HELD.pop(key, None)


@contextmanager
def _cluster(key: str, job: Job, client: Any) -> Iterator[tuple[futures.Executor, int]]:
    from rivernet.analysis.sweeps.cluster import HeldJob

    client.register_plugin(HeldJob(key, job), name=key)
    try:
        yield client.get_executor(pure=False), max(sum(client.nthreads().values()), 1)
    finally:
        with suppress(Exception):  # A lost scheduler holds nothing, and has been reported.
            client.unregister_worker_plugin(key)
