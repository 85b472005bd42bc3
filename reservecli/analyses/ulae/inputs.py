"""Gathers what each segment of `ulae` works on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from reservecli.analyses.base import Context, Segments
from reservecli.analyses.common.declared import Undeclared
from reservecli.analyses.common.join import SegmentJoin
from reservecli.analyses.common.patterns import PatternTable
from reservecli.analyses.estimate import Estimate
from reservecli.analyses.handover import Handover
from reservecli.analyses.ulae.losses import Losses, from_analyses, read_accident, read_patterns
from reservecli.analyses.ulae.settings import AMOUNTS, STAGES, UlaeSettings
from reservecli.analyses.ulae.years import YearEnds, Years, group_keys, read_years
from reservecli.core.development.pattern import Pattern
from reservecli.errors import EmptySegmentError, InputError, SegmentError
from reservecli.inputs.table import natural_order
from reservecli.results import Key

_CALENDAR = ("paid_loss", "reported_loss", "ultimate_on_reported", "ultimate_on_closed")
_FIXED = ("by", "calendar", "counts", "reported_from", "paid_from", "reported_counts_from", "closed_counts_from")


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
    if not (first := settings.calendar or settings.counts):
        raise InputError("No paid ULAE is given. Name a table with `year` and `paid_ulae` as DATA, or set calendar.")
    table = context.reader.table(first, setting)
    sources = [context.upstream[name] for name in (settings.source, settings.reported_counts_from) if name]
    by = tuple(settings.by or [column for column in (sources[0].by if sources else ()) if table.has(column)])
    groups = {upstream.name: group_keys(upstream, by) for upstream in sources}
    keys = sorted({*table.group_rows(by), *(key for group in groups.values() for key in group)}, key=natural_order)
    _check(context, by, keys)
    if settings.source and not table.has("paid_loss"):
        context.overall.note(
            "Calendar-year losses are those of the triangles' origins. If paid ULAE also serves older origins, the "
            "early ratios are too high: set last_n, or give paid_loss and reported_loss beside it."
        )
    tables = SegmentJoin(context, by, keys)

    def build(key: Key) -> Inputs:
        return _inputs(context, tables, context.entry.settings_for(by, key), groups, key)

    return tables.segments(build, lambda one: np.nansum(one.calendar["paid_ulae"]))


def _check(context: Context[UlaeSettings], by: tuple[str, ...], keys: Sequence[Key]) -> None:
    settings = context.settings
    counted = context.upstream.get(settings.reported_counts_from or "")
    if counted and getattr(getattr(context.study[counted.name].settings, "data", None), "layers", None):
        raise InputError(
            f"ulae: {counted.name} counts a large claim in each of its layers. Take layers out of the data of the "
            "analyses of counts."
        )
    if len(keys) > 1:
        # A total that was taken for every segment would be counted once for each.
        for name in settings.changed(*AMOUNTS):
            raise InputError(f"ulae: {name} is one amount, but there are several segments. Set it under `segments`.")
        for name in ("accident", "counts", "future_counts"):
            for column in by if (source := getattr(settings, name)) else ():
                context.reader.table(source, name).require(column)
    for key in keys:
        own = context.entry.settings_for(by, key)
        for name in (name for name in _FIXED if getattr(own, name) != getattr(settings, name)):
            raise InputError(f"ulae: {name} is the same for all segments. Set it under ulae.")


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

    losses = [tables.read(Undeclared, settings.accident, "accident", key, read_accident)] if settings.accident else []
    if settings.source:
        losses = from_analyses(context, members(settings.source), key)
    triangle = losses[0].triangles.get("paid") if losses else None
    dates = YearEnds.of(triangle)
    further = tuple(name for name in settings.count_weights or () if name not in STAGES)

    def read_counts(setting: str, *columns: str) -> Years | None:
        source, names = getattr(settings, setting), ("reported", "closed", *columns, *further)
        return (
            tables.read(
                Undeclared,
                source,
                setting,
                key,
                _read_counts,
                names,
                dates if setting == "counts" else YearEnds(dates.year_start),
            )
            if source
            else None
        )

    counts, future = read_counts("counts", "open_end"), read_counts("future_counts")
    if settings.calendar:
        calendar = tables.read(Undeclared, settings.calendar, "calendar", key, _read_calendar, dates)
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


def _read_calendar(rows: Undeclared, dates: YearEnds) -> Years:
    table = rows.table
    table.require("paid_ulae")
    columns = {name: table.numbers(name, default=np.nan) for name in ("paid_ulae", *_CALENDAR) if table.has(name)}
    if table.has("pure_ibnr"):
        columns["pure_ibnr"] = table.numbers("pure_ibnr", default=np.nan, minimum=0)
    return read_years(table, columns, dates)


def _read_counts(rows: Undeclared, names: Sequence[str], dates: YearEnds) -> Years:
    table = rows.table
    columns = {name: table.numbers(name, minimum=0) for name in names}
    if table.has("paid_ulae"):
        columns["paid_ulae"] = table.numbers("paid_ulae", default=np.nan)
    return read_years(table, columns, dates)
