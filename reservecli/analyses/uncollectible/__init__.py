"""The `uncollectible` command."""

import numpy as np

from reservecli.analyses.base import Analysis, Outcome, Task
from reservecli.analyses.common import reserves
from reservecli.analyses.estimate import Estimate
from reservecli.analyses.uncollectible import report, tables
from reservecli.analyses.uncollectible.inputs import Panel, load
from reservecli.analyses.uncollectible.settings import UncollectibleSettings
from reservecli.analyses.uncollectible.trace import add_trial
from reservecli.core.arrays import Floats
from reservecli.core.finance.cash_flows import CashFlows
from reservecli.core.risk.distributions import Sample
from reservecli.core.uncollectible.exact import expected_bad_debt
from reservecli.core.uncollectible.failures import BLOCK_SIZE, Process, draw, gather
from reservecli.errors import listing


def compute(task: Task[UncollectibleSettings, Panel]) -> Outcome:
    settings = task.settings
    panel = task.data
    outcome = Outcome()
    process = Process(
        settings.mode,
        settings.industry_weight,
        settings.industry_persistence,
        settings.reinsurer_persistence,
        settings.correlation,
    )
    if panel.trial:
        add_trial(outcome, panel.trial, panel.reinsurers, panel.years, process)
    trials = gather(task.simulate(draw, settings.simulations, panel.reinsurers, process, block_size=BLOCK_SIZE))
    expected = trials.by_period / settings.simulations
    if settings.mode == "permanent":
        expected = _exact(panel, expected, outcome)
    total = Sample(trials.bad_debt.sum(axis=0))
    flows = CashFlows(12, expected.sum(axis=0)[None, :])

    totals = tables.add_figures(outcome, panel, trials, total, expected.sum(axis=1))
    outcome.add(tables.QUANTILES, **reserves.quantile_columns(total, settings.levels))
    by_year = reserves.cash_flow_columns(flows, 12 * int(panel.years[0]))
    outcome.add(tables.CASH_FLOWS, **by_year, due=panel.due.sum(axis=0))
    if settings.save_simulations:
        tables.add_simulations(outcome, panel, trials, total)
    report.conclude(outcome, totals, total, settings, len(panel.reinsurers))
    outcome.estimate = Estimate(totals["reserve"], total, cash_flows=flows)
    if task.charted:
        outcome.charts += report.charts(panel, expected, total)
    return outcome


def _exact(panel: Panel, simulated: Floats, outcome: Outcome) -> Floats:
    """Reinsurers by years. The simulated means stand in where there are too many paths."""
    expected = simulated.copy()
    inexact = []
    for place, reinsurer in enumerate(panel.reinsurers):
        by_account = [expected_bad_debt(account, reinsurer.rating) for account in reinsurer.accounts]
        summed = [means for means in by_account if means is not None]
        if len(summed) < len(by_account):
            inexact.append(reinsurer.name)
        else:
            expected[place] = np.sum(summed, axis=0)
    if inexact:
        outcome.warn(f"The reserve is simulated, as there are too many failure shares to sum, for: {listing(inexact)}.")
    else:
        outcome.assumptions.append(("Reserve", "the exact mean at the given failure rates, whatever the seed"))
    return expected


ANALYSIS = Analysis(
    title="Uncollectible reinsurance",
    settings=UncollectibleSettings,
    tables=tables.ALL,
    load=load,
    compute=compute,
    data_key="recoveries",
    threaded=True,
    example="reservecli uncollectible -c configs/uncollectible.yaml --correlation 0.25",
)
