"""Chunks done in this process, in local processes or on a Dask cluster."""

import os
import pickle
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent import futures
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from itertools import islice
from multiprocessing import get_context
from multiprocessing.connection import Connection
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from uuid import uuid4

from ocp.core.errors import Failed, InputError, Place
from ocp.core.interrupts import check_interrupt
from ocp.studies.sweep.points import Batch, Chunk, Work, finish

MOST_JOBS = 256
MOST_ON_WINDOWS = 61  # Python's pool refuses more processes there
QUEUED = 512  # chunks handed out at once, so that memory does not grow with the grid
CONNECT_SECONDS = 10
WORKERS_SECONDS = 120  # a cluster that scales on demand needs time to start one
QUIET_SECONDS = 5  # with no chunk finished, after which the workers are looked for


@dataclass(frozen=True)
class Pool:
    submit: Callable[..., "futures.Future[Any]"]
    require_workers: Callable[[], None] = lambda: None  # raises if none is left to wait for
    collect: Callable[[Any], list[Batch]] = list  # the batches that a future's result stands for


@dataclass(frozen=True)
class Workers:
    jobs: int = 1
    scheduler: str | None = None

    def __post_init__(self) -> None:
        place = Place(key="--jobs")
        if type(self.jobs) is not int or not 1 <= self.jobs <= MOST_JOBS:
            fix = f"Give a whole number from 1 to {MOST_JOBS}."
            raise InputError(f"Cannot run {self.jobs!r} jobs.", fix, place)
        if self.jobs > 1 and self.scheduler is not None:
            cause = "--jobs starts local processes, and --scheduler uses a cluster's."
            raise InputError(cause, "Give only one of them.", place)

    def run(self, work: Work, chunks: Iterable[Chunk], keep: Callable[[Batch], None]) -> None:
        """Pass each batch of rows to `keep` as it is finished. Raises `Failed` if a worker dies."""
        if self.scheduler is not None or self.jobs > 1:
            with _processes(self.jobs) if self.jobs > 1 else _cluster(str(self.scheduler)) as pool:
                _share(pool, work, iter(chunks), keep)
        else:
            for batch in (batch for chunk in chunks for batch in work.batches(chunk)):
                check_interrupt()
                keep(batch)


def _share(pool: Pool, work: Work, chunks: Iterator[Chunk], keep: Callable[[Batch], None]) -> None:
    pending: set[futures.Future[Any]] = set()
    while True:
        pending |= {pool.submit(finish, work, c) for c in islice(chunks, QUEUED - len(pending))}
        if not pending:
            return
        done, pending = futures.wait(pending, QUIET_SECONDS, futures.FIRST_COMPLETED)
        if not done:
            pool.require_workers()
        # What was finished is kept before any failure is raised.
        for future in sorted(done, key=lambda f: f.cancelled() or f.exception() is not None):
            for batch in pool.collect(future.result()):
                keep(batch)


@contextmanager
def _processes(jobs: int) -> Iterator[Pool]:
    """Spawned, since a fork of a process with threads may hang."""
    context = get_context("spawn")
    jobs = min(jobs, MOST_ON_WINDOWS) if sys.platform == "win32" else jobs
    lifeline, held = context.Pipe(duplex=False)
    executor = futures.ProcessPoolExecutor(jobs, context, _tether, (lifeline,))
    folder = TemporaryDirectory(prefix="ocp-", ignore_cleanup_errors=True)

    def submit(function: Callable[..., list[Batch]], *arguments: Any) -> "futures.Future[Path]":
        with _holding_ctrl_c():
            return executor.submit(_spool, folder.name, function, *arguments)

    try:
        yield Pool(submit, collect=_unspool)
    except futures.BrokenExecutor:
        raise Failed(
            "A worker process was lost. It may have run out of memory, or a script may have given "
            "`jobs` outside `if __name__ == '__main__':`."
        ) from None
    finally:
        held.close()
        executor.shutdown(cancel_futures=True)
        lifeline.close()
        folder.cleanup()


def _spool(folder: str, function: Callable[..., list[Batch]], *arguments: Any) -> Path:
    """Results go by file, as a pool hangs if a worker dies halfway through a long reply."""
    file = Path(folder, uuid4().hex)
    file.write_bytes(pickle.dumps(function(*arguments)))
    return file


def _unspool(file: Path) -> list[Batch]:
    batches: list[Batch] = pickle.loads(file.read_bytes())
    file.unlink()
    return batches


@contextmanager
def _holding_ctrl_c() -> Iterator[None]:
    """A process started meanwhile inherits this, so it prints no traceback while it loads."""
    if not hasattr(signal, "pthread_sigmask"):  # Windows
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _tether(lifeline: Connection) -> None:
    """End this worker at once when the sweep lets go of the other end, or is killed."""

    def watch() -> None:
        with suppress(OSError):  # how Windows says that a pipe was closed
            lifeline.poll(None)
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _cluster(address: str) -> Iterator[Pool]:
    place = Place(key="--scheduler")
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        fix = "Install it with: pip install 'dask[distributed]'"
        raise InputError("A cluster needs Dask.", fix, place) from None
    try:
        client: Any = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError):
        fix = "Give the address that `dask scheduler` printed, such as tcp://127.0.0.1:8786."
        raise InputError(f"No Dask scheduler answers at '{address}'.", fix, place) from None
    try:
        submit = client.get_executor(pure=False).submit
        yield Pool(submit, partial(client.wait_for_workers, 1, WORKERS_SECONDS))
    except (KilledWorker, futures.CancelledError, OSError, ImportError, RuntimeError) as error:
        # A scheduler that cannot import the tasks' code reports it as a RuntimeError.
        raise Failed(
            f"The cluster could not finish the work ({type(error).__name__}). See that it is "
            "running, that it has workers, and that this version of fishery-ocp is installed for "
            "both the scheduler and the workers."
        ) from None
    finally:
        client.close()
