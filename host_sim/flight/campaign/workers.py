"""Spreads runs over this machine's cores or a Dask cluster."""

import itertools
import multiprocessing
import os
import signal
import threading
from collections.abc import Generator, Iterator, Sequence
from concurrent import futures
from contextlib import contextmanager

from host_sim.errors import CheckFailed, InputError
from host_sim.flight.campaign.conditions import Campaign, software_digest
from host_sim.flight.campaign.run import Run, fly_run

_MOST_QUEUED = 2000


def local_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def fly_runs(
    campaign: Campaign, seeds: Sequence[int], workers: int, scheduler: str | None = None
) -> Generator[Run]:
    """Each run as it ends, in no particular order. Close the iterator to stop early."""
    workers = min(workers, len(seeds))
    if not seeds or (workers == 1 and not scheduler):
        yield from (fly_run(campaign, seed) for seed in seeds)
        return
    with _cluster(scheduler) if scheduler else _processes(workers) as executor:
        waiting = iter(seeds)
        queued: set[futures.Future[Run]] = set()
        while True:
            for seed in itertools.islice(waiting, _MOST_QUEUED - len(queued)):
                queued.add(executor.submit(fly_run, campaign, seed))
            if not queued:
                return
            ended, queued = futures.wait(queued, return_when=futures.FIRST_COMPLETED)
            for future in sorted(ended, key=lambda f: f.cancelled() or bool(f.exception())):
                yield future.result()  # the good ones first, so that an error loses none


def _lost(error: Exception) -> CheckFailed:
    return CheckFailed(f"a worker was lost ({type(error).__name__}); run it again to resume")


def _end_with_parent() -> None:
    """Ctrl-C ends a worker without a traceback, and so does the death of the command."""

    def wait() -> None:
        parent = multiprocessing.parent_process()
        assert parent
        parent.join()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_DFL)
    threading.Thread(target=wait, daemon=True).start()


@contextmanager
def _processes(workers: int) -> Iterator[futures.Executor]:
    # Not fork: the progress bar has a thread.
    context = multiprocessing.get_context("spawn")
    pool = futures.ProcessPoolExecutor(workers, context, _end_with_parent)
    try:
        yield pool
    except futures.BrokenExecutor as error:
        raise _lost(error) from None
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def _cluster(address: str) -> Iterator[futures.Executor]:
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler needs Dask: install Tiltbody's `cluster` extra") from None
    try:
        client = distributed.Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler {address}: cannot connect: {error}") from None
    with client:
        for worker, digest in client.run(software_digest, on_error="return").items():
            if digest != software_digest():
                raise InputError(
                    f"--scheduler {address}: worker {worker} lacks this version of Tiltbody"
                )
        try:
            yield client.get_executor(pure=False)
        except (distributed.KilledWorker, futures.CancelledError) as error:
            raise _lost(error) from None
