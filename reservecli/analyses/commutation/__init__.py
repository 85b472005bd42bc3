"""The `commutation` command."""

from dataclasses import dataclass

import numpy as np

from reservecli.analyses.base import Analysis, Computed, Context, Outcome, Task
from reservecli.analyses.common.equity_flows import reporting
from reservecli.analyses.commutation.inputs import Inputs, deal_of, load
from reservecli.analyses.commutation.settings import CommutationSettings
from reservecli.core.pricing.equity_flows import Deal
from reservecli.errors import SegmentError
from reservecli.outputs.display import money
from reservecli.results import AMOUNT, NUMBER, PERCENT, TEXT, TableSpec

TOTALS = TableSpec(
    "totals",
    "Totals",
    {
        **dict.fromkeys(["reserve", "discounted_reserve", "target_price", "price", "margin"], AMOUNT),
        **reporting.RETURNS,
    },
    terminal=["reserve", "discounted_reserve", "price", "irr", "npv"],
    headline=None,
)
PORTFOLIO = TableSpec(
    "portfolio",
    "All segments together",
    {"statistic": TEXT, "value": NUMBER.blank_where("no rate makes the equity flows worth zero")},
    by_segment=False,
)
SENSITIVITY = reporting.SENSITIVITY.with_columns(target_price=AMOUNT, change=AMOUNT, relative_change=PERCENT)


@dataclass(frozen=True)
class Priced:
    deal: Deal
    totals: dict[str, float]


def compute(task: Task[CommutationSettings, Inputs]) -> Outcome:
    settings, offer, outcome = task.settings, task.data.offer, Outcome()
    deal = deal_of(task.data, settings, outcome)
    if np.isnan(target := deal.target_price()):
        raise SegmentError(reporting.NO_PRICE)
    price = target if offer is None else offer
    sheet = deal.at(price)
    reserve, value = float(sheet.paid.sum()), deal.value(sheet.paid)
    totals = {"reserve": reserve, "discounted_reserve": value, "target_price": target, "price": price}
    totals["margin"] = price - value
    totals |= reporting.add_worksheet(reporting.WORKSHEET, deal, sheet, outcome, offered=offer is not None)
    outcome.add(TOTALS, **totals)
    if target < value - 1e-9 * np.abs(sheet.paid).sum():
        outcome.warn(
            "The target price is below the present value of the losses. That happens when the tax factors are above "
            "the true discount factors, or the target return is below the yield. Check both."
        )
    outcome.findings.append(_finding(totals, f"{100 * deal.terms.target_return:g}%", offer is not None))
    if offer is None:
        parts = [money(totals[name], reserve) for name in ("margin", "pv_tax", "equity_charge", "initial_equity")]
        outcome.findings.append(
            "Of the margin of {}, tax takes {} and shareholders keep {}. They put in {} at the start.".format(*parts)
        )
    if task.charted:
        outcome.charts += reporting.worksheet_charts(deal.schedule.times, sheet)

    def solve(varied: CommutationSettings) -> dict[str, float]:
        if np.isnan(found := deal_of(task.data, varied, Outcome()).target_price()):
            raise SegmentError(reporting.NO_PRICE)
        return {"target_price": found}

    reporting.add_sensitivity(SENSITIVITY, settings, settings.sensitivity, solve, outcome, charted=task.charted)
    outcome.detail = Priced(deal, totals)
    return outcome


def _finding(totals: dict[str, float], target_return: str, offered: bool) -> str:
    shown = {name: money(value, totals["reserve"]) for name, value in totals.items()}
    text = (
        f"Losses of {shown['reserve']}, with a present value of {shown['discounted_reserve']}, earn {target_return} at "
        f"a price of {shown['target_price']}."
    )
    if not offered:
        return text
    irr = "no rate of return" if np.isnan(totals["irr"]) else f"a return of {totals['irr']:.2%}"
    return f"{text} The offer of {shown['price']} has {irr}, and an NPV of {shown['npv']} to the party that takes them."


def combine(context: Context[CommutationSettings], computed: Computed) -> None:
    if len(computed.outcomes) + len(computed.failed) + len(computed.empty) < 2:
        return
    parts: list[Priced] = [outcome.detail for outcome in computed.outcomes.values()]
    overall, offer = context.overall, context.settings.price
    if offer is not None and computed.failed:
        overall.warn("The price is for all the segments, so it cannot be judged while some have failed.")
        offer = None
    prices = np.array([part.totals["price"] for part in parts])
    sizes = np.array([np.abs(part.deal.schedule.paid).sum() for part in parts])
    if offer is not None:
        overall.note("The offer is judged in the portfolio table. Each segment's own tables are at its target price.")
        # How the difference is shared matters only if the segments' settings differ.
        prices += (offer - prices.sum()) * sizes / sizes.sum()
    flows = [part.deal.at(price).equity_flow for part, price in zip(parts, prices, strict=True)]
    offered = offer is not None or any(part.totals["price"] != part.totals["target_price"] for part in parts)

    totals = {name: sum(p.totals[name] for p in parts) for name in ("reserve", "discounted_reserve", "target_price")}
    totals |= {"price": prices.sum(), "margin": prices.sum() - totals["discounted_reserve"]}
    totals["npv"] = sum(part.deal.npv(one) for part, one in zip(parts, flows, strict=True)) if offered else 0.0
    times, places = np.unique(np.concatenate([part.deal.schedule.times for part in parts]), return_inverse=True)
    targets = sorted({part.deal.terms.target_return for part in parts})
    joined = np.bincount(places, np.concatenate(flows)).astype(float)
    totals |= reporting.rate_of_return(joined, times, sizes.sum(), targets[0], overall, offered=offered)
    overall.add(PORTFOLIO, statistic=list(totals), value=list(totals.values()))
    earned = f"{100 * targets[0]:g}%" if len(targets) == 1 else "their target returns"
    overall.findings.append(_finding(totals, earned, offered))


ANALYSIS = Analysis(
    title="Commutation price",
    settings=CommutationSettings,
    tables=[reporting.WORKSHEET, TOTALS, PORTFOLIO, SENSITIVITY],
    load=load,
    compute=compute,
    combine=combine,
    data_key="schedule",
    example=(
        "reservecli commutation sample_data/commutation/steeneck.csv --investment-yield 0.05 --target-return 0.12 "
        "--tax-rate 0.35 --dta none --surplus-reserve 0.15 --price 1000000"
    ),
)
