"""Chunks done in this process, in local processes or on a Dask cluster."""

import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent import futures
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from multiprocessing import get_context
from typing import Any

from ocp.core.errors import Failed, InputError, Place
from ocp.studies.sweep.points import Batch, Chunk, Work, finish

MOST_JOBS = 256
QUEUED = 512  # chunks handed out at once, so that memory does not grow with the grid
CONNECT_SECONDS = 10
WORKERS_SECONDS = 120  # a cluster that scales on demand needs time to start one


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
        if self.scheduler is not None:
            with _cluster(self.scheduler) as executor:
                _share(executor, work, iter(chunks), keep)
        elif self.jobs > 1:
            with _processes(self.jobs) as executor:
                _share(executor, work, iter(chunks), keep)
        else:
            with _interrupts() as check:
                for batch in (batch for chunk in chunks for batch in work.batches(chunk)):
                    check()
                    keep(batch)


def _share(
    executor: futures.Executor, work: Work, chunks: Iterator[Chunk], keep: Callable[[Batch], None]
) -> None:
    pending: set[futures.Future[list[Batch]]] = set()
    while True:
        pending |= {executor.submit(finish, work, c) for c in islice(chunks, QUEUED - len(pending))}
        if not pending:
            return
        done, pending = futures.wait(pending, return_when=futures.FIRST_COMPLETED)
        # What was finished is kept before any failure is raised.
        for future in sorted(done, key=lambda f: f.cancelled() or f.exception() is not None):
            for batch in future.result():
                keep(batch)


@contextmanager
def _processes(jobs: int) -> Iterator[futures.Executor]:
    """Spawned, since a fork of a process with threads may hang. Ctrl-C ends them quietly."""
    quiet: dict[str, Any] = {
        "initializer": signal.signal,
        "initargs": (signal.SIGINT, signal.SIG_DFL),
    }
    pool = futures.ProcessPoolExecutor(jobs, get_context("spawn"), **quiet)
    try:
        yield pool
    except futures.BrokenExecutor:
        raise Failed(
            "A worker process was lost. It may have run out of memory, or a script may have called "
            "`sweep` outside `if __name__ == '__main__':`."
        ) from None
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def _cluster(address: str) -> Iterator[futures.Executor]:
    place = Place(key="--scheduler")
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        fix = "Install it with: pip install 'fishery-ocp[dask]'"
        raise InputError("A cluster needs Dask.", fix, place) from None
    try:
        client: Any = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError):
        fix = "Give the address that `dask scheduler` printed, such as tcp://127.0.0.1:8786."
        raise InputError(f"No Dask scheduler answers at '{address}'.", fix, place) from None
    try:
        client.wait_for_workers(1, timeout=WORKERS_SECONDS)
        yield client.get_executor(pure=False)
    except (KilledWorker, futures.CancelledError, OSError, ImportError) as error:
        raise Failed(
            f"The cluster could not finish the work ({type(error).__name__}). See that it has "
            "workers, and that they have this version of fishery-ocp."
        ) from None
    finally:
        client.close()


@contextmanager
def _interrupts() -> Iterator[Callable[[], None]]:
    """A function that raises if Ctrl-C was pressed.

    IPOPT swallows the interrupt and reports a failed solve, which must not be kept as a result.
    """
    pressed = threading.Event()

    def press(*_: object) -> None:
        pressed.set()
        raise KeyboardInterrupt

    def check() -> None:
        if pressed.is_set():
            raise KeyboardInterrupt

    ours = threading.current_thread() is threading.main_thread()
    ours = ours and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if ours:
        signal.signal(signal.SIGINT, press)
    try:
        yield check
    finally:
        if ours:
            signal.signal(signal.SIGINT, signal.default_int_handler)
