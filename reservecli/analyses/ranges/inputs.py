"""Gathers each segment's triangles or ready-made ranges, and its carried reserve."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from reservecli.analyses.base import Context, Segments
from reservecli.analyses.common import carried
from reservecli.analyses.common.declared import Undeclared
from reservecli.analyses.common.join import SegmentJoin
from reservecli.analyses.common.triangles import load_triangles
from reservecli.analyses.handover import Handover
from reservecli.analyses.ranges import cells
from reservecli.analyses.ranges.settings import Method, RangesSettings
from reservecli.core.triangles.triangle import Triangle
from reservecli.errors import SegmentError
from reservecli.inputs.names import measure_of
from reservecli.inputs.table import Table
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
    settings = context.settings
    ready_made = settings.indications or settings.cells
    groups: dict[Key, Undeclared] = {}
    basis = None
    if settings.source:
        join = SegmentJoin.of_source(Handover(context, settings.source), settings.by)
    elif ready_made:
        setting = "cells" if settings.cells else "indications"
        by = carried.segment_columns(context, context.reader.table(ready_made, setting), settings.by)
        join = SegmentJoin(context, by)
        groups = join.split(Undeclared, ready_made, setting)
    else:
        join = SegmentJoin.of_triangles(context, load_triangles(context), settings.by)
        basis = "unpaid" if settings.paid else measure_of(context.reader.triangles(settings.data).value)
    if settings.paid and not join.triangles:
        context.overall.warn("paid has no effect: it applies to triangles, and the ranges do not come from any.")
    with_data = set(join.keys)
    carried_rows = carried.split_carried(join, carried.CarriedTable)
    carried.check_overrides(context, join.by, join.keys, _SHARED)

    def line(key: Key) -> Line:
        if key not in with_data:
            raise SegmentError("It has a carried reserve but no data. Check that both spell the segment alike.")
        own = join.settings(key)
        table = groups[key].table if groups else None
        method = _method(own, table)
        source: Triangles | cells.Cells
        if join.source:
            source = cells.from_estimate(join.estimate(key), join.source.name, own, method)
        elif table:
            source = _from_table(table, own, method)
        else:
            source = _triangles(context, own, key, join.triangle(key))
        amount = float(carried_rows[key].carried[0]) if key in carried_rows else None
        return Line(method, source, basis, own.carried if isinstance(own.carried, float) else amount)

    return join.segments(line, _size)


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


def _triangles(context: Context[RangesSettings], settings: RangesSettings, key: Key, developed: Triangle) -> Triangles:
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
