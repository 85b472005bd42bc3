"""Keeps other runs, other programs and signals from disturbing a folder while it is replaced."""

import os
import signal
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path

_LOCK = ".reservecli-lock"
_RETRY_SECONDS = 0.1
_STOP_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
"""Windows has no SIGHUP, and only Windows has SIGBREAK."""


def locked(folder: Path) -> AbstractContextManager[None]:
    """Wait until no other run is writing here. The lock goes with the process, however that ends."""
    return _lock_file(folder / _LOCK) if sys.platform == "win32" else _lock_folder(folder)


@contextmanager
def _lock_folder(folder: Path) -> Iterator[None]:
    assert sys.platform != "win32"
    import fcntl

    descriptor = os.open(folder, os.O_RDONLY)
    try:
        with suppress(OSError):  # Some network file systems cannot lock a folder.
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
    finally:
        os.close(descriptor)


@contextmanager
def _lock_file(path: Path) -> Iterator[None]:
    """Windows can neither open nor lock a folder."""
    descriptor = os.open(path, os.O_RDWR | os.O_CREAT)
    try:
        while _held_by_another(descriptor):
            time.sleep(_RETRY_SECONDS)
        yield
    finally:
        os.close(descriptor)
        with suppress(OSError):  # Windows refuses while a waiting run has it open, and that run then removes it.
            path.unlink()


def _held_by_another(descriptor: int) -> bool:
    """Take the lock if it is free."""
    if sys.platform == "win32":
        import msvcrt

        try:
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        except OSError as error:  # Any other error is a file system that cannot lock.
            return isinstance(error, PermissionError)
    return False


def check_not_open(files: Iterable[Path]) -> None:
    """Raise `PermissionError` for a file that a program such as Excel holds. Only on Windows does that protect it."""
    if sys.platform == "win32":
        for file in files:
            file.open("r+b").close()


@contextmanager
def undisturbed() -> Iterator[None]:
    """Hold back the signals that ask a process to stop, until the block has ended."""
    caught: list[int] = []
    handlers = {}
    numbers = [getattr(signal, name) for name in _STOP_SIGNALS if hasattr(signal, name)]
    with suppress(ValueError):  # Only the main thread may set handlers.
        for number in numbers:
            handlers[number] = signal.signal(number, lambda received, _: caught.append(received))
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for received in caught:
            signal.raise_signal(received)
