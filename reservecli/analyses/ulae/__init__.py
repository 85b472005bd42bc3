"""The `ulae` command."""

from reservecli.analyses.base import Analysis, Computed, Context
from reservecli.analyses.common.portfolio import all_together, estimates_of
from reservecli.analyses.common.totals import add_up
from reservecli.analyses.ulae import tables
from reservecli.analyses.ulae.compute import compute
from reservecli.analyses.ulae.inputs import load
from reservecli.analyses.ulae.settings import UlaeSettings


def combine(context: Context[UlaeSettings], computed: Computed) -> None:
    if not computed.by:
        return
    overall, estimates = context.overall, estimates_of(computed)
    reserve = sum(estimate.reserve for estimate in estimates)
    overall.add(tables.PORTFOLIO, statistic="reserve", value=reserve)
    overall.findings.append(f"{all_together(len(estimates))} unpaid ULAE of {reserve:,.0f}.")
    overall.estimate = add_up(estimates)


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
