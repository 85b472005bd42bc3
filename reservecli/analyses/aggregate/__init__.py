"""The `aggregate` command."""

import numpy as np

from reservecli.analyses.aggregate.inputs import load
from reservecli.analyses.aggregate.settings import AggregateSettings
from reservecli.analyses.base import Analysis, Outcome, Task
from reservecli.analyses.common.layers import Layer
from reservecli.charts import Line, Plot, Rule
from reservecli.core.aggregate.layer import LayerLoss, layer_total
from reservecli.core.arrays import ratio
from reservecli.core.risk.compound import GridTooLongError
from reservecli.core.risk.distributions import Discrete
from reservecli.core.risk.layers import layer_loss
from reservecli.errors import SegmentError
from reservecli.outputs.display import money
from reservecli.results import AMOUNT, COUNT, NUMBER, PERCENT, TableSpec

TOTALS = TableSpec(
    "totals",
    "The year's loss",
    {
        "attachment": AMOUNT,
        "limit": AMOUNT,
        "aggregate_deductible": AMOUNT,
        "aggregate_limit": AMOUNT.blank_where("there is none"),
        "mean": AMOUNT,
        "sd": AMOUNT,
        "cv": PERCENT.blank_where("the layer has no loss"),
        "loss_on_line": PERCENT,
        "loss_probability": PERCENT,
        "exhaustion_probability": PERCENT.blank_where("there is no aggregate limit"),
        "gross_mean": AMOUNT,
        "gross_sd": AMOUNT,
    },
    terminal=["attachment", "limit", "mean", "sd", "loss_probability"],
)
QUANTILES = TableSpec(
    "quantiles",
    "Quantiles of the year's loss",
    {"level": PERCENT, "loss": AMOUNT, "tvar": AMOUNT, "gross_loss": AMOUNT, "gross_tvar": AMOUNT},
    terminal=["level", "loss", "tvar", "gross_loss"],
)
STOP_LOSS = TableSpec(
    "stop_loss",
    "Stop-loss costs, before the aggregate terms",
    {"amount": AMOUNT, "probability": PERCENT, "expected_excess": AMOUNT},
    terminal=["amount", "probability", "expected_excess"],
)
CLAIMS = TableSpec(
    "claims",
    "Claims in the layer",
    {
        **dict.fromkeys(["share_attaching", "share_exhausting", "claims", "claims_variance"], NUMBER),
        "panjer_a": NUMBER,
        "panjer_b": NUMBER,
        "no_claim_probability": PERCENT,
        "severity_mean": AMOUNT,
        "severity_sd": AMOUNT,
    },
)
ACCURACY = TableSpec(
    "accuracy",
    "The grid against the exact moments",
    {
        "grid_points": COUNT,
        "grid_severity_mean": AMOUNT,
        "grid_severity_sd": AMOUNT,
        "exact_mean": AMOUNT,
        "exact_sd": AMOUNT,
        "mean_error": PERCENT,
        "sd_error": PERCENT,
    },
)
_POINTS = {"loss": AMOUNT, "probability": NUMBER, "cumulative": NUMBER}
DISTRIBUTION = TableSpec("distribution", "The year's loss before the aggregate terms", _POINTS, report=False)
SEVERITY = TableSpec("severity", "One claim's loss in the layer", _POINTS, report=False)

_MEAN_TOLERANCE, _SD_TOLERANCE = 0.001, 0.005


