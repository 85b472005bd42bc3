"""The warnings, findings and charts of `collective`."""

from collections.abc import Iterator

import numpy as np

from reservecli.analyses.common.charts import distribution_chart
from reservecli.charts import Line, Plot
from reservecli.core.collective.model import Risks
from reservecli.outputs.display import money

_SD_TOLERANCE = 0.005


def doubts_of_the_grid(risks: Risks, modelled: float) -> Iterator[str]:
    """`modelled` is the reserve that is not fixed."""
    stages = {"process_only": risks.process_only, "before_mixing": risks.before_mixing, "whole": risks.whole}
    for (name, distribution), sd in zip(stages.items(), risks.sds, strict=True):
        if abs(distribution.sd - sd) > _SD_TOLERANCE * sd + 1e-9 * max(modelled, abs(distribution.mean)):
            yield (
                f"The grid of the {name} distribution has a standard deviation of {distribution.sd:,.6g} against the "
                f"exact {sd:,.6g}, so its quantiles are approximate. The claims are too many or their tail too long."
            )


def findings(risks: Risks, total: float) -> list[str]:
    low, high = (money(amount, total) for amount in risks.whole.quantile([0.05, 0.95]))
    process, contagion, mixing = risks.shares_of_variance
    return [
        f"The reserve is {money(total, total)}, and nine outcomes in ten lie between {low} and {high}.",
        f"Of the variance, {process:.0%} is chance in the claims, {contagion:.0%} is contagion in their number "
        f"and {mixing:.0%} is mixing in their size.",
    ]


def charts(risks: Risks) -> list[Plot]:
    levels = np.linspace(0.002, 0.998, 250)
    lines = [
        Line(risks.whole.quantile(levels), levels, "All three"),
        Line(risks.before_mixing.quantile(levels), levels, "Process and contagion", dashed=True),
        Line(risks.process_only.quantile(levels), levels, "Process only", dashed=True),
    ]
    by_risk = Plot("What each risk adds", "Reserve", "Chance of being enough", lines, "number", "percent")
    return [*distribution_chart(risks.whole), by_risk]
