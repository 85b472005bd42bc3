"""The findings and charts of `self-insurance`."""

import numpy as np

from reservecli.analyses.base import Outcome
from reservecli.analyses.self_insurance.inputs import Trust
from reservecli.charts import Bars, Line, Plot
from reservecli.core.self_insurance.position import Position
from reservecli.outputs.display import money

_QUOTED_LEVEL = 0.9


def funding_finding(position: Position, levels: list[float]) -> str:
    level = min(levels, key=lambda one: abs(one - _QUOTED_LEVEL))
    needed = money(float(position.funding_at(level)), position.present_value.mean)
    return f"Funding of {needed} is enough with {100 * level:g}% confidence."


def conclude(outcome: Outcome, trust: Trust, totals: dict[str, float]) -> None:
    shown = {name: money(amount, totals["present_value"]) for name, amount in totals.items()}
    outcome.findings.append(
        f"At the start of {trust.target_year} the expected payments are worth {shown['present_value']}, against "
        f"assets of {shown['assets']}. The chance that no funding is needed is {totals['no_funding_probability']:.1%}."
    )
    if totals["reserve"]:
        outcome.findings.append(
            f"The reserve for earlier years is {shown['reserve']}, or {shown['discounted_reserve']} discounted."
        )
    outcome.findings.append(
        "High levels may be understated: years are independent, the rate is certain and the excess insurer always "
        "pays. IBNR takes no account of how many claims have been reported."
    )
    if not (trust.model.frequency_uncertainty or trust.model.severity_uncertainty):
        outcome.warn(
            "The expected number and size of claims are taken as known, so the high levels are too low. Set "
            "frequency_uncertainty and severity_uncertainty."
        )


def charts(position: Position, target_year: int) -> list[Plot]:
    earlier = position.earlier_payments
    years = target_year + np.arange(len(earlier))
    bars = [
        Bars(years, earlier, "Earlier years", base=0 * earlier),
        Bars(years, position.coming_payments, "Target year", base=earlier),
    ]
    payments = Plot("Expected payments by year", "Calendar year", "Payments", bars)
    top = float(position.funding.quantile(0.999))
    if top <= 0:
        return [payments]
    amounts = np.linspace(0, top, 300)
    curve = [Line(amounts, position.funding.cdf(amounts))]
    return [Plot("Chance that the funding is enough", "Funding", "Confidence", curve, "number", "percent"), payments]