def compute(task: Task[AggregateSettings, Layer]) -> Outcome:
    settings, layer, outcome = task.settings, task.data, Outcome()
    try:
        found = layer_total(
            layer.count, layer.severity, layer.attachment, layer.limit, settings.grid_points, settings.grid
        )
    except GridTooLongError as error:
        fix = "Lower grid_points, or leave it out." if settings.grid_points else "Check claims and claims_variance."
        raise SegmentError(f"{error} {fix}") from None
    gross, levels = found.total, settings.levels
    net = Discrete(layer_loss(gross.values, layer.aggregate_deductible, layer.aggregate_limit), gross.probabilities)
    capped, top = np.isfinite(layer.aggregate_limit), layer.aggregate_deductible + layer.aggregate_limit
    # The grid moves some small claims to zero, so it would understate the chance of any loss at all.
    pays = _beyond(gross, layer.aggregate_deductible) if layer.aggregate_deductible else 1 - found.count.chance_of_none
    outcome.add(
        TOTALS,
        attachment=layer.attachment,
        limit=layer.limit,
        aggregate_deductible=layer.aggregate_deductible,
        aggregate_limit=layer.aggregate_limit if capped else None,
        mean=net.mean,
        sd=net.sd,
        cv=ratio(net.sd, net.mean),
        loss_on_line=net.mean / layer.limit,
        loss_probability=pays,
        exhaustion_probability=_beyond(gross, top, inclusive=True) if capped else None,
        gross_mean=gross.mean,
        gross_sd=gross.sd,
    )
    before = {"gross_loss": gross.quantile(levels), "gross_tvar": gross.tvar(levels)}
    outcome.add(QUANTILES, level=levels, loss=net.quantile(levels), tvar=net.tvar(levels), **before)
    if amounts := settings.amounts:
        chances = [_beyond(gross, amount) for amount in amounts]
        outcome.add(STOP_LOSS, amount=amounts, probability=chances, expected_excess=gross.excess(amounts))
    _add_workings(outcome, found)
    if settings.save_distribution:
        last = int(np.searchsorted(gross.values, gross.quantile(settings.stop_probability)))
        for table, points, rows in ((DISTRIBUTION, gross, slice(last + 1)), (SEVERITY, found.severity, slice(None))):
            listed = points.probabilities[rows]
            outcome.add(table, loss=points.values[rows], probability=listed, cumulative=np.cumsum(listed))
    elif settings.changed("stop_probability"):
        outcome.warn("stop_probability has no effect without save_distribution.")
    if not gross.mean:
        outcome.warn("No claim reaches the layer, so its loss is zero. Check the attachment and the claims.")
        return outcome
    finding = f"The layer expects {found.count.mean:,.4g} claims a year and a loss of {money(net.mean, net.mean)}"
    if capped or layer.aggregate_deductible:
        finding += f" ({money(gross.mean, net.mean)} before the aggregate terms)"
    outcome.findings.append(f"{finding}. One year in 100 costs {money(float(net.quantile(0.99)), net.mean)} or more.")
    if task.charted:
        outcome.charts.append(_chart(gross, net, terms=bool(capped or layer.aggregate_deductible)))
    return outcome


def _beyond(total: Discrete, amount: float, *, inclusive: bool = False) -> float:
    """A whole number of limits has a probability of its own, which rounding in the grid must not move across."""
    return float(total.probabilities[total.values > amount * (1 - 1e-12 if inclusive else 1 + 1e-12)].sum())


def _add_workings(outcome: Outcome, found: LayerLoss) -> None:
    count, on_grid = found.count, found.severity
    outcome.add(
        CLAIMS,
        share_attaching=found.attach_probability,
        share_exhausting=found.exhaust_probability,
        claims=count.mean,
        claims_variance=count.variance,
        panjer_a=count.panjer[0],
        panjer_b=count.panjer[1],
        no_claim_probability=count.chance_of_none,
        severity_mean=found.severity_mean,
        severity_sd=found.severity_sd,
    )
    mean_error, sd_error = ratio([found.total.mean, found.total.sd], [found.exact_mean, found.exact_sd], 1.0) - 1
    outcome.add(
        ACCURACY,
        grid_points=len(on_grid.values) - 1,
        grid_severity_mean=on_grid.mean,
        grid_severity_sd=on_grid.sd,
        exact_mean=found.exact_mean,
        exact_sd=found.exact_sd,
        mean_error=mean_error,
        sd_error=sd_error,
    )
    if abs(mean_error) > _MEAN_TOLERANCE or abs(sd_error) > _SD_TOLERANCE:
        outcome.warn(
            f"The grid moves the mean by {mean_error:+z.2%} and the standard deviation by {sd_error:+z.2%}. Use grid: "
            "mean_preserving, with more grid_points or a lower limit."
        )


def _chart(gross: Discrete, net: Discrete, *, terms: bool) -> Plot:
    some_loss = _beyond(gross, 0)
    amounts = np.linspace(0, float(gross.quantile(1 - 0.002 * some_loss)), 400)
    lines = [Line(amounts, 1 - net.cdf(amounts), "After the aggregate terms" if terms else "")]
    lines += [Line(amounts, 1 - gross.cdf(amounts), "Before them", dashed=True)] * terms
    layers: list[Line | Rule] = [*lines, Rule(net.mean, "Mean")]
    return Plot("Chance of a larger loss", "The year's loss", "Probability", layers, "number", "percent")


ANALYSIS = Analysis(
    title="Aggregate loss of a layer",
    settings=AggregateSettings,
    tables=[TOTALS, QUANTILES, STOP_LOSS, CLAIMS, ACCURACY, DISTRIBUTION, SEVERITY],
    load=load,
    compute=compute,
    example="reservecli aggregate sample_data/aggregate/layers.csv",
    data_key="layers",
)
