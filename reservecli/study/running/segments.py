"""Runs one analysis over its segments. A segment that cannot be computed never stops the others."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from reservecli.analyses.base import Context, Outcome, Segments, Task
from reservecli.analyses.estimate import Upstream
from reservecli.analyses.handover import say_what_is_booked
from reservecli.analyses.running import Attempt, attempt, distinct_messages, finish
from reservecli.errors import SegmentError
from reservecli.inputs.table import simplify
from reservecli.results import STATUS, AnalysisResult, Commentary, Key, Message
from reservecli.study.config.describe import describe
from reservecli.study.config.plan import Entry
from reservecli.study.running.assemble import assemble, check_segment_columns
from reservecli.study.running.executors import Executor, Track
from reservecli.study.running.unused import Use, unread_tables, use_of

_EXHIBITS = 50


@dataclass(frozen=True)
class Finished:
    result: AnalysisResult
    upstream: Upstream
    faults: int
    use: Use


def run_analysis(
    entry: Entry, context: Context[Any], executor: Executor, track: Track, detailed: int, formats: Sequence[str]
) -> Finished:
    """`detailed` is how many of the largest segments a report shows in full."""
    analysis = entry.analysis
    context.reader.forget_requests()
    try:
        segments = analysis.load(context)
    except SegmentError as error:
        segments = Segments.single(error)
    by, keys = segments.by, [segment.key for segment in segments.items]
    check_segment_columns([*analysis.tables, STATUS], by)
    context.overall.warn(*entry.cautions(entry.rules_for(by, key) for key in keys))
    say_what_is_booked(context, keys)
    by_size = sorted(range(len(keys)), key=lambda position: -segments.items[position].size)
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
    upstream = finish(context, segments, attempts)
    if all(done.error is None for done in attempts):  # A segment that failed may have stopped short of its tables.
        said = [
            text for outcome in (context.overall, *(done.outcome for done in attempts)) for _, text in outcome.messages
        ]
        context.overall.warn(*unread_tables(entry, context, said))
    ranking = [position for position in by_size if attempts[position].error is None]
    result = _result(entry, context.overall, by, keys, attempts, ranking, [p for p in ranking if p in largest])
    return Finished(result, upstream, sum(done.fault for done in attempts), use_of(entry, context, by))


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
    messages = [Message(level, text, entry.name) for level, text in dict.fromkeys(overall.messages)]
    commentaries = []
    for key, done in zip(keys, attempts, strict=True):
        outcome, status = done.outcome, done.status
        own = distinct_messages(outcome.messages)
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
        commentaries.append(
            Commentary([*overridden, *notes, *outcome.assumptions], outcome.findings, outcome.charts, outcome.exhibits)
        )
    tables |= assemble([STATUS], by, keys, outcomes, Outcome())
    whole = Commentary([*general, *overall.assumptions], overall.findings, overall.charts, overall.exhibits)
    title = entry.analysis.title
    estimates = [outcome.estimate and outcome.estimate.without_distributions() for outcome in outcomes]
    return AnalysisResult(
        entry.name, entry.command, title, by, keys, ranking, detailed, tables, whole, commentaries, messages, estimates
    )
