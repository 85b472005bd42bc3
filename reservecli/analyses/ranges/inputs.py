"""Gathers each segment's triangles or ready-made ranges, and its carried reserve."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from reservecli.analyses.base import Context, Segment, Segments
from reservecli.analyses.common import carried
from reservecli.analyses.common.triangles import load_triangles
from reservecli.analyses.handover import Handover, check_same_split
from reservecli.analyses.ranges import cells
from reservecli.analyses.ranges.settings import Method, RangesSettings
from reservecli.core.triangles.triangle import Triangle
from reservecli.errors import SegmentError
from reservecli.inputs.names import measure_of
from reservecli.inputs.table import Table, natural_order
from reservecli.results import Key

_SHARED = ("indications", "cells", "by", "paid")


@dataclass(frozen=True)
class Triangles:
    developed: Triangle
    base: Triangle
    """The one whose latest amounts the reserve is measured from."""
    pooled: Mapping[str, Triangle]
    """By column, the others that `pool` develops."""


@dataclass(frozen=True)
class Line:
    method: Method
    source: Triangles | cells.Cells
    basis: str | None
    """What the reserve is, where the columns' names tell: `unpaid` or `ibnr`."""
    carried: float | None


def load(context: Context[RangesSettings]) -> Segments[Line]:
    settings, table, basis = context.settings, None, None
    groups: dict[Key, Table] = {}
    triangles: dict[Key, Segment[Triangle]] = {}
    upstream = Handover(context, settings.source) if settings.source else None
    if upstream:
        by = upstream.by
        upstream.require_split(settings.by)
    elif source := settings.indications or settings.cells:
        table = context.reader.table(source, "cells" if settings.cells else "indications")
        by = carried.segment_columns(context, table, settings.by)
        groups = table.groups(by)
    else:
        loaded = load_triangles(context)
        by, triangles = loaded.by, {segment.key: segment for segment in loaded.items}
        check_same_split("data", by, settings.by)
        basis = "unpaid" if settings.paid else measure_of(context.reader.triangles(settings.data).value)
    if settings.paid and (settings.source or table):
        context.overall.warn("paid has no effect: it applies to triangles, and the ranges do not come from any.")
    rows = carried.carried_rows(context, by)
    found = {*groups, *triangles, *(upstream.keys if upstream else ())}
    keys = sorted({*found, *rows}, key=natural_order)
    carried.check_overrides(context, by, keys, _SHARED)

    def line(key: Key) -> Line:
        if key not in found:
            raise SegmentError("It has a carried reserve but no data. Check that both spell the segment alike.")
        own = context.entry.settings_for(by, key)
        method = _method(own, table)
        amount = float(rows[key].numbers("carried")[0]) if key in rows else None
        source: Triangles | cells.Cells
        if upstream:
            source = cells.from_estimate(upstream.segment(key), upstream.name, own, method)
        elif table:
            source = _from_table(groups[key], own, method)
        else:
            source = _triangles(context, own, key, triangles[key].data)
        return Line(method, source, basis, own.carried if isinstance(own.carried, float) else amount)

    segments = [Segment.attempt(key, line, _size) for key in keys]
    warnings = {key: segment.warnings for key, segment in triangles.items()}
    return Segments(by, [replace(segment, warnings=warnings.get(segment.key, ())) for segment in segments])


def _method(settings: RangesSettings, table: Table | None) -> Method:
    if settings.method:
        return settings.method
    if settings.cells and table:
        return "given" if table.has("low") or table.has("high") else "percent"
    if settings.percent is not None and not settings.indications:
        return "percent"
    return "methods" if settings.indications or settings.source else "convolution"


def _from_table(table: Table, settings: RangesSettings, method: Method) -> cells.Cells:
    return cells.from_indications(table, settings) if method == "methods" else cells.from_table(table, settings, method)


def _size(line: Line) -> float:
    return float(np.abs(line.source.base.latest if isinstance(line.source, Triangles) else line.source.best).sum())


def _triangles(
    context: Context[RangesSettings], settings: RangesSettings, key: Key, developed: Triangle | SegmentError
) -> Triangles:
    if isinstance(developed, SegmentError):
        raise developed

    def column(value: str) -> Triangle:
        book = context.reader.triangles(settings.data.model_copy(update={"value": value}), finer=bool(settings.spans()))
        other = book.segments.get(key, SegmentError(f"It has no amounts in '{value}'."))
        if isinstance(other, SegmentError):
            raise SegmentError(f"In '{value}': {other}")
        if other.origins != developed.origins or not np.array_equal(other.latest_age, developed.latest_age):
            raise SegmentError(f"'{value}' does not have the same origins and latest ages as the other amounts.")
        return other

    pooled = {one.value: column(one.value) for one in settings.pool if one.value}
    return Triangles(developed, column(settings.paid) if settings.paid else developed, pooled)
