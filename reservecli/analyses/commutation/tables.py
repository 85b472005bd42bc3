"""The result tables of `commutation`."""

from reservecli.analyses.common.equity_flows import reporting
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
ALL = [reporting.WORKSHEET, TOTALS, PORTFOLIO, SENSITIVITY]
