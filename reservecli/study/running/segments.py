"""Runs one analysis over its segments. A segment that cannot be computed never stops the others."""

import os
import traceback
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from reservecli.analyses.base import Computed, Context, Outcome, Segments, Task
from reservecli.analyses.common.charts import with_triangle
from reservecli.analyses.common.sentences import sentences
from reservecli.analyses.estimate import Estimate, Upstream, in_common
from reservecli.analyses.handover import few, say_what_is_booked
from reservecli.errors import EmptySegmentError, InputError, SegmentError, listing
from reservecli.inputs.table import simplify
from reservecli.parts import Basis
from reservecli.results import (
    INCOMPLETE,
    STATUS,
    AnalysisResult,
    Commentary,
    Key,
    Level,
    Message,
    first_said,
    segment_name,
)
from reservecli.study.config.describe import describe
from reservecli.study.config.plan import Entry
from reservecli.study.running.assemble import assemble, check_segment_columns
from reservecli.study.running.executors import Executor, Track
from reservecli.study.running.focus import Focus

DEBUG = "RESERVECLI_DEBUG"
"""Set this environment variable to get the traceback of a fault."""
_EXHIBITS = 50


@dataclass(frozen=True)
class Attempt:
    outcome: Outcome
    error: SegmentError | None = None
    fault: bool = False

    @property
    def status(self) -> str:
        if self.error is not None:
            return "empty" if isinstance(self.error, EmptySegmentError) else "failed"
        return "warning" if any(level == "warning" for level, _ in self.outcome.messages) else "ok"


@dataclass(frozen=True)
class Finished:
    result: AnalysisResult
    upstream: Upstream
    faults: int


def describe_fault(error: BaseException) -> str:
    frame = traceback.extract_tb(error.__traceback__)[-1]
    return (
        f"This is a fault in reservecli, not in your data: {type(error).__name__}: {error} (in {frame.name}). "
        f"Please report it; {DEBUG}=1 shows the traceback."
    )


def attempt(compute: Callable[[Task[Any, Any]], Outcome], task: Task[Any, Any]) -> Attempt:
    if isinstance(task.data, SegmentError):
        return Attempt(Outcome(), task.data)
    try:
        with np.errstate(all="ignore"):  # What is not finite is caught, and explained, when the tables are built.
            return Attempt(compute(task))
    except SegmentError as error:
        return Attempt(Outcome(), error.with_traceback(None))
    except InputError:
        raise
    except Exception as error:
        if os.environ.get(DEBUG):
            raise
        return Attempt(Outcome(), SegmentError(describe_fault(error)), fault=True)


def run_analysis(
    entry: Entry, context: Context[Any], executor: Executor, track: Track, focus: Focus, formats: Sequence[str]
) -> Finished:
    analysis = entry.analysis
    try:
        segments = analysis.load(context)
    except SegmentError as error:
        segments = Segments.single(error)
    by, keys = segments.by, [segment.key for segment in segments.items]
    check_segment_columns([*analysis.tables, STATUS], by)
    say_what_is_booked(context, keys)
    by_size = focus.order(by, keys, [segment.size for segment in segments.items])
    detailed = focus.in_full(len(keys))
    largest = set(by_size[:detailed] if by else by_size)
    exhibited = set(by_size[: max(detailed, _EXHIBITS)])
    tasks = [
        Task(
            entry.settings_for(by, segment.key),
            segment.data,
            context.streams.named(*_stream_names(by, segment.key)),
            context.streams.named("all segments"),
            charted="html" in formats and position in largest,
            exhibited="xlsx" in formats and position in exhibited,
        )
        for position, segment in enumerate(segments.items)
    ]
    attempts = _attempt_all(
        entry, tasks, executor if analysis.threaded or not executor.shares_gil else Executor(), track
    )
    for segment, done in zip(segments.items, attempts, strict=True):
        handed = few(context.handed.get(segment.key, ())) if done.error is None else []
        done.outcome.messages[:0] = [("warning", text) for text in (*segment.warnings, *handed)]

    outcomes = {key: done.outcome for key, done in zip(keys, attempts, strict=True) if done.error is None}
    # What `combine` goes on to say is about the total or the prior, and no reason to doubt a segment's figure.
    estimates = {key: _estimate(entry, done, context.overall) for key, done in zip(keys, attempts, strict=True)}
    if analysis.combine and outcomes:
        failed, empty = ([k for k, a in zip(keys, attempts, strict=True) if a.status == s] for s in ("failed", "empty"))
        with np.errstate(all="ignore"):
            analysis.combine(context, Computed(by, outcomes, failed, empty))
        if failed and (context.overall.rows or context.overall.estimate):
            names = listing(f"({segment_name(by, key)})" for key in failed)
            context.overall.warn(f"{INCOMPLETE} It leaves out the segments that failed: {names}.")
    ranking = [position for position in by_size if attempts[position].error is None]
    result = _result(entry, context.overall, by, keys, attempts, ranking, [p for p in ranking if p in largest])
    upstream = Upstream.of(entry.name, by, estimates, context.overall.estimate)
    return Finished(result, upstream, sum(done.fault for done in attempts))


