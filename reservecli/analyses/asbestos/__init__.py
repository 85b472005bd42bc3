"""The `asbestos` command."""

import numpy as np

from reservecli.analyses.asbestos import pure_ibnr, report, tables, unmodelled
from reservecli.analyses.asbestos.benchmarks import add_benchmarks, find_benchmarks
from reservecli.analyses.asbestos.columns import Cedants, SmallAccounts
from reservecli.analyses.asbestos.inputs import Inputs, load
from reservecli.analyses.asbestos.modelled import model_insureds
from reservecli.analyses.asbestos.settings import AsbestosSettings
from reservecli.analyses.asbestos.summary import hand_on, schedule, summarise
from reservecli.analyses.asbestos.unmodelled import Component
from reservecli.analyses.base import Analysis, Outcome, Task


def compute(task: Task[AsbestosSettings, Inputs]) -> Outcome:
    settings = task.settings
    inputs = task.data
    outcome = Outcome()
    # The quick parts come first, so that a mistake in their tables does not wait for the simulation.
    benchmarks = find_benchmarks(inputs.tables, inputs.history, settings.benchmarks, outcome) if inputs.history else []
    assumed = unmodelled.assumed(inputs.tables[Cedants], settings.assumed, outcome) if settings.assumed else None
    pure = pure_ibnr.from_tables(inputs.tables, settings.pure_ibnr, outcome) if settings.pure_ibnr else {}
    modelled = None
    if inputs.book and inputs.valuation:
        modelled = model_insureds(task, inputs.book, inputs.valuation, outcome)

    others: dict[str, Component] = {}
    if settings.small_accounts:
        sample = modelled.calibration if modelled else None
        rows = inputs.tables[SmallAccounts]
        others["small_accounts"] = unmodelled.small_accounts(rows, settings.calibration, sample, outcome)
    if assumed:
        others["assumed"] = assumed
    if settings.pure_ibnr:
        judgment = settings.pure_ibnr.judgmental
        if modelled and judgment:
            pure["judgmental"] = pure_ibnr.judgmental(judgment, modelled.gross, modelled.case_reserve, outcome)
        others["pure_ibnr"] = pure_ibnr.select(pure, settings.pure_ibnr, outcome)

    summary = None
    payments = None
    if modelled or others:
        summary = summarise(modelled, others, settings, outcome)
        payments = schedule(summary, modelled, settings, outcome)
        hand_on(outcome, summary, modelled, payments, inputs.valuation, settings.levels)
        outcome.findings += report.findings(summary, modelled, inputs.history)
    add_benchmarks(outcome, benchmarks, settings.benchmarks, summary.case_reserve if summary else np.nan)
    compared = report.compare(outcome, summary, benchmarks)
    if task.charted:
        outcome.charts += report.charts(compared, pure, payments, modelled, inputs.valuation)
    return outcome


ANALYSIS = Analysis(
    title="Asbestos",
    settings=AsbestosSettings,
    tables=tables.ALL,
    load=load,
    compute=compute,
    data_key="paid_history",
    threaded=True,
    example="reservecli asbestos -c configs/asbestos.yaml",
)
