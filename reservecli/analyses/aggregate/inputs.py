"""Each layer's terms, claim count and severity curve, from the settings and its row of the table."""

from reservecli.analyses.aggregate.settings import AggregateSettings
from reservecli.analyses.base import Context, Segment, Segments
from reservecli.analyses.common.declared import Undeclared
from reservecli.analyses.common.join import SegmentJoin
from reservecli.analyses.common.layers import (
    LOGNORMAL,
    PARETO,
    Layer,
    Terms,
    build_layer,
    scenarios_of,
    terms_of,
    unread_columns,
)
from reservecli.core.aggregate.severity import Severity, TabulatedSeverity
from reservecli.errors import InputError, listing
from reservecli.inputs.table import Table
from reservecli.results import Key


def load(context: Context[AggregateSettings]) -> Segments[Layer]:
    source = context.settings.layers
    table = context.reader.table(source, "layers") if source else None
    by = ("layer",) if table is not None and (len(table) > 1 or table.has("layer")) else ()
    rows: dict[Key, Table | None] = {(): None}
    if table is not None:
        if by:
            table.texts("layer")
        rows = {**table.groups(by)}
        if unused := unread_columns(table, "layer", *Terms.model_fields):
            context.overall.warn(f"{table.name} has columns that aggregate does not read: {listing(unused)}.")
    join = SegmentJoin(context, by, rows)
    segments = []
    given, honoured = set[str](), set[str]()
    for key, row in rows.items():
        if row is not None and len(row) > 1:
            raise row.error(1, "layer", "this layer has a row already. Give each a name of its own.")
        settings = context.entry.settings_for(by, key)
        if settings.layers != source:
            raise InputError(f"layers is the same for all segments. Set it under {context.entry.name}.")
        terms = settings if row is None else terms_of(row, settings)
        sizes = None
        if settings.severity_table and not terms.changed(*LOGNORMAL, *PARETO):
            sizes = join.read(Undeclared, settings.severity_table, "severity_table", key, _sizes)
        elif settings.severity_table and settings.changed(*LOGNORMAL, *PARETO):
            raise InputError("Both severity_table and a severity curve are given. Keep one.")
        given.update(settings.changed(*Terms.model_fields, "severity_table"))
        honoured.update(
            name for name in settings.changed(*Terms.model_fields) if getattr(terms, name) == getattr(settings, name)
        )
        honoured.update(["severity_table"] if sizes else [])
        layer = build_layer(terms, context.entry.name if row is None else row.place(0), sizes)
        segments.append(Segment(key, layer, -layer.attachment))
    if table is not None and (ignored := sorted(given - honoured)):
        context.overall.warn(
            f"{listing(ignored)} has no effect, because {table.name} gives the layers their own. Change the table, or "
            "leave those cells blank."
        )
    join.report_strays()
    return Segments(by, segments)


def _sizes(rows: Undeclared) -> Severity:
    return TabulatedSeverity(scenarios_of(rows.table, "amount", "size", "loss"))
