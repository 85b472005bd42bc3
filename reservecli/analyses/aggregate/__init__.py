"""The `aggregate` command."""

from reservecli.analyses.aggregate import report, tables
from reservecli.analyses.aggregate.inputs import load
from reservecli.analyses.aggregate.settings import AggregateSettings
from reservecli.analyses.base import Analysis, Outcome, Task
from reservecli.analyses.common.layers import Layer
from reservecli.core.aggregate.layer import LayerLoss, layer_total
from reservecli.core.risk.compound import GridTooLongError
from reservecli.errors import SegmentError


def compute(task: Task[AggregateSettings, Layer]) -> Outcome:
    settings = task.settings
    layer = task.data
    loss = _loss(layer, settings)
    net = loss.after(layer.aggregate_deductible, layer.aggregate_limit)
    outcome = Outcome()
    tables.add_totals(outcome, layer, loss, net)
    tables.add_quantiles(outcome, loss.total, net, settings.levels)
    if settings.amounts:
        tables.add_stop_loss(outcome, loss, settings.amounts)
    tables.add_workings(outcome, loss)
    if settings.save_distribution:
        tables.add_points(outcome, loss, settings.stop_probability)
    outcome.warn(*report.doubts_of_the_grid(loss, [layer.aggregate_deductible, layer.exhausted_at, *settings.amounts]))
    if not loss.total.mean:
        outcome.warn("No claim reaches the layer, so its loss is zero. Check the attachment and the claims.")
        return outcome
    outcome.findings.append(report.finding(layer, loss, net))
    if task.charted:
        outcome.charts.append(report.chart(layer, loss.total, net))
    return outcome


def _loss(layer: Layer, settings: AggregateSettings) -> LayerLoss:
    points = settings.grid_points
    try:
        return layer_total(layer.count, layer.severity, layer.attachment, layer.limit, points, settings.grid)
    except GridTooLongError as error:
        fix = "Lower grid_points, or leave it out." if points else "Check claims and claims_variance."
        raise SegmentError(f"{error} {fix}") from None


ANALYSIS = Analysis(
    title="Aggregate loss of a layer",
    settings=AggregateSettings,
    tables=tables.ALL,
    load=load,
    compute=compute,
    example="reservecli aggregate sample_data/aggregate/layers.csv",
    data_key="layers",
)
