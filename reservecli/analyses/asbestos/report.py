"""The findings and charts of the `asbestos` command."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from reservecli.analyses.asbestos import tables
from reservecli.analyses.asbestos.benchmarks import History
from reservecli.analyses.asbestos.modelled import Modelled
from reservecli.analyses.asbestos.unmodelled import by_estimate
from reservecli.analyses.base import Outcome
from reservecli.analyses.common.charts import distribution_chart
from reservecli.charts import Bars, Boxes, Chart, Layer, Line, Plot, Points
from reservecli.core.arrays import Floats, ratio
from reservecli.core.asbestos.benchmarks import Benchmark
from reservecli.core.asbestos.coverage import HAZARDS
from reservecli.core.asbestos.totals import GROSS, MEDIUM, Payments, Summary, net

_TOWERS = 4


def findings(summary: Summary, modelled: Modelled | None, history: History | None) -> Iterator[str]:
    low, gross, high = summary.total[GROSS]
    spread = f", in a range of {low:,.0f} to {high:,.0f}" if high > low else ""
    yield (
        f"Unpaid liabilities are {gross:,.0f} gross{spread}, and {net(summary.total)[MEDIUM]:,.0f} net. Gross IBNR is "
        f"{gross - summary.case_reserve:,.0f}."
    )
    if len(summary.components) > 1:
        parts = ", ".join(f"{name} {amounts[GROSS, MEDIUM]:,.0f}" for name, amounts in summary.components.items())
        yield (
            f"The gross amount is made up of: {parts.replace('_', ' ').replace('ibnr', 'IBNR')}. The range adds their "
            "lows and their highs, so its ends are not percentiles of the total."
        )
    if modelled and modelled.trials.count > 1 and len(modelled.trials.tested) > 1 and len(modelled.insureds) > 1:
        spreads = modelled.trials.tested.std(axis=1, ddof=1)
        yield (
            f"The standard error of the modelled insureds runs from {spreads.min():,.0f} to {spreads.max():,.0f} over "
            "the correlations tested."
        )
    if history and "gross" in history.paid and history.recent("gross") > 0:
        yield (
            f"The gross survival ratio is {gross / history.recent('gross'):.1f} years, on the adjusted payments of the "
            "last three."
        )


def compare(outcome: Outcome, summary: Summary | None, benchmarks: Sequence[Benchmark]) -> dict[str, dict[str, Floats]]:
    """By basis, the low, medium and high of each method."""
    compared: dict[str, dict[str, Floats]] = {"gross": {}, "net": {}}
    if summary:
        compared["gross"]["exposure_based"] = summary.total[GROSS]
        compared["net"]["exposure_based"] = net(summary.total)
    for basis, methods in compared.items():
        reserves = {benchmark.method: benchmark.reserve for benchmark in benchmarks if benchmark.basis == basis}
        if not reserves:
            continue
        methods |= reserves
        for method, amounts in methods.items():
            outcome.add(tables.METHODS, method=method, basis=basis, **by_estimate(amounts))
        every = np.array(list(reserves.values()))
        outcome.findings.append(f"The {basis} benchmarks run from {every.min():,.0f} to {every.max():,.0f}.")
    return compared


def charts(
    compared: Mapping[str, Mapping[str, Floats]],
    pure_ibnr: Mapping[str, Floats],
    payments: Payments | None,
    modelled: Modelled | None,
    valuation: int | None,
) -> Iterator[Chart]:
    for basis, methods in compared.items():
        if len(methods) > 1:
            yield _methods_chart(f"Methods side by side, {basis}", methods)
    if len(pure_ibnr) > 1:
        yield _methods_chart("Pure IBNR by method", pure_ibnr)
    if payments and valuation:
        yield _cash_flow_chart(payments, valuation)
    if modelled:
        yield from distribution_chart(modelled.sample, "Gross cost of the modelled insureds")
        yield from _tower_charts(modelled)


def _methods_chart(title: str, methods: Mapping[str, Floats]) -> Plot:
    names = [name.replace("_", " ").capitalize() for name in methods]
    series = by_estimate(np.array(list(methods.values())))
    return Plot(title, "", "Unpaid", [Bars(names, values, label.capitalize()) for label, values in series.items()])


def _cash_flow_chart(payments: Payments, valuation: int) -> Plot:
    years = valuation + 1 + np.arange(len(payments.gross))
    parts = {"Indemnity": payments.indemnity, "Expense": payments.expense, "Not modelled": payments.other}
    layers: list[Layer] = []
    base = np.zeros(len(years))
    for label, amounts in parts.items():
        if amounts.any():
            layers.append(Bars(years, amounts, label, base=base))
            base = base + amounts
    if payments.ceded.any():
        layers.append(Line(years, payments.net, "Net"))
    return Plot("Expected payments", "Calendar year", "Paid", layers)


def _tower_charts(modelled: Modelled) -> list[Plot]:
    """For the insureds that cost the company most, each under the hazard that most of its claims are."""
    charts, policies = [], modelled.policies()
    for place in np.argsort(-modelled.trials.gross.mean(axis=1), kind="stable")[:_TOWERS]:
        insured = modelled.insureds[place]
        coverage, hazard = insured.programme.coverage, int(np.argmax(insured.programme.hazard_shares))
        used = coverage.eroded[hazard] + policies[place][hazard, :, 0] + policies[place][hazard, :, 1] * coverage.inside
        top, ours = coverage.attachment + coverage.occurrence_limit, coverage.share > 0
        shade = ratio(used, coverage.limit[hazard], 1.0)
        boxes = Boxes(coverage.year - 0.5, coverage.year + 0.5, coverage.attachment, top, shade)
        marks = Points(coverage.year[ours], (coverage.attachment + top)[ours] / 2, "The company's policies")
        caption = f"The darker a policy, the more of its {HAZARDS[hazard]} limit is used by past and expected payments."
        charts.append(
            Plot(f"Coverage of {insured.name}", "Policy year", "Loss per occurrence", [boxes, marks], caption=caption)
        )
    return charts
