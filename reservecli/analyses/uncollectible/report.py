"""The findings and charts of `uncollectible`."""

import numpy as np

from reservecli.analyses.base import Outcome
from reservecli.analyses.uncollectible.inputs import Panel
from reservecli.analyses.uncollectible.settings import UncollectibleSettings
from reservecli.charts import Bars, Line, Plot, Rule
from reservecli.core.arrays import Floats
from reservecli.core.risk.distributions import Sample

_CHARTED = 12


def conclude(
    outcome: Outcome, totals: dict[str, float], total: Sample, settings: UncollectibleSettings, reinsurers: int
) -> None:
    error = "" if settings.mode == "permanent" else f" (simulation error {totals['reserve_simulation_se']:,.0f})"
    outcome.findings.append(
        f"Of {totals['recoverable']:,.0f} recoverable, {totals['reserve']:,.0f}{error} is expected to go uncollected. "
        f"The chance of any loss is {totals['loss_probability']:.1%}, and the 99th percentile is "
        f"{total.quantile(0.99):,.0f}."
    )
    if "schedule_f" in totals:
        outcome.findings.append(
            f"The Schedule F provision under the rules of 2002, which are not today's, is {totals['schedule_f']:,.0f}."
        )
    if reinsurers > 1 and not settings.correlation:
        outcome.findings.append(
            "Reinsurers fail almost independently here, so the high quantiles hold almost no systemic risk. Set "
            "correlation to add it."
        )
    if settings.mode == "paper":
        outcome.warn(
            "Mode paper all but rules out failure after the first years, and has defaults repaid, so its reserve is "
            "far too low. Use it only to trace the paper's example."
        )


def charts(panel: Panel, expected: Floats, total: Sample) -> list[Plot]:
    reserve = expected.sum(axis=1)
    largest = np.argsort(-reserve, kind="stable")[:_CHARTED]
    bars = Bars([panel.reinsurers[at].name for at in largest], reserve[largest])
    plots = [
        Plot("Largest reserves by reinsurer", "", "Reserve", [bars]),
        Plot("Expected bad debt by year", "Calendar year", "Bad debt", [Bars(panel.years, expected.sum(axis=0))]),
    ]
    # Most trials lose nothing, so a density would be one spike.
    top = float(total.quantile(0.999))
    if top > 0:
        amounts = np.linspace(0, top, 300)
        layers = (Line(amounts, 1 - total.cdf(amounts)), Rule(float(reserve.sum()), "Reserve"))
        plots.append(Plot("Chance of a greater loss", "Bad debt", "Chance", layers, "number", "percent"))
    return plots
