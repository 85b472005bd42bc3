"""The warnings, finding and chart of `aggregate`."""

from collections.abc import Iterator, Sequence

import numpy as np

from reservecli.analyses.common.layers import Layer
from reservecli.charts import Line, Plot, Rule
from reservecli.core.aggregate.layer import LayerLoss
from reservecli.core.risk.distributions import Discrete
from reservecli.errors import listing
from reservecli.outputs.display import money

_MEAN_TOLERANCE = 0.001
_SD_TOLERANCE = 0.005
_CHANCE_TOLERANCE = 0.01


def doubts_of_the_grid(loss: LayerLoss, thresholds: Sequence[float]) -> Iterator[str]:
    """`thresholds` are the totals whose chance of being passed is reported."""
    if abs(loss.mean_error) > _MEAN_TOLERANCE or abs(loss.sd_error) > _SD_TOLERANCE:
        yield (
            f"The grid moves the mean by {loss.mean_error:+z.2%} and the standard deviation by {loss.sd_error:+z.2%}. "
            "Use grid: mean_preserving, with more grid_points or a lower limit."
        )
    blurred = [f"{amount:,.12g}" for amount in thresholds if loss.chance_in_doubt(amount) > _CHANCE_TOLERANCE]
    if blurred:
        yield (
            f"The chance of passing a total of {listing(blurred)} may be out by a point or more, because claim sizes "
            "fall between the points of the grid. Set grid_points so that a step divides them, or round the sizes."
        )


def finding(layer: Layer, loss: LayerLoss, net: Discrete) -> str:
    text = f"The layer expects {loss.count.mean:,.4g} claims a year and a loss of {money(net.mean, net.mean)}"
    if layer.has_aggregate_terms:
        text += f" ({money(loss.total.mean, net.mean)} before the aggregate terms)"
    return f"{text}. One year in 100 costs {money(float(net.quantile(0.99)), net.mean)} or more."


def chart(layer: Layer, gross: Discrete, net: Discrete) -> Plot:
    some_loss = float(gross.probabilities[gross.values > 0].sum())
    amounts = np.linspace(0, float(gross.quantile(1 - 0.002 * some_loss)), 400)
    label = "After the aggregate terms" if layer.has_aggregate_terms else ""
    layers: list[Line | Rule] = [Line(amounts, 1 - net.cdf(amounts), label)]
    if layer.has_aggregate_terms:
        layers.append(Line(amounts, 1 - gross.cdf(amounts), "Before them", dashed=True))
    layers.append(Rule(net.mean, "Mean"))
    return Plot("Chance of a larger loss", "The year's loss", "Probability", layers, "number", "percent")
