"""Each layer's terms, claim count and severity curve, from the settings and its row of the table."""

from functools import partial

from reservecli.analyses.aggregate.settings import AggregateSettings, Layers, Sizes
from reservecli.analyses.base import Context, Outcome, Segment, Segments
from reservecli.analyses.common.join import SegmentJoin
from reservecli.analyses.common.layers import LOGNORMAL, PARETO, Layer, Terms, build_layer, scenarios_of, terms_of
from reservecli.core.aggregate.severity import Severity, TabulatedSeverity
from reservecli.errors import listing
from reservecli.results import Key


def load(context: Context[AggregateSettings]) -> Segments[Layer]:
    by, rows = _rows_by_layer(context)
    join = SegmentJoin(context, by, rows)
    read_sizes = partial(_sizes, context.overall, is_split=bool(by))
    segments = []
    given: set[str] = set()
    honoured: set[str] = set()
    for key, row in rows.items():
        settings: AggregateSettings = join.settings(key)
        terms = settings if row is None else terms_of(row, settings)
        for name in settings.changed(*Terms.model_fields):
            given.add(name)
            if getattr(terms, name) == getattr(settings, name):
                honoured.add(name)
        sizes = None
        if settings.severity_table and not terms.changed(*LOGNORMAL, *PARETO):
            sizes = join.read(Sizes, settings.severity_table, "severity_table", key, read_sizes)
        layer = build_layer(terms, context.entry.name if row is None else row.table.place(0), sizes)
        segments.append(Segment(key, layer, -layer.attachment))
    if given - honoured:
        context.overall.warn(
            f"{listing(sorted(given - honoured))} has no effect, because the table gives the layers their own. Change "
            "the table, or leave those cells blank."
        )
    join.report_strays()
    return Segments(by, segments)


def _rows_by_layer(context: Context[AggregateSettings]) -> tuple[tuple[str, ...], dict[Key, Layers | None]]:
    """The segment columns, and each layer's row if there is a table."""
    if context.settings.layers is None:
        return (), {(): None}
    layers = Layers.read(context, context.settings.layers, "layers")
    by = ("layer",) if len(layers) > 1 or layers.has("layer") else ()
    return by, {**layers.groups(by)}


def _sizes(outcome: Outcome, rows: Sizes, *, is_split: bool) -> Severity:
    if rows.layer and not is_split and len(rows.groups([rows.layer])) > 1:
        outcome.warn(
            f"{rows.table.name} has the sizes of several layers, and all are used for this one. Name it in `layers`, "
            "or choose its rows with severity_table.where.layer."
        )
    return TabulatedSeverity(scenarios_of(rows, rows.amount, outcome))
