"""Charts that several commands share."""

from collections.abc import Mapping, Sequence

import numpy as np

from reservecli.charts import Band, Bars, Chart, HeatMap, Line, Numbers, Plot, Points, Rule
from reservecli.core.arrays import Floats, Ints
from reservecli.core.risk.distributions import Distribution, Sample
from reservecli.core.triangles.triangle import Triangle


def reserve_chart(triangle: Triangle, reserve: Floats, total_se: Floats) -> Plot:
    bars = Bars([str(origin) for origin in triangle.origins], reserve, error=total_se)
    caption = "Whiskers are one standard error each way."
    return Plot("Reserve by origin", "Origin", "Reserve", [bars], caption=caption, part="selection")


def triangle_grid(triangle: Triangle, title: str = "Triangle") -> HeatMap:
    return HeatMap(
        title,
        triangle.origins,
        triangle.ages.tolist(),
        triangle.values,
        np.zeros(triangle.values.shape, dtype=bool),
        caption="Cumulative amounts, by age in months.",
        kind="amount",
        shaded=False,
        part="triangles",
    )


def with_triangle(charts: Sequence[Chart], triangle: Triangle | None) -> Sequence[Chart]:
    """A segment that is charted shows the triangle behind its estimate, unless its analysis shows triangles itself."""
    if not charts or triangle is None or any(chart.part == "triangles" for chart in charts):
        return charts
    return [triangle_grid(triangle), *charts]


def distribution_chart(
    distribution: Distribution | None, title: str = "Reserve distribution", marks: Sequence[tuple[str, float]] = ()
) -> list[Plot]:
    """The density with some amounts marked: the mean and two quantiles by default. No chart if there is no spread."""
    if distribution is None:
        return []
    low, q75, q995, high = distribution.quantile([0.0005, 0.75, 0.995, 0.999])
    if not high > low:
        return []
    marks = marks or [("Mean", distribution.mean), ("75%", q75), ("99.5%", q995)]
    edges = np.linspace(low, high, 51 if isinstance(distribution, Sample) else 161)
    density = np.diff(distribution.cdf(edges)) / np.diff(edges)
    shape = Band((edges[:-1] + edges[1:]) / 2, np.zeros(len(density)), density / density.max())
    rules = [Rule(float(amount), label) for label, amount in marks]
    return [
        Plot(
            title, "Reserve", "Relative likelihood", [shape, *rules], x_scale="number", y_scale="percent", part="range"
        )
    ]


def waterfall(
    title: str, axis: str, first: tuple[str, float] | None, steps: Mapping[str, float], last: tuple[str, float]
) -> Plot:
    """From one named total, or from zero, by steps to another."""
    start = first[1] if first else 0.0
    names = [first[0] if first else "", *steps, last[0]]
    moves = np.array([0.0, *steps.values(), 0.0])
    ends = np.array([start, *np.zeros(len(steps)), last[1]])
    bases = start + np.cumsum(moves) - moves
    shown = slice(0 if first else 1, None)
    series = (
        ("Total", ends, np.zeros(len(ends))),
        ("Increase", np.maximum(moves, 0), np.where(moves > 0, bases, 0)),
        ("Decrease", np.minimum(moves, 0), np.where(moves < 0, bases, 0)),
    )
    bars = [
        Bars(names[shown], heights[shown], label, base=base[shown], figures=True) for label, heights, base in series
    ]
    return Plot(title, "", axis, [*bars, Rule(0, axis="y")], part="movement")


def residual_charts(triangle: Triangle, rows: Ints, ages: Ints, residuals: Floats) -> list[Plot]:
    """Standardised residuals against each of the three directions of a triangle. `rows` index its origins."""
    starts = triangle.starts[rows]
    # Years are placed so that an annual origin, or a year-end valuation, falls on its own number.
    directions: dict[str, tuple[str, Numbers]] = {
        "age": ("Age in months", ages),
        "origin": ("Origin", (starts + 11) // 12 if triangle.origin_months == 12 else starts / 12),
        "calendar period": ("Calendar period", (starts + ages - triangle.origin_months) / 12),
    }
    charts = []
    for name, (label, x) in directions.items():
        places, group = np.unique(x, return_inverse=True)
        means = np.bincount(group, residuals) / np.bincount(group)
        layers = (Points(x, residuals), Line(places, means, "Average"), Rule(0, axis="y"))
        charts.append(Plot(f"Residuals by {name}", label, "Standardised residual", layers))
    return charts
