"""Gives the commands that work on result folders the same result record as an analysis in a study."""

from collections.abc import Sequence
from typing import Any

from reservecli.analyses.base import Analysis, Context
from reservecli.core.risk.streams import Streams
from reservecli.inputs.reader import Reader
from reservecli.study.config.document import Document
from reservecli.study.config.plan import Entry
from reservecli.study.running.executors import Executor, Track, untracked
from reservecli.study.running.focus import Focus
from reservecli.study.running.segments import Finished, run_analysis


def run_standalone(
    command: str,
    name: str,
    analysis: Analysis[Any, Any],
    detailed: int | None = 0,
    formats: Sequence[str] = (),
    track: Track = untracked,
) -> Finished:
    entry = Entry(command, (command,), analysis, Document(), [((), {"name": name})])
    return run_analysis(
        entry, Context(entry, Reader(), Streams(0, (name,)), {}, {}), Executor(), track, Focus(detailed), formats
    )
