"""Reports a range, of a segment or of the total, and places the carried reserve in it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from reservecli.analyses.base import Outcome
from reservecli.analyses.common.charts import distribution_chart
from reservecli.analyses.ranges.settings import RangesSettings
from reservecli.charts import Bars, Plot, Points, Rule
from reservecli.core.arrays import Floats, ratio
from reservecli.core.ranges.aggregation import Range
from reservecli.core.risk.distributions import Distribution, Sample
from reservecli.outputs.display import money
from reservecli.results import TableSpec

_NAMES = {"unpaid": "unpaid claims", "ibnr": "IBNR", None: "the reserve"}


@dataclass(frozen=True)
class Ranged:
    """A range before any floor, and what else is known of it."""

    range: Range
    carried: float | None
    basis: str | None
    distribution: Distribution | None = None
    level: Callable[[float], float] | None = None
    """The share of combinations that are no greater than an amount."""


def range_columns(low: Any, best: Any, high: Any) -> dict[str, Any]:
    # The ends of a range with no width can differ by rounding.
    width = np.where(high - low > 1e-11 * np.abs(best), high - low, 0.0)
    return {"low": low, "reserve": best, "high": high, "width": width, "position": ratio(best - low, width)}


def report(
    outcome: Outcome, settings: RangesSettings, found: Ranged, tables: tuple[TableSpec, TableSpec], **columns: Any
) -> Range:
    """Add the row of a table of totals and of a table of carried reserves. Returns the range as it is reported."""
    low, best, high = found.range.low, found.range.best, found.range.high
    outcome.warn(*found.range.warnings)
    slack = 1e-9 * max(abs(low), abs(high))
    if not low - slack <= best <= high + slack:
        outcome.warn(
            "The best estimate lies outside the range, because the combinations are few or very skewed. Widen `low` "
            "and `high`, or exclude the link ratios that are not expected to recur."
        )
    if settings.floor_at_best:
        low, high = max(low, best), max(high, best)
    if found.level:
        columns["level"] = found.level(best)
    if found.basis:
        columns["basis"] = found.basis
    outcome.add(tables[0], **range_columns(low, best, high), **columns)
    size = max(abs(low), abs(high))
    outcome.findings.append(
        f"Reasonable estimates of {_NAMES[found.basis]}{'' if tables[0].by_segment else ' for all segments'} run from "
        f"{money(low, size)} to {money(high, size)}, around a best estimate of {money(best, size)}."
        + (" This is a range of estimates: outcomes will vary more widely." if found.distribution else "")
    )
    if (carried := found.carried) is not None:
        verdict = "below" if carried < low - slack else "above" if carried > high + slack else "within"
        review = not settings.set_independently and carried < best - slack
        level = {"level": found.level(carried)} if found.level else {}
        row = {"verdict": verdict, "reasonable": verdict == "within", "review": review, **level}
        outcome.add(tables[1], carried=carried, difference=carried - best, **row)
        outcome.findings.append(f"The carried reserve of {money(carried, size)} is {verdict} that range.")
        if review:
            outcome.warn(
                "The carried reserve is below the best estimate and was not set independently. It is reasonable only "
                "if the actuary would have chosen it."
            )
        if found.basis == "ibnr":
            outcome.warn("The range is of IBNR, so `carried` must leave out case reserves. Set `paid` to include them.")
    return Range(low, best, high)


def range_charts(found: Ranged, shown: Range, parts: Sequence[str], by: str, *ranges: Floats) -> list[Plot]:
    """`ranges` are the lows, best estimates and highs of the parts: origins or segments."""
    low, best, high = ranges
    marks = [("Low", shown.low), ("Best", shown.best), ("High", shown.high)]
    marks += [] if found.carried is None else [("Carried", found.carried)]
    # Few combinations make a ragged density, so they are drawn as coarsely as a sample is.
    even = Sample(found.distribution.quantile(np.linspace(1e-4, 1 - 1e-4, 20_000))) if found.distribution else None
    charts = distribution_chart(even, "All combinations of link ratios", sorted(marks, key=lambda mark: mark[1]))
    if not charts:
        ends = Bars(
            ["Aggregated", f"Sum of {by}s"], [shown.high - shown.low, (high - low).sum()], base=[shown.low, low.sum()]
        )
        rules = [Rule(amount, name, "y") for name, amount in marks[1::2]]
        charts = [Plot("The range", "", "Reserve", [ends, *rules])]
    if len(parts) > 1:
        layers = (Bars(parts, high - low, "Range", base=low - best), Points(parts, 0 * best, "Best estimate"))
        charts.append(Plot(f"Range by {by}", by.capitalize(), "Distance from the best estimate", layers))
    return charts
