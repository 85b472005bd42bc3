"""The findings and charts of `guaranty`."""

from collections.abc import Mapping, Sequence

import numpy as np

from reservecli.charts import Bars, Line, Plot, Points, Rule
from reservecli.core.arrays import Floats, Ints
from reservecli.core.guaranty.pools import Coverage, PoolFactors
from reservecli.outputs.display import money


def ibnr_finding(totals: Mapping[str, float], method: str, year: int) -> str:
    shown = {name: money(totals[name], totals["ultimate"]) for name in ("reserve", "latest", "expected_latest")}
    return (
        f"The IBNR at the end of {year} is {shown['reserve']} by {method}. Losses to date are {shown['latest']}, "
        f"against {shown['expected_latest']} expected."
    )


def coverage_finding(pools: Sequence[str], cover: Coverage) -> str:
    weakest = int(np.nanargmin(cover.multiple))
    return (
        f"Protection covers future losses {cover.par_weighted:.2f} times on average by par, and {cover.pooled:.2f} "
        f"times if it is pooled. The weakest pool is {pools[weakest]}, at {cover.multiple[weakest]:.2f}."
    )


def losses_chart(origins: Ints, latest: Floats, ultimate: Floats) -> Plot:
    labels = [str(origin) for origin in origins]
    bars = [Bars(labels, latest, "Incurred", base=0 * latest), Bars(labels, ultimate - latest, "IBNR", base=latest)]
    return Plot("Losses by year of origination", "Origin", "Losses", bars)


def history_chart(years: Sequence[int], methods: Sequence[str], loss_ratios: Sequence[Sequence[float]]) -> Plot:
    """`loss_ratios` are years by methods."""
    by_method = zip(methods, np.transpose(loss_ratios), strict=True)
    lines = [Line(years, ratios, method.replace("_", " ")) for method, ratios in by_method]
    return Plot("Ultimate loss ratio at each valuation", "Valuation", "Loss ratio", lines, y_scale="percent")


def factors_chart(measure: str, ages: Ints, factors: PoolFactors) -> Plot:
    steps = ages[:-1].tolist()
    layers: list[Points | Line] = [
        Points(steps, factors.averages["par_weighted"], "Par weighted"),
        Line(steps, factors.selected[:-1], "Selected"),
    ]
    if factors.has_curve:
        layers.append(Line(steps, factors.averages["fitted"], "Fitted", True))
    return Plot(f"Link ratios of pool {measure}", "Age in months", "Factor", layers, y_scale="plain")


def coverage_chart(pools: Sequence[str], cover: Coverage, floors: Mapping[str, float]) -> Plot:
    points = Points(np.array(pools)[cover.at_risk].tolist(), cover.multiple[cover.at_risk])
    rules = [Rule(floor, rating, "y") for rating, floor in floors.items()]
    return Plot("Coverage multiples", "Pool", "Multiple", [points, *rules], y_scale="plain")
