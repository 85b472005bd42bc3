"""The `ulae` command."""

from reservecli.analyses.base import Analysis, Computed, Context
from reservecli.analyses.common.portfolio import all_together, estimates_of
from reservecli.analyses.estimate import Estimate
from reservecli.analyses.ulae import tables
from reservecli.analyses.ulae.compute import compute
from reservecli.analyses.ulae.inputs import load
from reservecli.analyses.ulae.settings import UlaeSettings
from reservecli.core.finance.cash_flows import add_cash_flows


def combine(context: Context[UlaeSettings], computed: Computed) -> None:
    if not computed.by:
        return
    overall, estimates = context.overall, estimates_of(computed)
    reserve = sum(estimate.reserve for estimate in estimates)
    overall.add(tables.PORTFOLIO, statistic="reserve", value=reserve)
    overall.findings.append(f"{all_together(len(estimates))} unpaid ULAE of {reserve:,.0f}.")
    flows = [estimate.cash_flows for estimate in estimates if estimate.cash_flows]
    overall.estimate = Estimate(reserve, cash_flows=add_cash_flows(flows) if len(flows) == len(estimates) else None)


ANALYSIS = Analysis(
    title="Unpaid ULAE",
    settings=UlaeSettings,
    tables=tables.ALL,
    load=load,
    compute=compute,
    combine=combine,
    example="reservecli ulae sample_data/ulae/calendar.csv --accident sample_data/ulae/accident.csv",
    balances=("base", "reserve"),
    data_key="calendar.path",
)
