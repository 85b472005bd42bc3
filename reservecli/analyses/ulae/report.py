"""The findings and charts of `ulae`."""

from collections.abc import Mapping
from typing import Any

from reservecli.analyses.ulae.methods import Indication
from reservecli.charts import Bars, Line, Plot, Rule
from reservecli.core.ulae.dollars import USUAL_FORMULA, Formula

Variant = tuple[str, Formula]
"""A method and its formula. Only the generalized method has more than one."""


def name_of(variant: Variant) -> str:
    return f"{variant[0]} ({variant[1]})" if variant[0] == "generalized" else variant[0]


def what_is_lacking(lacking: Mapping[Variant, str]) -> str:
    """A sentence for each method that could not run. The further formulas are named only if they alone could not."""
    sentences = []
    for (method, formula), needs in lacking.items():
        if formula == USUAL_FORMULA:
            sentences.append(f"{method} needs {needs}.")
        elif (method, USUAL_FORMULA) not in lacking:
            sentences.append(f"{name_of((method, formula))} needs {needs}.")
    return " ".join(sentences)


def findings(chosen: Variant, indications: Mapping[Variant, Indication]) -> list[str]:
    unpaid = indications[chosen].unpaid
    rate = {"counts": "cost per weighted claim", "steady_state": "sum of unpaid shares"}.get(chosen[0], "ratio")
    how = f"the {rate} to date" if chosen[1] == "development" else f"the average {rate}, as none is selected"
    if indications[chosen].selected:
        how = f"the selected {rate}"
    texts = [f"Unpaid ULAE is {unpaid.reserve:,.0f} by the {name_of(chosen)} method, at {unpaid.ratio:.4g}: {how}."]
    if len(indications) > 1:
        low, *_, high = sorted(indications, key=lambda variant: indications[variant].unpaid.reserve)
        texts.append(
            f"The methods run from {indications[low].unpaid.reserve:,.0f} for {name_of(low)} to "
            f"{indications[high].unpaid.reserve:,.0f} for {name_of(high)}."
        )
    return texts


def charts(chosen: Variant, indications: Mapping[Variant, Indication], trials: list[dict[str, Any]]) -> list[Plot]:
    bars = Bars([name_of(variant) for variant in indications], [one.unpaid.reserve for one in indications.values()])
    selected = Rule(indications[chosen].unpaid.reserve, "Selected", "y")
    charts = [Plot("Unpaid ULAE by method", "", "Reserve", [bars, selected])] if len(indications) > 1 else []
    ratios = [
        Line((one.years.ends - 1) // 12, one.experience.ratios, method)
        for (method, formula), one in indications.items()
        if one.years and one.experience and one.experience.used.any()
        if formula == USUAL_FORMULA and method not in ("counts", "classical_pure_ibnr")
    ]
    if ratios:
        caption = "A basis that suits the book gives a level ratio."
        charts.append(Plot("Paid ULAE over each basis", "Calendar year", "Ratio", ratios, "plain", "percent", caption))
    lines = []
    for amount, closing in dict.fromkeys((row["pure_ibnr"], row["closing_weight"]) for row in trials):
        rows = [row for row in trials if (row["pure_ibnr"], row["closing_weight"]) == (amount, closing)]
        label = f"Pure IBNR {amount:,.0f}" + (f", closing {closing:.0%}" if closing else "")
        lines.append(Line([row["opening_weight"] for row in rows], [row["reserve"] for row in rows], label))
    if lines:
        charts.append(
            Plot(f"Sensitivity of the {trials[0]['method']} method", "Opening weight", "Reserve", lines, "percent")
        )
    return charts
