"""Where work runs. Results always come back in the order the work was given."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from reservecli.analyses.base import Mapper

Track = Callable[[Iterable[Any], str, int], Iterable[Any]]
"""Passes items through while showing progress, given a description and their number."""


def untracked(items: Iterable[Any], description: str, total: int) -> Iterable[Any]:
    return items


@dataclass(frozen=True)
class Executor:
    map: Mapper = map
    workers: int = 1
    shares_gil: bool = True


def available_cores() -> int:
    """The cores that this process may use, which a batch system may have restricted."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def open_executor(jobs: int | None, scheduler: str | None) -> Iterator[Executor]:
    if scheduler:
        from reservecli.study.running.cluster import connect

        with connect(scheduler) as cluster:
            yield Executor(cluster.map, cluster.threads, shares_gil=False)
        return
    workers = jobs or available_cores()
    pool = ThreadPoolExecutor(workers)

    def spread(function: Callable[[Any], Any], items: Sequence[Any]) -> Iterable[Any]:
        return pool.map(function, items) if workers > 1 and len(items) > 1 else map(function, items)

    try:
        yield Executor(spread, workers)
    finally:
        pool.shutdown(cancel_futures=True)
