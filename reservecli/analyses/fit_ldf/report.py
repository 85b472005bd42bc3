"""The chart of `fit-ldf`'s curve."""

import numpy as np

from reservecli.charts import Layer, Line, Plot, Points, Rule
from reservecli.core.clark.fit import ClarkFit


def curve_chart(fit: ClarkFit, end_age: float) -> Plot:
    triangle = fit.triangle
    rows, columns = np.nonzero(triangle.known & fit.included[:, None])
    ages = np.linspace(0, 2 * triangle.ages[-1] if np.isinf(end_age) else max(end_age, triangle.ages[-1]), 120)
    shown = {"Fitted": 0}
    if fit.curve.varies:
        places = (0, *fit.model.breaks) if fit.model.breaks else (0, -1)
        shown = {f"{'From' if fit.model.breaks else 'Origin'} {triangle.origins[at]}": at for at in places}
    layers: tuple[Layer, ...] = (
        Points(triangle.ages[columns], triangle.values[rows, columns] / fit.size[rows], "Actual"),
        *(Line(ages, fit.curve.of(at).developed(ages), label) for label, at in shown.items()),
        Rule(float(triangle.ages[-1]), "End of data"),
    )
    caption = "Each origin's cumulative amounts, as a share of its fitted ultimate before truncation."
    return Plot(
        "Fitted curve against the data",
        "Age in months",
        "Emerged",
        layers,
        y_scale="percent",
        caption=caption,
        part="factors",
    )
