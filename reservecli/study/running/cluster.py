"""Runs the same tasks on a Dask cluster. Inputs travel inside the tasks, so workers need no shared files."""

import logging
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Future, wait
from contextlib import contextmanager, suppress
from threading import Thread
from typing import TYPE_CHECKING, Any

from reservecli.errors import InputError, listing

if TYPE_CHECKING:
    from distributed import Client

CONNECT_SECONDS = 5
WAIT_SECONDS = 30
"""How long a run that has started waits for a worker, or for the scheduler to answer. A worker can restart in it."""
_POLL_SECONDS = 1
_BATCHES_PER_THREAD = 8
"""Enough to even out the load, and few enough that the scheduler's cost per task does not show."""


@contextmanager
def connect(address: str) -> Iterator["Cluster"]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask. Install reservecli with its `cluster` extra.") from None

    for name in ("distributed", "distributed.client"):  # Dask gives each a level of its own, and logs tracebacks.
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {address}: {error}. Check that it runs there, as tcp://HOST:PORT."
        ) from None
    try:
        yield Cluster(client, address)
    finally:
        with suppress(OSError):  # A scheduler that has stopped cannot be taken leave of.
            client.close()


class Cluster:
    """A connection that has workers. If it fails, that is an `InputError` for the run and no segment's fault."""

    def __init__(self, client: "Client", address: str) -> None:
        self._client, self._address = client, address
        self._checked: set[str] = set()
        with self._failures_explained():
            try:
                client.wait_for_workers(1, timeout=CONNECT_SECONDS)
            except TimeoutError:
                raise InputError(
                    f"The scheduler at {address} has no workers. Start one: dask worker {address}"
                ) from None
            self.threads = max(1, sum(self._workers().values()))

    def map(self, function: Callable[[Any], Any], items: Sequence[Any]) -> Iterator[Any]:
        size = max(1, len(items) // (self.threads * _BATCHES_PER_THREAD))
        # Closures keep Dask from searching our data for tasks of its own.
        batches = [_batch(function, items[at : at + size]) for at in range(0, len(items), size)]
        with self._failures_explained():
            futures = [self._client.submit(batch, pure=False) for batch in batches]
            while futures:
                yield from self._result(futures.pop(0))

    def _result(self, future: Any) -> Any:
        """Dask would wait for ever for a worker, so another thread does the waiting while this one keeps watch."""
        fetched = _in_background(future.result)
        deadline = None
        while not wait([fetched], _POLL_SECONDS).done:
            if self._workers():
                deadline = None
            elif deadline is None:
                deadline = time.monotonic() + WAIT_SECONDS
                logging.getLogger("reservecli").info(
                    f"The cluster at {self._address} has no worker. Waiting {WAIT_SECONDS} seconds for one."
                )
            elif time.monotonic() >= deadline:
                raise InputError(
                    f"The cluster at {self._address} stopped working: it has had no worker for {WAIT_SECONDS} "
                    f"seconds. Start one, and run again: dask worker {self._address}"
                )
        return fetched.result()

    def _workers(self) -> dict[str, int]:
        """The threads of each worker. One that has joined since the last call has its versions checked."""
        workers: dict[str, int] = self._client.nthreads(callback_timeout=WAIT_SECONDS)
        if joined := sorted(workers.keys() - self._checked):
            _check_versions(self._client, joined)
            self._checked.update(joined)
        return workers

    @contextmanager
    def _failures_explained(self) -> Iterator[None]:
        from distributed import KilledWorker

        try:
            yield
        except InputError:
            raise
        except Exception as error:
            # Tasks touch no file, so an OSError is the network's. A client that has lost its scheduler fails in many
            # ways. Anything else was raised by the task itself.
            if isinstance(error, KilledWorker):
                reason = "one task ended every worker that took it, as a lack of memory would"
            elif isinstance(error, CancelledError | OSError) or self._client.status != "running":
                reason = "the scheduler no longer answers, or has dropped the work"
            else:
                raise
            raise InputError(
                f"The cluster at {self._address} stopped working: {reason}. Check it and run again."
            ) from None


def _in_background(function: Callable[[], Any]) -> Future[Any]:
    """Unlike those of a pool, this thread does not keep the process alive if the call never returns."""
    outcome: Future[Any] = Future()

    def call() -> None:
        try:
            outcome.set_result(function())
        except BaseException as error:
            outcome.set_exception(error)

    Thread(target=call, daemon=True).start()
    return outcome


def _batch(function: Callable[[Any], Any], items: Sequence[Any]) -> Callable[[], list[Any]]:
    def reservecli_batch() -> list[Any]:
        return [function(item) for item in items]

    return reservecli_batch


def _check_versions(client: "Client", addresses: list[str]) -> None:
    """Other versions could give other numbers, so a mismatch is an error and not Dask's usual warning."""

    def versions() -> dict[str, str]:
        # Nested so that it is sent by value, and runs on a worker that lacks this package.
        import sys
        from importlib import import_module

        found = {"Python": "{}.{}".format(*sys.version_info)}
        for name in ("reservecli", "numpy", "scipy", "numba", "pydantic"):
            try:
                found[name] = import_module(name).__version__
            except ImportError:
                found[name] = "missing"
        return found

    here = versions()
    try:
        workers = client.run(versions, workers=addresses)
    except OSError:
        raise  # The connection failed, which says nothing of the versions.
    except Exception as error:  # A function from another Python can fail on a worker in any way at all.
        raise InputError(f"The workers cannot run code from Python {here['Python']}: {error}. Match it.") from None
    for worker, there in workers.items():
        if differing := [f"{name} {there[name]} (here {here[name]})" for name in here if there[name] != here[name]]:
            raise InputError(f"The worker {worker} has {listing(differing)}. Install the same versions on both.")
