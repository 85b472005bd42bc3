"""The one way to compile a kernel."""

import logging
import os
import pickle
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache

Function = TypeVar("Function", bound=Callable[..., Any])


class _Announcer(event.Listener):
    """Explains the pause, once, when a kernel is not in the cache."""

    said = False

    def on_start(self, _: object) -> None:
        if not self.said:
            self.said = True
            logging.getLogger("reservecli").info(
                "Compiling numeric code for this machine. It takes a few seconds and is cached for later runs."
            )

    def on_end(self, _: object) -> None:
        pass


event.register("numba:compile", _Announcer())


class _OptionalCache(FunctionCache):
    """A cache that costs only time when it is full, unreadable or cut short. numba's own would stop the run."""

    _UNUSABLE = (OSError, EOFError, pickle.UnpicklingError)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)  # type: ignore[no-untyped-call]
        except self._UNUSABLE:
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)  # type: ignore[no-untyped-call]
        except self._UNUSABLE:
            # numba writes the index before the code. Left in place, it could lead a later run to the code of an
            # earlier version of the kernel, which has the same file name.
            with suppress(OSError):
                os.unlink(self._cache_file._index_path)  # noqa: PTH108 (the core does not import pathlib)


def kernel(function: Function) -> Function:
    """Compile with numba on first use. Kernels release the GIL, so the executor's threads run them side by side.

    The machine code is cached on disk. numba checks only the kernel's own file for changes, so a kernel and the
    kernels that it calls belong in one file.
    """
    compiled: Any = numba.njit(nogil=True, error_model="numpy")(function)
    with suppress(RuntimeError):  # No folder is writable, as under cron with a read-only home: compile in every run.
        # `cache=True` does the same with numba's own class.
        compiled._cache = _OptionalCache(function)  # type: ignore[no-untyped-call]
    return cast(Function, compiled)
