"""The `contracts` command."""

from dataclasses import replace

from reservecli.analyses.base import Analysis, Outcome, Task
from reservecli.analyses.common.charts import distribution_chart
from reservecli.analyses.contracts import profitability, report, rows, tables
from reservecli.analyses.contracts.checks import add_checks
from reservecli.analyses.contracts.dates import date_text
from reservecli.analyses.contracts.inputs import Inputs, load
from reservecli.analyses.contracts.reserving import estimate_of, project_book, reserve_book
from reservecli.analyses.contracts.settings import ContractsSettings


def compute(task: Task[ContractsSettings, Inputs]) -> Outcome:
    settings = task.settings
    inputs = task.data
    book = inputs.book
    projection = project_book(inputs, settings, book.loss_ratio)
    reserved = reserve_book(inputs, settings, projection)

    outcome = Outcome()
    outcome.assumptions.append(("Valued at", date_text(inputs.now.valuation)))
    totals = rows.add_reserves(outcome, book, reserved)
    rows.add_workings(outcome, inputs, projection)
    rows.add_ranges(outcome, inputs, settings, projection)
    rows.add_features(outcome, inputs, reserved)
    emergence = rows.add_emergence(outcome, inputs, "incurred")
    rows.add_emergence(outcome, inputs, "paid")
    outcome.findings += report.findings(inputs, totals, emergence)
    if task.charted:
        outcome.charts += report.charts(book, reserved)
    profitability.add_profitability(outcome, book, settings, reserved)
    profitability.add_capital_usage(outcome, book, settings.available_capital, charted=task.charted)
    add_checks(outcome, inputs, projection, reserved)

    outcome.estimate = estimate_of(inputs, projection, reserved)
    if settings.portfolio_check:
        total, parts = profitability.simulate(task, settings.portfolio_check, reserved, outcome)
        outcome.estimate = replace(outcome.estimate, distribution=total, parts=parts)
        if task.charted:
            outcome.charts += distribution_chart(total)
    return outcome


ANALYSIS = Analysis(
    title="Reinsurance contracts",
    settings=ContractsSettings,
    tables=tables.ALL,
    load=load,
    compute=compute,
    example="reservecli contracts -c configs/contracts.yaml --group-by client",
    data_key="contracts",
)
