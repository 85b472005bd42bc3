"""What `blend` says and draws, for a reviewer to follow it."""

import numpy as np

from reservecli.analyses.base import Outcome
from reservecli.analyses.blend.simulate import Simulated
from reservecli.analyses.common.charts import distribution_chart, reserve_chart
from reservecli.charts import Bars, Chart, Line, Plot, Points, Rule
from reservecli.core.blend.reserve import Blend
from reservecli.core.blend.years import YEAR


def describe(outcome: Outcome, blended: Blend, simulated: Simulated, credibility_effect: float) -> None:
    triangle, fit = blended.triangle, blended.fit
    low, high = simulated.reserve.quantile([0.05, 0.95])
    text = f"The reserve is {blended.reserve.sum():,.0f}, with a 90% range of {low:,.0f} to {high:,.0f}."
    if blended.incurred:
        text += (
            f" Incurred gives {blended.incurred_reserve.sum():,.0f} and has {fit.weight:.0%} of the weight; paid gives "
            f"{blended.paid_reserve.sum():,.0f}."
        )
    if round(credibility_effect):
        text += f" Credibility for the factors moved it by {credibility_effect:+,.0f}."
    outcome.findings.append(text)
    if triangle.origin_months != YEAR:
        outcome.assumptions.append(("Origins", "added up into years that end with the last, for the fit"))
    if blended.stub_fit:
        outcome.assumptions.append(
            (f"Origin {triangle.origins[-1]}", "from a second fit, with the spread of the year before it")
        )


def charts(blended: Blend, simulated: Simulated) -> list[Chart]:
    drawn: list[Chart] = [
        reserve_chart(blended.triangle, blended.reserve, simulated.origin_se),
        *distribution_chart(simulated.reserve),
    ]
    fit, steps = blended.fit, blended.fit.grid.incurred_steps
    if fit.incurred is None or steps is None:
        return drawn
    origins = [str(origin) for origin in blended.triangle.origins]
    reserves = {"Paid": blended.paid_reserve, "Incurred": blended.incurred_reserve, "Blend": blended.reserve}
    bars = [Bars(origins, reserve, label) for label, reserve in reserves.items()]
    ages = fit.grid.ages[:-1]
    factors = (
        Points(ages, np.exp(steps.log_factors), "Observed"),
        Line(ages, np.exp(fit.incurred.log_factors), "After credibility"),
        Rule(1, axis="y"),
    )
    return [
        *drawn,
        Plot("The two projections", "Origin", "Reserve", bars),
        Plot("Incurred factors", "Age in months", "Factor", factors),
    ]
