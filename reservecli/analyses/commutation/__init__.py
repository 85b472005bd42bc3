"""The `commutation` command."""

import numpy as np

from reservecli.analyses.base import Analysis, Outcome, Task
from reservecli.analyses.common.equity_flows import reporting
from reservecli.analyses.commutation import report, tables
from reservecli.analyses.commutation.inputs import Inputs, deal_of, load
from reservecli.analyses.commutation.portfolio import Priced, combine
from reservecli.analyses.commutation.settings import CommutationSettings
from reservecli.core.pricing.equity_flows import Deal
from reservecli.errors import SegmentError


def compute(task: Task[CommutationSettings, Inputs]) -> Outcome:
    settings = task.settings
    offer = task.data.offer
    outcome = Outcome()
    deal = deal_of(task.data, settings, outcome)
    target = _target_price(deal)
    price = target if offer is None else offer
    sheet = deal.at(price)
    value = deal.value(sheet.paid)
    totals = {
        "reserve": float(sheet.paid.sum()),
        "discounted_reserve": value,
        "target_price": target,
        "price": price,
        "margin": price - value,
    }
    totals |= reporting.add_worksheet(reporting.WORKSHEET, deal, sheet, outcome, offered=offer is not None)
    outcome.add(tables.TOTALS, **totals)
    if target < value - 1e-9 * np.abs(sheet.paid).sum():
        outcome.warn(
            "The target price is below the present value of the losses. That happens when the tax factors are above "
            "the true discount factors, or the target return is below the yield. Check both."
        )
    outcome.findings.append(report.price_finding(totals, f"{100 * deal.terms.target_return:g}%", offer is not None))
    if offer is None:
        outcome.findings.append(report.margin_finding(totals))
    if task.charted:
        outcome.charts += reporting.worksheet_charts(deal.schedule.times, sheet)

    def solve(varied: CommutationSettings) -> dict[str, float]:
        return {"target_price": _target_price(deal_of(task.data, varied, Outcome()))}

    reporting.add_sensitivity(tables.SENSITIVITY, settings, settings.sensitivity, solve, outcome, charted=task.charted)
    outcome.detail = Priced(deal, totals)
    return outcome


def _target_price(deal: Deal) -> float:
    price = deal.target_price()
    if np.isnan(price):
        raise SegmentError(reporting.NO_PRICE)
    return price


ANALYSIS = Analysis(
    title="Commutation price",
    settings=CommutationSettings,
    tables=tables.ALL,
    load=load,
    compute=compute,
    combine=combine,
    data_key="schedule",
    example=(
        "reservecli commutation sample_data/commutation/steeneck.csv --investment-yield 0.05 --target-return 0.12 "
        "--tax-rate 0.35 --dta none --surplus-reserve 0.15 --price 1000000"
    ),
)
