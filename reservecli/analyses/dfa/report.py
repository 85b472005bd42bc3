"""The findings and charts of a projection."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from reservecli.analyses.common.charts import distribution_chart
from reservecli.analyses.dfa.settings import DfaSettings
from reservecli.analyses.dfa.tables import Combination, Summary
from reservecli.charts import Band, Layer, Line, Plot, Points, Rule
from reservecli.core.dfa.company import Company
from reservecli.core.risk.distributions import Sample
from reservecli.outputs.display import money


def findings(summaries: Mapping[Combination, Summary], selected: Combination, settings: DfaSettings) -> list[str]:
    own, opening = summaries[selected], settings.surplus or 0.0
    span = "a year" if settings.horizon_years == 1 else f"{settings.horizon_years} years"
    digits = 0 if max(opening, abs(own.last("mean"))) >= 100 else 2
    ruin = own.last("ruin_probability")
    texts = [
        f"In the selected case, {selected[0]}, with strategy {selected[1]}, surplus goes from {opening:,.{digits}f} to "
        f"a mean of {own.last('mean'):,.{digits}f} in {span}. Its fall has a {settings.confidence_level * 100:g}% "
        f"VaR of {own.last('var'):,.{digits}f} and a TVaR of {own.last('tvar'):,.{digits}f}. "
        + (f"The probability of ruin is {ruin * 100:.3g}%." if ruin else "No scenario ends in ruin.")
    ]
    rivals = {strategy: summary for (case, strategy), summary in summaries.items() if case == selected[0]}
    if len(rivals) > 1:
        richest = max(rivals, key=lambda name: rivals[name].last("mean"))
        safest = min(rivals, key=lambda name: rivals[name].last("tvar"))
        if richest == safest:
            texts.append(f"In that case, strategy {richest} has both the highest mean and the lowest TVaR.")
        else:
            gain, risk = (rivals[richest].last(figure) - rivals[safest].last(figure) for figure in ("mean", "tvar"))
            texts.append(
                f"In that case, strategy {safest} has the lowest TVaR. Strategy {richest} has the highest mean: "
                f"{gain:,.{digits}f} more, for {risk:,.{digits}f} more TVaR."
            )
    return texts


def carried_finding(company: Company) -> str:
    gap = company.indicated - company.opening_reserve
    return (
        f"The carried reserve is {money(abs(gap), company.indicated)} {'below' if gap > 0 else 'above'} the indicated "
        f"{money(company.indicated, company.indicated)}. That is {'charged' if gap > 0 else 'released'} in the first "
        "year, and counts in the change in surplus."
    )


def charts(
    summaries: Mapping[Combination, Summary], selected: Combination, surplus: Sample, settings: DfaSettings
) -> list[Plot]:
    plots, opening = [], settings.surplus or 0.0
    for figure, label in (("sd", "Standard deviation of surplus"), ("tvar", "TVaR of the fall in surplus")):
        layers: list[Layer] = []
        for case in settings.cases:
            own = [summaries[case, strategy] for strategy in settings.strategies]
            risk, mean = zip(*sorted((one.last(figure), one.last("mean")) for one in own), strict=True)
            layers.append(Line(risk, mean, case) if len(own) > 1 else Points(risk, mean, case))
        if len(settings.strategies) > 1:
            risks, means = ([one.last(name) for one in summaries.values()] for name in (figure, "mean"))
            layers.append(Points(risks, means, names=[mix if case == selected[0] else "" for case, mix in summaries]))
        caption = f"A point for each case and strategy. Strategies are named for the case {selected[0]}."
        plots.append(Plot("Risk and return", label, "Mean surplus", layers, x_scale="number", caption=caption))
    path = {name: np.append(opening, values) for name, values in summaries[selected].by_year.items()}
    years, about = np.arange(settings.horizon_years + 1), " with ".join(selected)
    fan: list[Layer] = [
        Band(years, path["p1"], path["p99"], "1% to 99%"),
        Band(years, path["p10"], path["p90"], "10% to 90%"),
        Line(years, path["p50"], "Median"),
    ]
    floor = [Rule(settings.minimum_surplus, "Ruin", "y")] if summaries[selected].last("ruin_probability") else []
    plots.append(Plot(f"Surplus by year: {about}", "Year", "Surplus", [*fan, *floor]))
    marks = [("1%", path["p1"][-1]), ("Opening", opening), ("Mean", path["mean"][-1])]
    densities = distribution_chart(surplus, f"Surplus at the horizon: {about}", marks) if path["sd"][-1] else []
    return [*plots, *(replace(plot, x_label="Surplus") for plot in densities)]
