"""Gathers what each segment of `ulae` works on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from reservecli.analyses.base import Context, Segments
from reservecli.analyses.common.join import SegmentJoin
from reservecli.analyses.common.patterns import PatternTable
from reservecli.analyses.estimate import Estimate
from reservecli.analyses.handover import Handover
from reservecli.analyses.ulae.columns import Accident, ByPeriod, CalendarAmounts, FutureCounts, PastCounts
from reservecli.analyses.ulae.losses import Losses, from_analyses, read_accident, read_patterns
from reservecli.analyses.ulae.settings import AMOUNTS, UlaeSettings
from reservecli.analyses.ulae.years import YearEnds, Years, group_keys, read_years
from reservecli.core.arrays import Floats
from reservecli.core.development.pattern import Pattern
from reservecli.errors import EmptySegmentError, InputError, SegmentError
from reservecli.inputs.table import natural_order
from reservecli.results import Key


@dataclass(frozen=True)
class Inputs:
    calendar: Years
    losses: Sequence[Losses]
    patterns: Mapping[str, Pattern]
    counts: Years | None
    future_counts: Years | None
    count_estimates: Sequence[tuple[Estimate, Estimate]]
    """Of reported and of closed claims."""


def load(context: Context[UlaeSettings]) -> Segments[Inputs]:
    settings = context.settings
    setting = "calendar" if settings.calendar else "counts"
    first = settings.calendar or settings.counts
    if not first:
        raise InputError("No paid ULAE is given. Name a table with `year` and `paid_ulae` as DATA, or set calendar.")
    table = context.reader.table(first, setting)
    sources = [context.upstream[name] for name in (settings.source, settings.reported_counts_from) if name]
    by = tuple(settings.by or [column for column in (sources[0].by if sources else ()) if table.has(column)])
    groups = {upstream.name: group_keys(upstream, by) for upstream in sources}
    keys = sorted({*table.group_rows(by), *(key for group in groups.values() for key in group)}, key=natural_order)
    _check(context, by, keys)
    tables = SegmentJoin(context, by, keys)

    def build(key: Key) -> Inputs:
        return _inputs(context, tables, tables.settings(key), groups, key)

    return tables.segments(build, lambda one: np.nansum(one.calendar["paid_ulae"]))


def _check(context: Context[UlaeSettings], by: tuple[str, ...], keys: Sequence[Key]) -> None:
    settings = context.settings
    counted = context.upstream.get(settings.reported_counts_from or "")
    if counted and getattr(getattr(context.study[counted.name].settings, "data", None), "layers", None):
        raise InputError(
            f"ulae: {counted.name} counts a large claim in each of its layers. Take layers out of the data of the "
            "analyses of counts."
        )
    if len(keys) < 2:
        return
    # A total that was taken for every segment would be counted once for each.
    amounts = settings.changed(*AMOUNTS)
    if amounts:
        raise InputError(f"ulae: {amounts[0]} is one amount, but there are several segments. Set it under `segments`.")
    for name in ("accident", "counts", "future_counts"):
        source = getattr(settings, name)
        if source:
            for column in by:
                context.reader.table(source, name).require(column)


def _inputs(
    context: Context[UlaeSettings],
    tables: SegmentJoin,
    settings: UlaeSettings,
    groups: Mapping[str, Mapping[Key, list[Key]]],
    key: Key,
) -> Inputs:
    def members(name: str) -> list[Key]:
        if key not in groups[name]:
            raise SegmentError(f"{name} has no such segment. Check the spelling in the table of paid ULAE.")
        return groups[name][key]

    losses = [tables.read(Accident, settings.accident, "accident", key, read_accident)] if settings.accident else []
    if settings.source:
        losses = from_analyses(context, members(settings.source), key)
    triangle = losses[0].triangles.get("paid") if losses else None
    dates = YearEnds.of(triangle)
    further = tuple(FutureCounts.named_by(settings))
    counts = None
    if settings.counts:
        counts = tables.read(PastCounts, settings.counts, "counts", key, _read_counts, further, dates)
    future = None
    if settings.future_counts:
        undated = YearEnds(dates.year_start)
        future = tables.read(FutureCounts, settings.future_counts, "future_counts", key, _read_counts, further, undated)
    if settings.calendar:
        calendar = tables.read(CalendarAmounts, settings.calendar, "calendar", key, _read_calendar, dates)
    elif counts and "paid_ulae" in counts.columns:
        calendar = Years(counts.ends, {"paid_ulae": counts["paid_ulae"]}, shorter=counts.shorter)
    else:
        raise InputError("counts has no column 'paid_ulae'. Add it, or give it in calendar.")
    pairs = []
    if settings.reported_counts_from and settings.closed_counts_from:
        reported = Handover(context, settings.reported_counts_from)
        closed = Handover(context, settings.closed_counts_from)
        for member in members(reported.name):
            if not isinstance(reported.upstream.segments[member], EmptySegmentError):
                pairs.append((reported.segment(member, taker=key), closed.segment(member, reported.by, key)))
    patterns = tables.read(PatternTable, settings.patterns, "patterns", key, read_patterns) if settings.patterns else {}
    return Inputs(calendar, losses, patterns, counts, future, pairs)


def _read_calendar(rows: CalendarAmounts, dates: YearEnds) -> Years:
    rows.table.require("paid_ulae")
    return read_years(rows, _figures(rows), dates)


def _read_counts(rows: FutureCounts, further: Sequence[str], dates: YearEnds) -> Years:
    transactions = {name: rows.table.numbers(name, minimum=0) for name in further}
    return read_years(rows, _figures(rows) | transactions, dates)


def _figures(rows: ByPeriod) -> dict[str, Floats]:
    """The declared columns of figures that the table has."""
    return {name: getattr(rows, name) for name in rows.columns() if name != "year" and rows.has(name)}