def _stream_names(by: Sequence[str], key: Key) -> list[str]:
    """Neither the order of the `by` columns nor the spelling of their headers changes a segment's random numbers."""
    return [part for pair in sorted(zip(map(simplify, by), key, strict=True)) for part in pair]


def _attempt_all(entry: Entry, tasks: list[Task[Any, Any]], executor: Executor, track: Track) -> list[Attempt]:
    """Spread segments over the workers, or when segments are few, each segment's blocks of simulations."""
    run = partial(attempt, entry.analysis.compute)
    if len(tasks) >= 4 * executor.workers or not entry.analysis.threaded:
        return list(track(executor.map(run, tasks), entry.name, len(tasks)))

    def spread(function: Callable[[Any], Any], items: Sequence[Any]) -> Iterable[Any]:
        return track(executor.map(function, items), f"{entry.name}: simulating", len(items))

    return [run(replace(task, map=spread)) for task in track(tasks, entry.name, len(tasks))]


def _estimate(entry: Entry, done: Attempt, overall: Outcome) -> Estimate | SegmentError:
    if done.error or done.outcome.estimate is None:
        return done.error or SegmentError(f"{entry.command} gives no reserve to take.")
    messages = _distinct([*overall.messages, *done.outcome.messages])
    return replace(done.outcome.estimate, warnings=tuple(text for level, text in messages if level == "warning"))


def _distinct(messages: Sequence[tuple[Level, str]]) -> list[tuple[Level, str]]:
    """A warning that arrives by several routes is given once."""
    first: dict[tuple[Level, str], str] = {}
    for level, text in messages:
        first.setdefault((level, first_said(text)), text)
    return [(level, text) for (level, _), text in first.items()]


def _result(
    entry: Entry,
    overall: Outcome,
    by: tuple[str, ...],
    keys: list[Key],
    attempts: list[Attempt],
    ranking: list[int],
    detailed: list[int],
) -> AnalysisResult:
    outcomes = [done.outcome for done in attempts]
    tables = assemble(entry.analysis.tables, by, keys, outcomes, overall)
    general = describe(entry.settings)
    said = sentences(entry.command, entry.settings)
    messages = [Message(level, text, entry.name) for level, text in dict.fromkeys(overall.messages)]
    commentaries = []
    for key, done in zip(keys, attempts, strict=True):
        outcome, status = done.outcome, done.status
        own = _distinct(outcome.messages)
        if done.error is not None:
            own.insert(0, ("error" if status == "failed" else "warning", str(done.error)))
        messages += [Message(level, text, entry.name, dict(zip(by, key, strict=True))) for level, text in own]
        outcome.add(
            STATUS,
            status=status,
            message=" ".join(text for level, text in own if level in ("warning", "error")) or None,
        )
        rules = entry.rules_for(by, key)
        overridden = [item for item in describe(entry.settings_under(rules)) if item not in general] if rules else []
        notes = [("Note", rule.settings.note) for rule in rules if rule.settings.note]
        differing = (
            [text for text in sentences(entry.command, entry.settings_under(rules)) if text not in said]
            if rules
            else []
        )
        commentaries.append(
            Commentary(
                [*overridden, *notes, *outcome.assumptions],
                outcome.findings,
                with_triangle(outcome.charts, outcome.estimate.triangle if outcome.estimate else None),
                outcome.exhibits,
                [*differing, *_stated(outcome)],
            )
        )
    tables |= assemble([STATUS], by, keys, outcomes, Outcome())
    whole = Commentary(
        [*general, *overall.assumptions], overall.findings, overall.charts, overall.exhibits, [*said, *_stated(overall)]
    )
    title = entry.analysis.title
    estimates = [outcome.estimate and outcome.estimate.without_distributions() for outcome in outcomes]
    return AnalysisResult(
        entry.name,
        entry.command,
        title,
        by,
        keys,
        ranking,
        detailed,
        tables,
        whole,
        commentaries,
        messages,
        estimates,
        sources=entry.sources(),
        basis=_basis(entry, [outcome.estimate for outcome in outcomes if outcome.estimate]),
    )


def _stated(outcome: Outcome) -> list[str]:
    return [f"{name}: {value.rstrip('.')}." for name, value in outcome.assumptions]


def _basis(entry: Entry, estimates: Sequence[Estimate]) -> Basis:
    common = in_common(Estimate(0.0), estimates)
    discounted = any(estimate.nominal for estimate in estimates)
    return Basis(
        common.measure, common.covers, discounted, common.valuation, getattr(entry.settings, "centre_on", None)
    )
