"""Gathers each segment's triangles or ready-made ranges, and its carried reserve."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from reservecli.analyses.base import Context, Segments
from reservecli.analyses.common import carried
from reservecli.analyses.common.join import SegmentJoin
from reservecli.analyses.common.triangles import load_triangles
from reservecli.analyses.handover import Handover
from reservecli.analyses.ranges import cells
from reservecli.analyses.ranges.settings import CellTable, Indications, Method, PercentCells, RangesSettings
from reservecli.core.triangles.triangle import Triangle
from reservecli.errors import SegmentError
from reservecli.inputs.names import measure_of
from reservecli.inputs.table import Table
from reservecli.results import Key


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
    indications: dict[Key, Indications] = {}
    given: dict[Key, CellTable] = {}
    basis = None
    if settings.source:
        join = SegmentJoin.of_source(Handover(context, settings.source), settings.by)
    elif settings.indications:
        table = context.reader.table(settings.indications, "indications")
        join = SegmentJoin(context, carried.segment_columns(context, table, settings.by))
        indications = join.split(Indications, settings.indications, "indications")
    elif settings.cells:
        table = context.reader.table(settings.cells, "cells")
        join = SegmentJoin(context, carried.segment_columns(context, table, settings.by))
        kind = PercentCells if _method(settings, table) == "percent" else CellTable
        given = join.split(kind, settings.cells, "cells")
    else:
        join = SegmentJoin.of_triangles(context, load_triangles(context), settings.by)
        basis = "unpaid" if settings.paid else measure_of(context.reader.triangles(settings.data).value)
    if settings.paid and not join.triangles:
        context.overall.warn("paid has no effect: it applies to triangles, and the ranges do not come from any.")
    with_data = set(join.keys)
    carried_rows = carried.split_carried(join, carried.CarriedTable)
    carried.check_overrides(context, join.by, join.keys, ())

    def line(key: Key) -> Line:
        if key not in with_data:
            raise SegmentError("It has a carried reserve but no data. Check that both spell the segment alike.")
        own = join.settings(key)
        method = _method(own, given[key].table if given else None)
        source: Triangles | cells.Cells
        if join.source:
            source = cells.from_estimate(join.estimate(key), join.source.name, own, method)
        elif indications:
            source = cells.from_indications(indications[key], own)
        elif given:
            source = cells.from_table(given[key], own, method)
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
